package hugemem

import "golang.org/x/sys/unix"

func mapPages(size int) ([]byte, error) {
	// Linux aligns a mapping on a huge page only if its length is a whole number of them.
	size = (size + hugePage - 1) / hugePage * hugePage
	const flags = unix.MAP_ANON | unix.MAP_PRIVATE | unix.MAP_NORESERVE
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, flags)
	if err == nil {
		_ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) // advice: small pages are merely slower
	}
	return mapping, err
}

func unmapPages(mapping []byte) {
	_ = unix.Munmap(mapping) // fails only for what Mmap did not return
}

package hugemem

import "golang.org/x/sys/unix"

func mapPages(size int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
}

func unmapPages(mapping []byte) {
	_ = unix.Munmap(mapping) // fails only for what Mmap did not return
}

// Available returns the bytes of memory that this process can hope to get, or
// 0 if that is unknown.
func Available() int64 {
	if free := machAvailable(unix.SysctlUint32, unix.Getpagesize()); free > 0 {
		return free
	}
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(total)
}

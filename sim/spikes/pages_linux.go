package spikes

import "golang.org/x/sys/unix"

// preferHugePages is for memory that is about to be filled for the first time.
// With small pages, the faults take longer than reading the file.
func preferHugePages(memory []byte) {
	if len(memory) >= 8<<20 {
		_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // mere advice
	}
}

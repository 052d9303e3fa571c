//go:build !linux && !darwin && !windows

package hugemem

func mapPages(size int) ([]byte, error) { return Aligned[byte](size), nil }

func unmapPages([]byte) {}

// Available returns 0: on this system the free memory is unknown.
func Available() int64 { return 0 }

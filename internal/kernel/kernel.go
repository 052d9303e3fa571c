// Package kernel holds the simulator's inner loops.
//
// Each is defined by a function in plain Go, in the file named for its job.
// The AVX2, AVX-512 and NEON versions, which the module in gen writes, give the
// same bits: they do the same roundings in the same order, and fuse a
// multiply with an add only where the definition does.
package kernel

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

//go:generate go run -C gen . ..

const (
	// Word is the number of neurons in one word of a bit set. The slices that
	// kernels work on have a positive multiple of it as their length.
	Word = 64
	// Block is the number of neurons whose bits fill a cache line. Random
	// streams belong to blocks, and threads never split one.
	Block = 512
)

// Path is one implementation of all kernels.
type Path int

// The code paths.
const (
	Portable Path = iota
	AVX2
	AVX512
	NEON
)

var names = [...]string{"portable", "avx2", "avx512", "neon"}

func (p Path) String() string { return names[p] }

// Select returns the path that SPIKEFIELD_KERNEL names, or else the fastest
// that this processor has.
func Select() (Path, error) {
	paths := Supported()
	name := strings.ToLower(strings.TrimSpace(os.Getenv("SPIKEFIELD_KERNEL")))
	if name == "" {
		return paths[len(paths)-1], nil
	}
	if path := Path(slices.Index(names[:], name)); slices.Contains(paths, path) {
		return path, nil
	}
	return 0, fmt.Errorf("SPIKEFIELD_KERNEL is %q, but this processor runs only %v; name one of those or unset it",
		name, paths)
}

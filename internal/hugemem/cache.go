package hugemem

import "github.com/klauspost/cpuid/v2"

// FirstCache returns the bytes of a core's first-level cache for data. It may decide how fast a
// result comes, but never what it is.
func FirstCache() int {
	const usual, most = 32 << 10, 128 << 10
	return min(max(cpuid.CPU.Cache.L1D, usual), most)
}

package kernel

import "golang.org/x/sys/cpu"

// Supported returns the paths that this processor runs, slowest first.
func Supported() []Path {
	switch x := &cpu.X86; {
	case x.HasAVX2 && x.HasFMA && x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ:
		return []Path{Portable, AVX2, AVX512}
	case x.HasAVX2 && x.HasFMA:
		return []Path{Portable, AVX2}
	default:
		return []Path{Portable}
	}
}

package kernel

// Supported returns the paths that this processor runs, slowest first. Go itself needs NEON on arm64.
func Supported() []Path { return []Path{Portable, NEON} }

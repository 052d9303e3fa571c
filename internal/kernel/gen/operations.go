package main

import "github.com/mmcloughlin/avo/build"

// operation is one vector instruction on each processor.
type operation struct {
	x86  func(...op)
	neon instruction
}

var (
	addFloats    = operation{build.VADDPS, encoded(0x4e20d400, "fadd", "4s")}
	subFloats    = operation{build.VSUBPS, encoded(0x4ea0d400, "fsub", "4s")}
	mulFloats    = operation{build.VMULPS, encoded(0x6e20dc00, "fmul", "4s")}
	divideFloats = operation{build.VDIVPS, encoded(0x6e20fc00, "fdiv", "4s")}
	squareRoot   = operation{build.VSQRTPS, encoded(0x6ea1f800, "fsqrt", "4s")}
	intToFloat   = operation{build.VCVTDQ2PS, encoded(0x4e21d800, "scvtf", "4s")}
	addDoubles   = operation{build.VADDPD, encoded(0x4e60d400, "fadd", "2d")}
	subDoubles   = operation{build.VSUBPD, encoded(0x4ee0d400, "fsub", "2d")}
	mulDoubles   = operation{build.VMULPD, encoded(0x6e60dc00, "fmul", "2d")}

	// The processors disagree on these three for NaN, on the first two for the sign
	// of a zero, and on the last beyond the range of an int32.
	minFloats  = operation{build.VMINPS, encoded(0x4ea0f400, "fmin", "4s")}
	maxFloats  = operation{build.VMAXPS, encoded(0x4e20f400, "fmax", "4s")}
	floatToInt = operation{build.VCVTTPS2DQ, encoded(0x4ea1b800, "fcvtzs", "4s")}

	addInts     = operation{build.VPADDD, named("VADD", "S4")}
	subInts     = operation{build.VPSUBD, named("VSUB", "S4")}
	mulInts     = operation{build.VPMULLD, encoded(0x4ea09c00, "mul", "4s")}
	minUnsigned = operation{build.VPMINUD, named("VUMIN", "S4")}
	shiftLeft   = operation{build.VPSLLD, named("VSHL", "S4")}
	shiftRight  = operation{build.VPSRLD, named("VUSHR", "S4")}
	shiftSigned = operation{build.VPSRAD, encoded(0x4f000400, "sshr", "4s")}

	shiftLeft64  = operation{build.VPSLLQ, named("VSHL", "D2")}
	shiftRight64 = operation{build.VPSRLQ, named("VUSHR", "D2")}
	// In each sixteen bytes, these put the first or the second eight of both operands side by side.
	zipFirst64  = operation{build.VUNPCKLPD, named("VZIP1", "D2")}
	zipSecond64 = operation{build.VUNPCKHPD, named("VZIP2", "D2")}

	move    = operation{build.VMOVUPS, named("VMOV", "B16")}
	andBits = operation{build.VANDPS, named("VAND", "B16")}
	orBits  = operation{build.VORPS, named("VORR", "B16")}
	xorBits = operation{build.VXORPS, named("VEOR", "B16")}
	// pickBytes indexes each sixteen bytes of the first operand by the second. The index 0x80 gives zero.
	pickBytes = operation{build.VPSHUFB, encoded(0x4e000000, "tbl", "16b")}
)

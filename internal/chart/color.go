package chart

import "image/color"

// Color is a colour with straight alpha. In a layer the zero Color means black.
type Color = color.NRGBA

// The hues are those of Okabe and Ito, which stay apart under the common kinds
// of colour blindness.
var (
	Black     = Color{A: 255}
	White     = Color{R: 255, G: 255, B: 255, A: 255}
	Gray      = Color{R: 140, G: 140, B: 140, A: 255}
	LightGray = Color{R: 200, G: 200, B: 200, A: 255}
	Blue      = Color{R: 0, G: 114, B: 178, A: 255}
	Red       = Color{R: 213, G: 94, B: 0, A: 255}
	Green     = Color{R: 0, G: 158, B: 115, A: 255}
	Purple    = Color{R: 204, G: 121, B: 167, A: 255}
	Orange    = Color{R: 230, G: 159, B: 0, A: 255}
	Sky       = Color{R: 86, G: 180, B: 233, A: 255}

	mutedInk = Color{R: 85, G: 85, B: 85, A: 255}
)

// Series returns the colour of series i, counted from 0. The colours repeat
// after eight.
func Series(i int) Color {
	return [...]Color{Blue, Red, Green, Purple, Sky, Orange, mutedInk, Black}[i&7]
}

// viridis samples the colour map of Smith and van der Walt (CC0) at even steps.
var viridis = [...]uint32{0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725}

func rgb(hex uint32) Color {
	return Color{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

// Ramp returns the colour at a share of the way from dark blue to yellow. Its
// lightness grows steadily, so it also reads in grey.
func Ramp(share float64) Color {
	if !(share > 0) {
		share = 0
	}
	x := min(share, 1) * float64(len(viridis)-1)
	i := min(int(x), len(viridis)-2)
	return mix(rgb(viridis[i]), rgb(viridis[i+1]), x-float64(i))
}

// Tint returns c mixed with the given share of white.
func Tint(c Color, share float64) Color { return mix(orBlack(c), White, share) }

func mix(a, b Color, share float64) Color {
	between := func(x, y uint8) uint8 { return uint8(float64(x) + share*(float64(y)-float64(x)) + 0.5) }
	return Color{R: between(a.R, b.R), G: between(a.G, b.G), B: between(a.B, b.B), A: between(a.A, b.A)}
}

// orBlack returns c, or black for the zero Color.
func orBlack(c Color) Color {
	if c == (Color{}) {
		return Black
	}
	return c
}

func translucent(c Color) Color {
	c = orBlack(c)
	c.A = 80
	return c
}

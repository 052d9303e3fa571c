package special

import "math"

// Sinc returns sin(x)/x, and 1 at 0. It takes whole multiples of π off x, and sums the Taylor series for the rest,
// which is several times as fast as [math.Sin].
func Sinc(x float64) float64 {
	const (
		largest = 1 << 26                // up to here the multiples of piHigh are exact
		piHigh  = 52707178.0 / (1 << 24) // the first 26 bits of π
	)
	if !(math.Abs(x) < largest) {
		return math.Sin(x) / x
	}
	turns := math.Floor(x*(1/math.Pi) + 0.5)
	rest := x - turns*piHigh - turns*(math.Pi-piHigh)
	y := rest * rest
	y2 := y * y
	y4 := y2 * y2
	sum := 1 - y*((1./6-y*(1./120))+y2*(1./5040-y*(1./362880))+
		y4*((1./39916800-y*(1./6227020800))+y2*(1./1307674368000-y*(1./355687428096000))+y4*(1./121645100408832000)))
	if turns == 0 {
		return sum
	}
	return float64(1-2*(int(turns)&1)) * sum * rest / x
}

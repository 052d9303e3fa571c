package special

import "math"

// Sinc returns sin(x)/x, and 1 at 0.
func Sinc(x float64) float64 {
	if x == 0 {
		return 1
	}
	return math.Sin(x) / x
}

package special

import "math"

// OwenTSteps replaces each step d by T(h, a) − T(h, a − d), for a ≥ 0 and d ≤ a. Short steps take one Taylor
// series, whose relative accuracy holds however small they are. Otherwise it sums [OwenTBetween] from the last step
// to the first, so they should shrink towards the end.
func OwenTSteps(h, a float64, steps []float64) {
	longest := 0.0
	for _, d := range steps {
		if d = math.Abs(d); d > longest {
			longest = d
		}
	}
	var buffer [40]float64
	if series := owenSeries(buffer[:], h, a, longest); series != nil {
		// In the tail of a decaying curve, the steps are so short that five terms do.
		tail := len(steps)
		for tail > 0 && math.Abs(steps[tail-1]) < longest/1024 {
			tail--
		}
		tail = min(len(steps), (tail+3)&^3)
		evaluate(series, steps[:tail])
		evaluate(series[:min(5, len(series))], steps[tail:])
		return
	}
	sum, previous := 0.0, a
	for k := len(steps) - 1; k >= 0; k-- {
		next := max(0, a-steps[k])
		sum += OwenTBetween(h, next, previous)
		steps[k], previous = sum, next
	}
}

// owenSeries returns the coefficients of d, d², … in T(h, a) − T(h, a − d), as far as they matter for |d| ≤ reach.
// It returns nil if the buffer cannot hold them, or if their sum would cancel.
//
// With x = a − d, the integrand is f = e/(1 + x²), and e = exp(−h²(1 + x²)/2) obeys de/dd = h²xe. Each of the two
// relations gives a recurrence.
func owenSeries(buffer []float64, h, a, reach float64) []float64 {
	const accuracy, mostGrowth = 1e-11, 300
	inverse, square := 1/(1+a*a), h*h
	e, f := math.Exp(-square*(1+a*a)/2)/(2*math.Pi), 0.0
	var eBefore, fBefore, termBefore float64
	first, power := e*inverse, 1.0
	for n := range buffer {
		f, fBefore = (e+2*a*f-fBefore)*inverse, f
		share := 1 / float64(n+1)
		e, eBefore = square*share*(a*e-eBefore), e
		buffer[n] = f * share
		term := math.Abs(buffer[n]) * power
		if !(term < mostGrowth*first) {
			break
		} else if term+termBefore < accuracy*first {
			return buffer[:n]
		}
		termBefore, power = term, power*reach
	}
	return nil
}

// evaluate replaces each x by the sum of series[n]·xⁿ⁺¹. It takes four at a time, whose sums do not wait for each
// other.
func evaluate(series, x []float64) {
	for ; len(x) >= 4; x = x[4:] {
		var s0, s1, s2, s3 float64
		x0, x1, x2, x3 := x[0], x[1], x[2], x[3]
		for n := len(series) - 1; n >= 0; n-- {
			c := series[n]
			s0, s1, s2, s3 = (s0+c)*x0, (s1+c)*x1, (s2+c)*x2, (s3+c)*x3
		}
		x[0], x[1], x[2], x[3] = s0, s1, s2, s3
	}
	if len(x) > 0 {
		var rest [4]float64
		copy(rest[:], x)
		evaluate(series, rest[:])
		copy(x, rest[:])
	}
}

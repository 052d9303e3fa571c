package lag

import (
	"fmt"
	"math"
	"testing"

	"github.com/spikefield/spikefield/theory/internal/numtest"
)

var near, integrate = numtest.Near, numtest.Integrate

func fineGrid() *Grid { return NewGrid(1e-4, 0.02, 4) }

func TestGridCalculusOfAnExponential(t *testing.T) {
	const tau = 0.03
	g := fineGrid()
	curve := numtest.Sample(g.Lags, func(lag float64) float64 { return math.Exp(-lag / tau) })
	near(t, "value", g.At(curve, 0.0123), math.Exp(-0.0123/tau), 1e-7)
	near(t, "integral", g.Integral(curve), tau, 1e-6)
	area := g.NewCurve()
	g.Antiderivative(area, curve)
	near(t, "antiderivative", g.At(area, tau), tau*(1-1/math.E), 1e-6)
	for _, f := range []float64{0, 0.1, 5, 80, 5000} {
		x := 2 * math.Pi * f * tau
		near(t, fmt.Sprint("transform at ", f), g.Transform(curve, f), 2*tau/(1+x*x), 1e-5)
	}
	if g.At(curve, 10) != 0 || g.At(curve, math.Inf(1)) != 0 {
		t.Error("the curve is not zero beyond the horizon")
	}
}

func TestTimescalesOfADampedOscillation(t *testing.T) {
	f := func(lag float64) float64 { return math.Exp(-lag/0.02) * math.Cos(2*math.Pi*10*lag) }
	var absolute, squared, moment float64
	for from := 0.0; from < 1; from += 0.025 { // the zeros lie on these edges
		absolute += integrate(from, from+0.025, func(x float64) float64 { return math.Abs(f(x)) })
		squared += integrate(from, from+0.025, func(x float64) float64 { return 2 * f(x) * f(x) })
		moment += integrate(from, from+0.025, func(x float64) float64 { return x * math.Abs(f(x)) })
	}
	g := fineGrid()
	a, s, m := g.Timescales(numtest.Sample(g.Lags, func(x float64) float64 { return -3 * f(x) }))
	near(t, "absolute", a, absolute, 1e-5)
	near(t, "squared", s, squared, 1e-5)
	near(t, "moment", m, moment/absolute, 1e-5)
}

func TestFilterAndClosedFormMatchTheConvolution(t *testing.T) {
	const tauNoise = 0.02
	g := fineGrid()
	noise := func(lag float64) float64 { return 4 * math.Exp(-math.Abs(lag)/tauNoise) }
	for _, tau := range []float64{0.005, tauNoise, 0.05} {
		out, slope := g.NewCurve(), g.NewCurve()
		NewFilter(g, tau).Apply(out, slope, 0, numtest.Sample(g.Lags, noise))
		for _, lag := range []float64{0, 0.001, 0.04} {
			f := func(s float64) float64 { return noise(s) * math.Exp(-math.Abs(lag-s)/tau) / (2 * tau) }
			want := integrate(-0.5, 0, f) + integrate(0, lag, f) + integrate(lag, 0.5, f)
			near(t, "filter", g.At(out, lag), want, 1e-6)
			near(t, "closed form", FilteredOU(2, tauNoise, tau, lag), want, 1e-10)
		}
		rise := FilteredOU(2, tauNoise, tau, 0.01+1e-6) - FilteredOU(2, tauNoise, tau, 0.01-1e-6)
		near(t, "slope", g.At(slope, 0.01), rise/2e-6, 1e-5)
	}
}

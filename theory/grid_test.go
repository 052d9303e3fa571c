package theory

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/spikefield/spikefield/models"
)

func fineGrid() *grid { return newGrid(1e-4, 0.02, 4) }

func sampled(g *grid, f func(lag float64) float64) []float64 {
	curve := g.newCurve()
	for k, lag := range g.lags {
		curve[k] = f(lag)
	}
	return curve
}

// integrate is a composite Gauss–Legendre rule, far finer than the code's.
func integrate(from, to float64, f func(float64) float64) float64 {
	const panels = 20
	sum := 0.0
	for i := range panels {
		sum += quad.Fixed(f, from+(to-from)*float64(i)/panels, from+(to-from)*float64(i+1)/panels, 16, nil, 0)
	}
	return sum
}

func TestGridCalculusOfAnExponential(t *testing.T) {
	const tau = 0.03
	g := fineGrid()
	curve := sampled(g, func(lag float64) float64 { return math.Exp(-lag / tau) })
	near(t, "value", g.at(curve, 0.0123), math.Exp(-0.0123/tau), 1e-7)
	near(t, "integral", g.integral(curve), tau, 1e-6)
	area := g.newCurve()
	g.antiderivative(area, curve)
	near(t, "antiderivative", g.at(area, tau), tau*(1-1/math.E), 1e-6)
	for _, f := range []float64{0, 0.1, 5, 80, 5000} {
		x := 2 * math.Pi * f * tau
		near(t, fmt.Sprint("transform at ", f), g.transform(curve, f), 2*tau/(1+x*x), 1e-5)
	}
	if g.at(curve, 10) != 0 || g.at(curve, math.Inf(1)) != 0 {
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
	a, s, m := timescales(g, sampled(g, func(x float64) float64 { return -3 * f(x) }), math.Inf(1))
	near(t, "absolute", a, absolute, 1e-5)
	near(t, "squared", s, squared, 1e-5)
	near(t, "moment", m, moment/absolute, 1e-5)
}

func TestFilterAndClosedFormMatchTheConvolution(t *testing.T) {
	const tauNoise = 0.02
	g := fineGrid()
	noise := func(lag float64) float64 { return 4 * math.Exp(-math.Abs(lag)/tauNoise) }
	for _, tau := range []float64{0.005, tauNoise, 0.05} {
		out, slope := g.newCurve(), g.newCurve()
		newFilter(g, tau).apply(out, slope, 0, sampled(g, noise))
		for _, lag := range []float64{0, 0.001, 0.04} {
			f := func(s float64) float64 { return noise(s) * math.Exp(-math.Abs(lag-s)/tau) / (2 * tau) }
			want := integrate(-0.5, 0, f) + integrate(0, lag, f) + integrate(lag, 0.5, f)
			near(t, "filter", g.at(out, lag), want, 1e-6)
			near(t, "closed form", filteredOU(2, tauNoise, tau, lag), want, 1e-10)
		}
		near(t, "slope", g.at(slope, 0.01), (filteredOU(2, tauNoise, tau, 0.01+1e-6)-filteredOU(2, tauNoise, tau, 0.01-1e-6))/2e-6, 1e-5)
	}
}

// A gamma process of order 2 has the autocorrelation −ν² exp(−4ν|τ|).
func TestGammaNoiseMatchesItsClosedForm(t *testing.T) {
	const rate, tau = 5, 0.01
	g := fineGrid()
	curve := filteredNoise(g, []*models.Noise{{Kind: models.GammaTrains, Gain: 1, Rate: rate, CV: math.Sqrt(0.5)}}, tau)
	for _, lag := range []float64{0, 0.01, 0.1} {
		near(t, fmt.Sprint("lag ", lag), g.at(curve, lag), -filteredOU(rate, 1./(4*rate), tau, lag), 1e-4)
	}
}

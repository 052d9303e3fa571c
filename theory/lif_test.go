package theory

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/spikefield/spikefield/models"
)

func lifCell() models.Neuron {
	return models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.005, Refractory: 0.002, Threshold: 20}
}

// whiteCovariance returns C_U for white input of unit density, in closed form.
func whiteCovariance(n *models.Neuron, lag float64) covariance {
	m, s := math.Exp(-lag/n.TauM), math.Exp(-lag/n.TauS)
	scale := 1 / (2 * (n.TauM*n.TauM - n.TauS*n.TauS))
	return covariance{scale * (n.TauM*m - n.TauS*s), scale * (s - m), scale * (m/n.TauM - s/n.TauS)}
}

func TestFreeVoltageMatchesTheClosedForm(t *testing.T) {
	g, lags := &group{neuron: lifCell()}, fineGrid()
	v := newFreeVoltage(g, lags)
	v.listen(1, lags.newCurve())
	for _, lag := range []float64{1e-4, 0.003, 0.05} {
		p := lags.probe(lag)
		got, want := v.read(&p), whiteCovariance(&g.neuron, lag)
		near(t, "value", got.value, want.value, 1e-6)
		near(t, "slope", got.slope, want.slope, 1e-6)
		near(t, "curvature", got.curvature, want.curvature, 1e-6)
	}
}

func TestPairsOfCrossingsMatchQuadrature(t *testing.T) {
	n := lifCell()
	zero := whiteCovariance(&n, 0)
	top := 8 * math.Sqrt(-zero.curvature)
	for _, lag := range []float64{0.002, 0.01, 0.08} {
		c := whiteCovariance(&n, lag)
		joint, _ := distmv.NewNormal(make([]float64, 4), mat.NewSymDense(4, []float64{
			zero.value, 0, c.value, c.slope,
			0, -zero.curvature, -c.slope, -c.curvature,
			c.value, -c.slope, zero.value, 0,
			c.slope, -c.curvature, 0, -zero.curvature,
		}), nil)
		pair := newCrossingPair(zero, c)
		for _, level := range []float64{-3, 11} {
			n2 := integrate(0, top, func(v float64) float64 {
				return integrate(0, top, func(w float64) float64 { return v * w * joint.Prob([]float64{level, v, level, w}) })
			})
			near(t, fmt.Sprintf("n₂ at lag %g and level %g", lag, level), pair.conditionalRate(level)*stationaryRate(level, zero), n2, 1e-8)
		}
	}
}

func TestCrossingsAfterAResetMatchQuadrature(t *testing.T) {
	const level, reset, current, currentVariance = 3.0, -12.0, 6.0, 20.0
	n := lifCell()
	// The response of U to a unit pulse of input, and its derivative.
	pulse := func(s float64) float64 { return (math.Exp(-s/n.TauM) - math.Exp(-s/n.TauS)) / (n.TauM - n.TauS) }
	slope := func(s float64) float64 { return (pulse(s+1e-7) - pulse(s-1e-7)) / 2e-7 }
	for _, time := range []float64{0.01, 0.03, 0.5} {
		// The noise since the reset, and the initial current as a pulse of size τ_s I.
		moment := func(f, g func(float64) float64) float64 {
			return integrate(0, time, func(s float64) float64 { return f(s) * g(s) }) + currentVariance*n.TauS*n.TauS*f(time)*g(time)
		}
		decay := reset * math.Exp(-time/n.TauM)
		joint, _ := distmv.NewNormal(
			[]float64{decay + current*n.TauS*pulse(time), -decay/n.TauM + current*n.TauS*slope(time)},
			mat.NewSymDense(2, []float64{moment(pulse, pulse), moment(pulse, slope), moment(pulse, slope), moment(slope, slope)}), nil)
		want := integrate(0, 8000, func(v float64) float64 { return v * joint.Prob([]float64{level, v}) })

		tr := newTransient(newPropagator(&n, time), n.TauM, currentVariance, whiteCovariance(&n, 0), whiteCovariance(&n, time))
		near(t, fmt.Sprint("n₁ at ", time), tr.crossingRate(level, reset, current), want, 1e-6)
	}
}

// A gamma process of order 2 has the autocorrelation −ν² exp(−4ν|τ|).
func TestRenewalSumOfAGammaProcess(t *testing.T) {
	const rate, step = 20.0, 1e-4
	h := &hazard{step: step, cumulative: make([]float64, 5000), tail: 2 * rate}
	for j := range h.cumulative {
		x := 2 * rate * (float64(j) + 0.5) * step
		h.cumulative[j] = x - math.Log1p(x)
	}
	sum, g := newRenewalSum(step, 1<<14), fineGrid()
	got, excess := sum.add(h, 1)
	near(t, "rate", got, rate, 1e-5)
	near(t, "CV²", 1+excess, 0.5, 1e-5)
	curve := g.newCurve()
	sum.correlation(curve, g)
	near(t, "autocorrelation", g.at(curve, 0.01), -rate*rate*math.Exp(-4*rate*0.01), 1e-4)
	near(t, "density", h.density(0.03), 4*rate*rate*0.03*math.Exp(-2*rate*0.03), 1e-5)
}

// With a dead time and a tiny rate, the autocorrelation is a hole of depth ν².
func TestRenewalSumKeepsTheDigitsOfSlowNeurons(t *testing.T) {
	const step, deadTime = 1e-3, 0.0505
	for _, tail := range []float64{1e-3, 1e-40} {
		sum, g := newRenewalSum(step, 1024), fineGrid()
		rate, excess := sum.add(&hazard{step: step, cumulative: make([]float64, 51), tail: tail}, 1)
		near(t, "rate", rate, 1/(deadTime+1/tail), 1e-6)
		near(t, "CV² − 1", excess, -2*deadTime*rate, 1e-3)
		curve := g.newCurve()
		sum.correlation(curve, g)
		near(t, "hole", g.at(curve, 0.02), -rate*rate, 1e-6)
	}
}

func TestStratonovichMatchesTheDoubleIntegral(t *testing.T) {
	const n0, step, steps = 12.0, 0.02 / 64, 1280
	n1 := func(t float64) float64 { return n0 * math.Pow(-math.Expm1(-t/0.02), 4) }
	q := func(lag float64) float64 { return math.Exp(-math.Abs(lag)/0.03) - 3*math.Exp(-math.Abs(lag)/0.002) }
	g := fineGrid()
	cumulative := make([]float64, steps)
	for j := range cumulative {
		cumulative[j] = integrate(0, (float64(j)+0.5)*step, n1)
	}
	newStratonovich(g, steps, step, 0.02).correct(cumulative, sampled(g, func(lag float64) float64 { return n0 * q(lag) }), n0)
	for _, j := range []int{100, 300, steps - 1} {
		end := (float64(j) + 0.5) * step
		want := integrate(0, end, func(t float64) float64 {
			product := func(s float64) float64 { return q(t-s) * n1(s) }
			f := integrate(0, t, product) + integrate(t, end, product)
			return -n1(t) * math.Log1p(-f) / f
		})
		near(t, fmt.Sprint("H at ", end), cumulative[j], want, 2e-4)
	}
}

func TestSiegertRateMatchesQuadrature(t *testing.T) {
	for _, c := range [][2]float64{{-6, 1.5}, {-15, -4}, {0.5, 6}, {-1, 0}} {
		want := 1 / (0.002 + 0.02*math.SqrtPi*integrate(c[0], c[1], func(x float64) float64 { return math.Exp(x*x) * math.Erfc(-x) }))
		near(t, fmt.Sprint(c), siegertRate(c[0], c[1], 0.02, 0.002), want, 1e-6)
	}
	near(t, "without noise", siegertRate(-3e4, -1e4, 0.02, 0.002), 1/(0.002+0.02*math.Log(3)), 1e-8)
}

func TestClosuresShareTheirTail(t *testing.T) {
	m := driven(lifCell(), models.Input{Kind: models.Constant, Mean: models.Value{Mean: 17}},
		models.Input{Kind: models.Gaussian, Noise: models.Noise{Kind: models.Tabulated, Frequencies: []float64{0, 1}, Density: []float64{0.2, 0.2}}})
	n := lifCell()
	unit := whiteCovariance(&n, 0)
	n0 := stationaryRate(3, covariance{0.2 * unit.value, 0, 0.2 * unit.curvature})
	for _, closure := range []Closure{Hertz, RescaledHertz, Stratonovich} {
		p := predict(t, m, closure)
		if p.Status != Converged || p.Closure != closure {
			t.Fatalf("%s: %+v", closure, p)
		}
		q := &p.Populations[0]
		want := n0
		if closure != Hertz {
			want = -n0 * math.Log1p(-q.Regime.N0Eta) / q.Regime.N0Eta
		}
		c := q.Classes()[0]
		near(t, string(closure)+" late hazard", c.ISIDensity(0.3)/c.ISISurvival(0.3), want, 2e-3)
		if q.ISIDensity(0.0019) != 0 {
			t.Errorf("%s: an interval is shorter than the refractory period", closure)
		}
	}
}

func TestIntervalDensitiesHaveTheRightMoments(t *testing.T) {
	p := converged(t, load(t, "lif-gp", "nu_in=1Hz", "cv_in=1"))[0]
	moment := func(k float64, density func(float64) float64) float64 {
		f := func(t float64) float64 { return math.Pow(t, k) * density(t) }
		return integrate(0, 0.4, f) + integrate(0.4, 40, f)
	}
	meanInterval := 0.0
	for _, c := range p.Classes() {
		meanInterval += c.Weight / c.Rate
	}
	near(t, "norm", moment(0, p.ISIDensity), 1, 1e-4)
	near(t, "mean over neurons", moment(1, p.ISIDensity), meanInterval, 1e-4)
	near(t, "pooled norm", moment(0, p.PooledISIDensity), 1, 1e-4)
	near(t, "pooled mean", moment(1, p.PooledISIDensity), 1/p.Rate, 1e-4)
	near(t, "Ĉ(0)", p.Autocorrelation(0), -p.Rate*p.Rate-p.RateSD*p.RateSD, 1e-12)
}

func TestRemovableSingularities(t *testing.T) {
	for _, c := range [][4]string{
		{"lif-balanced", "tau_s=19.99ms", "tau_s=20ms", "tau_s=20.01ms"},
		{"lif-balanced", "tau_ref=0ms", "tau_ref=0.001ms", "tau_ref=0.002ms"},
		{"glm-erf-ou", "tau_ext=19.99ms", "tau_ext=20ms", "tau_ext=20.01ms"},
	} {
		low, middle, high := converged(t, load(t, c[0], c[1]))[0], converged(t, load(t, c[0], c[2]))[0], converged(t, load(t, c[0], c[3]))[0]
		near(t, c[2]+" rate", middle.Rate, (low.Rate+high.Rate)/2, 1e-4)
		near(t, c[2]+" τ_c", middle.TauC, (low.TauC+high.TauC)/2, 1e-4)
	}
}

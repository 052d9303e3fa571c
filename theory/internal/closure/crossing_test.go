package closure

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

var near, integrate = numtest.Near, numtest.Integrate

func fineGrid() *lag.Grid { return lag.NewGrid(1e-4, 0.02, 4) }

func lifCell() models.Neuron {
	return models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.005, Refractory: 0.002, Threshold: 20}
}

// whiteCovariance returns C_U for white input of unit density, in closed form.
func whiteCovariance(tauM, tauS, at float64) covariance {
	m, s := math.Exp(-at/tauM), math.Exp(-at/tauS)
	scale := 1 / (2 * (tauM*tauM - tauS*tauS))
	return covariance{scale * (tauM*m - tauS*s), scale * (s - m), scale * (m/tauM - s/tauS)}
}

func TestFreeVoltageMatchesTheClosedForm(t *testing.T) {
	g, lags := &field.Group{Neuron: lifCell()}, fineGrid()
	g.Neuron.TauSInhibitory = 0.03
	v, in := newFreeVoltage(Setting{Group: g, Lags: lags}), g.NewInput(lags)
	in.Noise[field.Excitatory].White, in.Noise[field.Inhibitory].White = 1, 2
	v.SetNoise(in.Noise)
	for _, at := range []float64{1e-4, 0.003, 0.05} {
		p := lags.Probe(at)
		got, fast, slow := v.total.read(&p), whiteCovariance(0.02, 0.005, at), whiteCovariance(0.02, 0.03, at)
		near(t, "value", got.value, fast.value+2*slow.value, 1e-6)
		near(t, "slope", got.slope, fast.slope+2*slow.slope, 1e-6)
		near(t, "curvature", got.curvature, fast.curvature+2*slow.curvature, 1e-6)
	}
}

func TestPairsOfCrossingsMatchQuadrature(t *testing.T) {
	n := lifCell()
	zero := whiteCovariance(n.TauM, n.TauS, 0)
	top := 8 * math.Sqrt(-zero.curvature)
	for _, lag := range []float64{0.002, 0.01, 0.08} {
		c := whiteCovariance(n.TauM, n.TauS, lag)
		joint, _ := distmv.NewNormal(make([]float64, 4), mat.NewSymDense(4, []float64{
			zero.value, 0, c.value, c.slope,
			0, -zero.curvature, -c.slope, -c.curvature,
			c.value, -c.slope, zero.value, 0,
			c.slope, -c.curvature, 0, -zero.curvature,
		}), nil)
		pair := newCrossingPair(zero, c)
		for _, level := range []float64{-3, 11} {
			n2 := integrate(0, top, func(v float64) float64 {
				return integrate(0, top, func(w float64) float64 {
					return v * w * joint.Prob([]float64{level, v, level, w})
				})
			})
			near(t, fmt.Sprintf("n₂ at lag %g and level %g", lag, level),
				pair.conditionalRate(level)*stationaryRate(level, zero), n2, 1e-8)
		}
	}
}

// The reference follows each current's noise since the reset, and the currents at the reset as pulses.
func TestCrossingsAfterAResetMatchQuadrature(t *testing.T) {
	const tauM, level, reset, current = 0.02, 3.0, -12.0, 12.0
	for _, taus := range [][]float64{{0.005}, {0.005, 0.012}} {
		var zero, refractory []covariance
		total := 0.0 // the variance of the total current, less that of the voltage
		for i, tau := range taus {
			zero, refractory = append(zero, whiteCovariance(tauM, tau, 0)),
				append(refractory, whiteCovariance(tauM, tau, 0.002))
			total -= tauM * tauM * zero[i].curvature
		}
		start := newInitialCurrents(tauM, zero, refractory)
		// The response of U to a unit pulse of input, and its derivative.
		pulse := func(tau, s float64) float64 { return (math.Exp(-s/tauM) - math.Exp(-s/tau)) / (tauM - tau) }
		slope := func(tau, s float64) float64 { return (pulse(tau, s+1e-7) - pulse(tau, s-1e-7)) / 2e-7 }
		for _, time := range []float64{0.01, 0.03, 0.5} {
			remembered := func(f func(tau, s float64) float64) (sum float64) {
				for i, tau := range taus {
					sum += start.memory[i] * tau * f(tau, time)
				}
				return sum
			}
			moment := func(f, g func(tau, s float64) float64) float64 {
				sum := -(math.Pi - 2) / 2 * total * remembered(f) * remembered(g)
				for i, tau := range taus {
					sum += integrate(0, time, func(s float64) float64 { return f(tau, s) * g(tau, s) })
					sum -= tauM * tauM * zero[i].curvature * tau * tau * f(tau, time) * g(tau, time)
				}
				return sum
			}
			decay, cross := reset*math.Exp(-time/tauM), moment(pulse, slope)
			joint, _ := distmv.NewNormal(
				[]float64{decay + current*remembered(pulse), -decay/tauM + current*remembered(slope)},
				mat.NewSymDense(2, []float64{moment(pulse, pulse), cross, cross, moment(slope, slope)}), nil)
			want := integrate(0, 8000, func(v float64) float64 { return v * joint.Prob([]float64{level, v}) })

			var ps propagators
			var later []covariance
			for i, tau := range taus {
				ps[i] = newPropagator(tauM, tau, time)
				later = append(later, whiteCovariance(tauM, tau, time))
			}
			tr := newTransient(ps, tauM, &start, zero, later)
			near(t, fmt.Sprint("n₁ at ", time, " for ", taus),
				tr.crossingRate(level, reset, start.mean(current-start.excess)), want, 1e-6)
		}
	}
}

// A gamma process of order 2 has the autocorrelation −ν² exp(−4ν|τ|).
func TestRenewalSumOfAGammaProcess(t *testing.T) {
	const rate, step = 20.0, 1e-4
	h := &Hazard{step: step, cumulative: make([]float64, 5000), tail: 2 * rate}
	for j := range h.cumulative {
		x := 2 * rate * (float64(j) + 0.5) * step
		h.cumulative[j] = x - math.Log1p(x)
	}
	sum, g := newRenewalSum(step, 1<<14), fineGrid()
	got, excess := sum.add(h, 1)
	near(t, "rate", got, rate, 1e-5)
	near(t, "CV²", 1+excess, 0.5, 1e-5)
	curve := g.NewCurve()
	sum.correlation(curve, g)
	near(t, "autocorrelation", g.At(curve, 0.01), -rate*rate*math.Exp(-4*rate*0.01), 1e-4)
	near(t, "density", h.Density(0.03), 4*rate*rate*0.03*math.Exp(-2*rate*0.03), 1e-5)
}

// With a dead time and a tiny rate, the autocorrelation is a hole of depth ν².
func TestRenewalSumKeepsTheDigitsOfSlowNeurons(t *testing.T) {
	const step, deadTime = 1e-3, 0.0505
	for _, tail := range []float64{1e-3, 1e-40} {
		sum, g := newRenewalSum(step, 1024), fineGrid()
		rate, excess := sum.add(&Hazard{step: step, cumulative: make([]float64, 51), tail: tail}, 1)
		near(t, "rate", rate, 1/(deadTime+1/tail), 1e-6)
		near(t, "CV² − 1", excess, -2*deadTime*rate, 1e-3)
		curve := g.NewCurve()
		sum.correlation(curve, g)
		near(t, "hole", g.At(curve, 0.02), -rate*rate, 1e-6)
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
	newStratonovich(g, steps, step, 0.02).integrate(cumulative, numtest.Sample(g.Lags, func(lag float64) float64 {
		return n0 * q(lag)
	}), n0)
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
		want := 1 / (0.002 + 0.02*math.SqrtPi*integrate(c[0], c[1], func(x float64) float64 {
			return math.Exp(x*x) * math.Erfc(-x)
		}))
		near(t, fmt.Sprint(c), siegertRate(c[0], c[1], 0.02, 0.002), want, 1e-6)
	}
	near(t, "without noise", siegertRate(-3e4, -1e4, 0.02, 0.002), 1/(0.002+0.02*math.Log(3)), 1e-8)
}

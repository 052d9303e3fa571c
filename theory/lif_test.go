package theory

import (
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
)

func lifCell() models.Neuron {
	return models.Neuron{Kind: models.LIF, TauM: 0.02, TauS: 0.005, Refractory: 0.002, Threshold: 20}
}

func TestClosuresShareTheirTail(t *testing.T) {
	m := driven(lifCell(), models.Input{Kind: models.Constant, Mean: models.Value{Mean: 17}},
		models.Input{Kind: models.Gaussian, Noise: models.Noise{Kind: models.Tabulated, Frequencies: []float64{0, 1},
			Density: []float64{0.2, 0.2}}})
	n := lifCell()
	n0 := math.Exp(-3*3*(n.TauM+n.TauS)/0.2) / (2 * math.Pi * math.Sqrt(n.TauM*n.TauS)) // Rice's formula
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
		low, middle, high := converged(t, load(t, c[0], c[1]))[0], converged(t, load(t, c[0], c[2]))[0],
			converged(t, load(t, c[0], c[3]))[0]
		near(t, c[2]+" rate", middle.Rate, (low.Rate+high.Rate)/2, 1e-4)
		near(t, c[2]+" τ_c", middle.TauC, (low.TauC+high.TauC)/2, 1e-4)
	}
}

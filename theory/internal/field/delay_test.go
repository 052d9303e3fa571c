package field

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/models"
)

// Each distribution is cut off below 0.1 ms. The reference rounds its delays to steps,
// or in exact timing to far finer ones.
func TestDelaysFollowTheirDistribution(t *testing.T) {
	const step, shortest = 1e-4, 1e-4
	logNormal := func(mean, sd float64) func(float64) float64 {
		variance := math.Log1p(sd * sd / (mean * mean))
		return distuv.LogNormal{Mu: math.Log(mean) - variance/2, Sigma: math.Sqrt(variance)}.CDF
	}
	drawn := func(kind models.ValueKind, mean, sd float64) models.Value {
		return models.Value{Kind: kind, Mean: mean, SD: sd, Min: shortest, Max: math.Inf(1)}
	}
	for _, c := range []struct {
		value models.Value
		cdf   func(float64) float64
	}{
		{drawn(models.LogNormal, 0.003, 0.009), logNormal(0.003, 0.009)},
		{drawn(models.LogNormal, 0.001, 0.0003), logNormal(0.001, 0.0003)},
		{drawn(models.Normal, 0.0015, 0.001), distuv.Normal{Mu: 0.0015, Sigma: 0.001}.CDF},
		{drawn(models.Normal, 0.02, 0.01), distuv.Normal{Mu: 0.02, Sigma: 0.01}.CDF},
		{models.Value{Kind: models.Uniform, Min: 0.001, Max: 0.06}, distuv.Uniform{Min: 0.001, Max: 0.06}.CDF},
	} {
		for timing, h := range map[models.Timing]float64{models.Grid: step, models.Exact: step / 11} {
			name := fmt.Sprintf("%+v, %s", c.value, timing)
			d := newDelay(c.value, &models.Run{Step: step, Timing: timing}, false)
			below := func(x float64) float64 {
				return (c.cdf(max(x, shortest)) - c.cdf(shortest)) / (1 - c.cdf(shortest))
			}
			var shares []float64
			for k := 0.0; below((k-0.5)*h) < 1-1e-5; k++ {
				shares = append(shares, below((k+0.5)*h)-below((k-0.5)*h))
			}
			steps := d.Steps(h)
			if !(floats.Distance(steps[:len(shares)-1], shares[:len(shares)-1], 1) < 1e-6) {
				t.Errorf("%s: the steps start with %.3g, want %.3g", name, steps[:5], shares[:5])
			}
			near(t, name+": sum of the steps", floats.Sum(steps), 1, 1e-12)
			near(t, name+": share beyond the longest", 1-below(d.Longest()), 0.01, 0.5)
			for _, f := range []float64{0.001, 5, 60, 400} {
				s, want := complex(0, 2*math.Pi*f), complex(0, 0)
				for k, share := range shares {
					want += complex(share, 0) * cmplx.Exp(-s*complex(float64(k)*h, 0))
				}
				// A bin holds up to 1/256 of a uniform distribution, and is right to a part of that.
				if got := d.Transform(s); !(cmplx.Abs(got-want) < 1e-3) {
					t.Errorf("%s at %g Hz: %.5g, want %.5g", name, f, got, want)
				}
			}
		}
	}
}

func TestAFixedDelayIsRoundedOnTheGridOnly(t *testing.T) {
	const s = -300 + 2000i
	for _, c := range []struct {
		timing      models.Timing
		delay, want float64
	}{
		{models.Grid, 1.46e-3, 1.5e-3}, {models.Grid, 1.55e-3, 1.6e-3},
		{models.Grid, 1e-5, 1e-4}, {models.Exact, 1.46e-3, 1.46e-3},
	} {
		run := &models.Run{Step: 1e-4, Timing: c.timing}
		d := newDelay(models.Value{Mean: c.delay}, run, false)
		steps := d.Steps(1e-4)
		if got := d.Transform(s); !(cmplx.Abs(got-cmplx.Exp(-s*complex(c.want, 0))) < 1e-12) ||
			len(steps)-1 != int(math.Round(c.want/1e-4)) || steps[len(steps)-1] != 1 {
			t.Errorf("%+v: %g, with the steps %g", c, got, steps)
		}
	}
}

package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func intensity(n *models.Neuron, voltage float64) float64 {
	if n.Kind == models.GLMExp {
		return n.C1 * math.Exp(n.C2*(voltage-n.Threshold))
	}
	return n.C1 * (1 + math.Erf(n.C2*(voltage-n.Threshold)/math.Sqrt2)) / 2
}

// wantUnitExponential applies the Kolmogorov–Smirnov test at a level of 10⁻⁴.
func wantUnitExponential(t *testing.T, what string, xs []float64) {
	t.Helper()
	n := float64(len(xs))
	if n < 2000 {
		t.Fatalf("%s: only %v intervals", what, n)
	}
	wantNear(t, what+": the serial correlation", stat.Correlation(xs[1:], xs[:len(xs)-1], nil), 0, 4/math.Sqrt(n))
	slices.Sort(xs)
	for i, x := range xs {
		wantNear(t, what+": the distribution function", (float64(i)+0.5)/n, -math.Expm1(-x), 2.23/math.Sqrt(n))
	}
}

func TestExactGLMSpikesPassTimeRescaling(t *testing.T) {
	// With strong, nearly cancelling inputs the slice's bound is far too high, which
	// takes the other way of thinning. So does a slice in which the constant input changes.
	for name, c := range map[string]struct {
		neuron models.Neuron
		weight float64
	}{"exp": {glmExp, 0.7}, "erf": {glmErf, 3}, "strong": {glmExp, 80}, "switching": {glmExp, 0.1}} {
		m := newModel(models.Exact, 2, population("drive", 20, glmExp), population("tested", 80, c.neuron))
		m.Projections = []models.Projection{
			bernoulli(0, 1, 0.9, fixed(c.weight), fixed(1.03*ms)),
			bernoulli(1, 1, 0.1, normal(-0.5, 0.1, 0), uniform(1*ms, 2*ms)),
		}
		if name == "strong" {
			m.Populations[0], m.Inputs = population("drive", 1, lif), []models.Input{constant(0, fixed(40))}
			m.Projections[0].Probability = 1
			m.Projections = append(m.Projections, bernoulli(0, 1, 1, fixed(-c.weight), fixed(1.045*ms)))
		}
		for start := 0.0; name == "switching" && start < m.Run.Duration; start += 2.01 * ms {
			pulse := models.Span{Start: start, Stop: start + 0.2*ms}
			m.Inputs = append(m.Inputs, during(pulse, constant(1, fixed(100))))
		}
		r := record(t, m, sim.Options{Seed: 1})
		received := r.arrivalsAt(m)
		var intervals []float64
		integral := 0.0 // runs on from neuron to neuron, so that no long interval is cut off
		for neuron := firstNeuron(m, 1); int(neuron) < m.Neurons(); neuron++ {
			n, inputs := plainCopy(m, neuron)
			inputs = append(inputs, received[neuron]...)
			slices.SortFunc(inputs, byTime)
			for _, spike := range append(r.timesOf(neuron), m.Run.Duration) {
				for n.time < spike {
					until := min(spike, n.time+0.5*ms)
					if len(inputs) > 0 {
						until = min(until, inputs[0].time)
					}
					span := until - n.time
					integral += span * intensity(n.Neuron, n.voltageAt(n.time+span/2))
					inputs = n.follow(inputs, until)
				}
				if spike < m.Run.Duration {
					intervals, integral = append(intervals, integral), 0
				}
			}
		}
		wantUnitExponential(t, name, intervals)
	}
}

func TestGLMCountsArePoissonAtAnyRate(t *testing.T) {
	skipIfShort(t)
	for _, timing := range timings {
		for _, c := range []struct {
			rate, duration float64
			size           int
		}{{0.02, 4, 5000}, {20, 0.5, 3000}, {30000, 2 * ms, 3000}} {
			n := glmExp
			n.C1, n.Initial = c.rate/math.E, fixed(10)
			m := newModel(timing, c.duration, population("all", c.size, n))
			m.Inputs = []models.Input{constant(0, fixed(10))}
			counts := make([]float64, c.size)
			for _, neuron := range record(t, m, sim.Options{Seed: 1}).Trains.Neurons {
				counts[neuron]++
			}
			want, size := c.rate*c.duration, float64(c.size)
			mean, variance := stat.MeanVariance(counts, nil)
			wantNear(t, "the mean count", mean, want, 4*math.Sqrt(want/size))
			wantNear(t, "its variance", variance, want, 4*math.Sqrt((want+2*want*want)/size))
		}
	}
}

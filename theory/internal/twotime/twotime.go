// Package twotime follows a network of GLM neurons without history through a stimulus.
//
// The paper's equations hold at two times as well as at one lag. With m and C the mean and the covariance of the
// voltage,
//
//	(τ_m ∂_t + 1) m = μ(t) + Σ Mean·ν(t − d)
//	(τ_m ∂_t + 1)(τ_m ∂_t′ + 1) C = Σ Dynamic·(ν(t − d) δ(t − t′) + Ĉ(t − d, t′ − d))
//	                                + Σ Private·σ²(t − d, t′ − d) + Static·ν(t − d) ν(t′ − d)
//
// where the couplings are those of [field.Coupling]. The first sum gives the dynamic part of C, which differs from
// trial to trial. The second gives the static part, which differs from neuron to neuron. The means take short steps.
// The covariances take longer ones, called rows, and are kept for a band of lags only. So time and memory grow in
// proportion to the duration.
package twotime

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// ErrRunaway says that the stimulus leaves no finite rate.
var ErrRunaway = errors.New("under the stimulus the rate grows without bound")

// Covers reports whether the equations are exact for m. They need Poisson spikes and a Gaussian voltage.
func Covers(m *models.Model) bool {
	return !field.HasModulation(m, models.Random) &&
		!slices.ContainsFunc(m.Inputs, func(in models.Input) bool { return !field.IsGaussian(in.Mean) }) &&
		!slices.ContainsFunc(m.Populations, func(p models.Population) bool {
			return !p.Neuron.Has(models.FiresByIntensity) || !field.HasFreeVoltage(&p.Neuron) || p.Neuron.Spikes != nil
		})
}

// Response is that of one population during the recording, laid out as package binning says.
type Response struct{ Rate, Fano []float64 }

// clock is the layout in time.
type clock struct {
	step    float64
	stride  int // steps in a row
	lags    int // rows in the band
	slowest float64
}

func (c clock) spacing() float64 { return float64(c.stride) * c.step }

// newClock resolves the time constants. The band reaches well beyond the correlations of the state.
func newClock(m *models.Model, state *solve.System) clock {
	const mostLags = 4000
	c, fastest, rows, reach := clock{}, 0.02, 20.0, 2*binning.FanoWindow
	for i, g := range state.Net.Groups {
		if g.IsSource() {
			continue
		}
		fastest, c.slowest = min(fastest, g.Neuron.TauM), max(c.slowest, g.SlowestTime())
		if !g.Neuron.Receptors().Instantaneous() {
			rows = 40
		}
		correlation := state.Outputs[i].Correlation
		for k, lag := range state.Lags.Lags {
			if math.Abs(correlation[k]) > 0.01*correlation[0] {
				reach = max(reach, 1.5*lag)
			}
		}
	}
	for _, in := range m.Inputs {
		reach = max(reach, 6*field.NoiseMemory(&in.Noise))
	}
	if c.step, reach = fastest/400, max(reach, 10*c.slowest); m.Run.Timing == models.Grid {
		c.step = max(c.step, m.Run.Step)
	}
	c.stride = max(1, int(max(fastest/rows, min(reach/mostLags, fastest/5))/c.step+1e-6))
	c.lags = min(int(reach/c.spacing())+2, mostLags)
	return c
}

// Respond returns the response of each population of a model that the equations cover. The state is that before its
// [field.Onset], with a group for each population.
func Respond(ctx context.Context, m *models.Model, state *solve.System) ([]Response, error) {
	c := newClock(m, state)
	now := int(field.Onset(m) / c.step)
	if field.HasModulation(m, models.Sine) { // which has been acting all along
		now -= c.lags * c.stride
	}
	all := newPopulations(m, state, c, float64(now)*c.step)
	for range int(20*c.slowest/c.spacing()) + 1 { // the filters settle to the state's activity
		for _, p := range all {
			p.filterRow()
		}
	}
	for _, p := range all {
		p.start()
	}
	for float64(now)*c.step < m.Run.Warmup+m.Run.Duration+c.spacing() && ctx.Err() == nil {
		for k := 1; k <= c.stride; k++ {
			now++
			for _, p := range all {
				p.advance(float64(now)*c.step, float64(k)/float64(c.stride))
			}
			for _, p := range all {
				if p.rates.add(p.rate); !(p.rate < solve.RunawayRate) {
					return nil, ErrRunaway
				}
				binning.Add(p.binned, float64(now)*c.step-m.Run.Warmup, c.step, p.rate*c.step)
			}
		}
		for _, p := range all {
			p.endRow(float64(now) * c.step)
			p.filterRow()
		}
		for _, p := range all {
			p.correlate(float64(now)*c.step - m.Run.Warmup)
		}
	}
	var responses []Response
	for _, p := range all {
		hop, length := binning.Bins(binning.FanoHop), binning.Bins(binning.FanoWindow)
		for k, excess := range p.excess {
			p.excess[k] = 1 + excess/(binning.Width*floats.Sum(p.binned[k*hop:][:length]))
		}
		responses = append(responses, Response{p.binned, p.excess})
	}
	return responses, ctx.Err()
}

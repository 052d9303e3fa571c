package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/closure"
)

// This file asks whether a state survives the errors that a finite network makes.
//
// The mean rate of N neurons errs by their spread over √N, which the wiring fixes for good, and by the noise of
// their spikes, which comes and goes. Both errors are put into the equations as a lasting push, in the
// direction that is likeliest to move one population, and the equations are solved again.

// The sizes of the pushes, in standard deviations.
const (
	rareWiring = 2 // one wiring in forty goes further
	// spikesPush is for the noise averaged over twice the time in which the state relaxes. If that push just tips
	// the state, the noise does so once in about 2,500 such times (Kramers' rate, for a barrier of 6).
	spikesPush = 1.5
)

// Fate is what becomes of a state in a finite network.
type Fate int

// The fates.
const (
	Unknown Fate = iota
	Lasts
	TippedByWiring
	TippedBySpikes
)

// Fate tells whether the solution survives chance in the wiring and the spikes. Population is the one that
// moves most easily, and damping is the rate in 1/s at which it returns. The method may be rougher than the solution's.
func (sol *Solution) Fate(ctx context.Context, population int, damping float64, method *closure.Method) Fate {
	s := newSystem(sol.Net.Full(false), method, closure.Resolution{})
	x := s.newState()
	for i, group := range sol.Net.GroupOf {
		copy(s.block(x, i), sol.block(sol.x, group)[:atCorrelation])
	}
	base := settle(ctx, s, x)
	if base.Status != Converged {
		return Unknown
	}
	wiring, spikes := base.samplingErrors(population, damping)
	for _, sign := range []float64{1, -1} {
		fate := base.fateUnder(ctx, population, wiring.times(sign), spikes.times(sign*spikesPush))
		if fate != Lasts {
			return fate
		}
	}
	return Lasts
}

// push holds a relative error of each group's rate, and the relative change that linear response makes of it
// in one population.
type push struct {
	errors []float64
	effect float64
}

func (p push) times(factor float64) push {
	return push{floats.ScaleTo(make([]float64, len(p.errors)), factor, p.errors), factor * p.effect}
}

// samplingErrors returns the likeliest errors that raise a population's rate by one standard deviation.
func (s *Solver) samplingErrors(population int, damping float64) (wiring, spikes push) {
	n, linear := len(s.Net.Groups), s.Linearize()
	effects := make([]float64, n)
	for i := range effects {
		unit := make([]float64, n)
		unit[i] = 1
		effects[i] = linear.RateShifts(unit)[population]
	}
	likeliest := func(variance func(group int) float64) push {
		p := push{errors: make([]float64, n)}
		for i, effect := range effects {
			rate := s.Outputs[i].Rate + rateFloor
			p.errors[i] = effect * variance(i) / (float64(s.Net.Model.Populations[i].Size) * rate * rate)
		}
		if p.effect = floats.Dot(p.errors, effects); p.effect == 0 {
			return p
		}
		return p.times(1 / math.Sqrt(p.effect))
	}
	return likeliest(func(i int) float64 { return s.Outputs[i].Variance }),
		likeliest(func(i int) float64 { return s.Outputs[i].Spectrum(s.Lags, 0) * damping / 2 })
}

// fateUnder tells what the push of a common wiring and that of the spikes do to the state. The wiring tips it if
// the rate moves over twice as far as linear response says, since that is where a stable state meets an unstable
// one and both vanish. The spikes tip it if it does not come back from where they take a rare wiring.
func (sol *Solution) fateUnder(ctx context.Context, population int, wiring, spikes push) Fate {
	ratio := func(to, from *Solution) float64 {
		return math.Exp(sol.block(to.x, population)[atRate] - sol.block(from.x, population)[atRate])
	}
	jumps := func(to *Solution, linear float64) bool {
		return to.Status == Diverged || math.Abs(ratio(to, sol)-1) > 2*math.Abs(linear)+1e-6
	}
	rare := wiring.times(rareWiring)
	both := sol.pushed(ctx, rare, spikes)
	if both.Status == Converged && !jumps(both, rare.effect+spikes.effect) {
		return Lasts
	}
	wired, back := sol.pushed(ctx, wiring), both
	if both.Status == Converged {
		back = both.pushed(ctx, wiring)
	}
	switch {
	case wired.Status == NotConverged:
		return Unknown
	case jumps(wired, wiring.effect):
		return TippedByWiring
	case back.Status == NotConverged:
		return Unknown
	case back.Status == Diverged || math.Abs(ratio(back, wired)-1) > 1e-3:
		return TippedBySpikes
	}
	return Lasts
}

// pushed returns the state that the solution's system reaches from it under the given pushes alone.
func (sol *Solution) pushed(ctx context.Context, pushes ...push) *Solution {
	sol.defect = sol.newState()
	for _, p := range pushes {
		for i, e := range p.errors {
			sol.block(sol.defect, i)[atRate] += e
		}
	}
	return settle(ctx, sol.System, slices.Clone(sol.x))
}

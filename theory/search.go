package theory

import (
	"context"
	"fmt"
	"math"

	"github.com/spikefield/spikefield/models"
)

// solution is a fixed point, or the reason why there is none.
type solution struct {
	*solver
	status Status
	reason string
	notes  []string
	// draft is the same fixed point at a lower resolution, if there is one.
	draft *solver
}

// nearSilence is a start with just enough activity to leave an unstable silence.
func nearSilence(*models.Neuron) float64 { return negligibleRate }

// highActivity is a start near the top of each neuron's range.
func highActivity(n *models.Neuron) float64 {
	if n.Kind == models.LIF {
		return 1 / (n.TauM + n.Refractory)
	}
	return n.C1
}

// search returns the stable fixed point that the network reaches from silence,
// or else the one it reaches from high activity.
func search(ctx context.Context, s *system) *solution {
	first := settle(ctx, s, s.start(nearSilence))
	if !s.net.recurrent() {
		return first
	}
	rates := first.rates()
	second := settle(ctx, s, s.start(highActivity))
	switch {
	case first.status == Converged:
		if second.status == Converged && differ(rates, second.rates()) {
			first.notes = append(first.notes, fmt.Sprintf("The network has a second stable state, with a mean rate of %.3g Hz. "+
				"This prediction is for the one that it reaches from silence.", second.meanRate()))
		} else if second.status == NotApplicable {
			first.notes = append(first.notes, "The network may also have a state of high activity, with a mean voltage above threshold. "+
				"This prediction is for the one that it reaches from silence.")
		}
		s.residual(first.r, first.x)
	case second.status == Converged:
		second.notes = append(second.notes, "The equations reach this state from high activity but not from silence; the network may not reach it either.")
		return second
	case first.status == NotConverged && second.status == NotApplicable:
		return second
	}
	return first
}

func differ(a, b []float64) bool {
	for i := range a {
		if math.Abs(a[i]-b[i]) > 1e-3*(a[i]+b[i]+rateFloor) {
			return true
		}
	}
	return false
}

// settle relaxes the system from x and judges the result.
func settle(ctx context.Context, s *system, x []float64) *solution {
	sol := &solution{solver: newSolver(s, x)}
	switch sol.status = sol.relax(ctx); sol.status {
	case Diverged:
		sol.reason = fmt.Sprintf("the rate of %s grows without bound; stronger inhibition, a smaller c2 or the erf nonlinearity would hold it",
			s.net.name(s.net.groups[sol.runaway()]))
	case NotConverged:
		sol.reason = "the iteration does not settle; the network may oscillate, or lie at the edge of an instability"
		if reason := sol.outsideClosure(); reason != "" {
			sol.reason += ". Where it stopped, " + reason
		}
	default:
		if sol.reason = sol.outsideClosure(); sol.reason != "" {
			sol.status = NotApplicable
		}
	}
	return sol
}

// outsideClosure returns why the hazard closures do not hold at the state that
// was evaluated last, or "".
func (s *system) outsideClosure() string {
	for i, g := range s.net.groups {
		r, isLIF := s.responders[i].(*lif)
		if !isLIF {
			continue
		}
		in := &s.inputs[i]
		// A coarse solution near the limit gets the benefit of the doubt.
		margin := 0.0
		if s.resolution.level == 0 && !r.quiet() {
			margin = 0.02 * r.width()
		}
		switch {
		case in.mean >= g.neuron.Threshold+margin:
			return fmt.Sprintf("the mean free voltage of %s is at or above threshold, and the %s closure needs firing that is driven by fluctuations%s",
				s.net.name(g), r.closure, tryMonteCarlo)
		case r.quiet() && in.mean+in.spread.offset(maxScore) > g.neuron.Threshold:
			return fmt.Sprintf("some neurons of %s are driven above threshold without any noise, and the %s closure needs firing that is driven by fluctuations%s",
				s.net.name(g), r.closure, tryMonteCarlo)
		}
	}
	return ""
}

// tooRegular returns why a closure's logarithm has no value at the state that
// was evaluated last, or "". On a coarse grid that may be a false alarm.
func (s *system) tooRegular() string {
	for i, g := range s.net.groups {
		if r, isLIF := s.responders[i].(*lif); isLIF && r.closure != Hertz && s.outputs[i].n0eta >= 1 {
			return fmt.Sprintf("the threshold crossings of %s are too regular for the %s closure (n₀η = %.3g, and it must be below 1)%s",
				s.net.name(g), r.closure, s.outputs[i].n0eta, tryMonteCarlo)
		}
	}
	return ""
}

const tryMonteCarlo = "; the monte-carlo closure covers this regime"

func (s *system) rates() []float64 {
	rates := make([]float64, len(s.outputs))
	for i := range rates {
		rates[i] = s.outputs[i].rate
	}
	return rates
}

func (s *system) meanRate() float64 {
	sum := 0.0
	for i, p := range s.net.model.Populations {
		sum += float64(p.Size) * s.outputs[s.net.groupOf[i]].rate
	}
	return sum / float64(s.net.model.Neurons())
}

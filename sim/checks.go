package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// minExactTime, in seconds, is the least delay or time constant under exact timing.
	minExactTime = 1e-6
	// maxDriveEvents limits the Poisson spikes that one neuron gets in a step.
	maxDriveEvents = 1e4
	// noticeableMisfit is the share of a noise's power that is worth a note if it is misplaced.
	noticeableMisfit = 0.02
)

func (o *Options) check(m *models.Model) error {
	if o.Threads < 0 {
		return fmt.Errorf("%d threads were asked for; give a positive number, or 0 for all cores", o.Threads)
	}
	if o.Trial < 0 {
		return fmt.Errorf("there is no trial %d: trials count from 1", o.Trial)
	}
	if o.Memory < 0 {
		return fmt.Errorf("%d bytes of memory were given; give a positive number, or 0 for what is free", o.Memory)
	}
	for _, neuron := range slices.Concat(o.Record, o.Trace) {
		if int(neuron) >= m.Neurons() {
			return fmt.Errorf("there is no neuron %d to record: the model has neurons 0 to %d", neuron, m.Neurons()-1)
		}
	}
	if !slices.IsSorted(o.Record) || hasRepeats(o.Record) {
		return errors.New("the neurons to record must be in ascending order, each once")
	}
	if hasRepeats(slices.Sorted(slices.Values(o.Trace))) {
		return errors.New("a neuron to trace is listed twice")
	}
	if len(o.Trace) > 0 && o.OnTrace == nil {
		return errors.New("there are neurons to trace, but OnTrace is nil")
	}
	return nil
}

func hasRepeats(sorted []uint32) bool { return len(slices.Compact(slices.Clone(sorted))) < len(sorted) }

func milliseconds(seconds float64) string { return fmt.Sprintf("%.6g ms", 1e3*seconds) }

func (n *Network) note(format string, args ...any) {
	n.notes = append(n.notes, fmt.Sprintf(format, args...))
}

func (n *Network) name(p *wiring.Projection) string {
	return fmt.Sprintf("from %q to %q", n.model.Populations[p.From].Name, n.model.Populations[p.To].Name)
}

// checkTimes sets the recorded window, refuses times that the engine cannot
// keep, and notes those that the grid rounds.
func (n *Network) checkTimes() error {
	run := n.model.Run
	for _, input := range n.model.Inputs {
		if events := float64(input.Sources) * input.Rate * run.Step; input.Kind == models.Poisson && events > maxDriveEvents {
			return fmt.Errorf("the Poisson input to %q brings each neuron %.3g spikes a step, over the limit of %g; use a Gaussian input instead",
				n.model.Populations[input.To].Name, events, maxDriveEvents)
		}
	}
	if run.Timing == models.Grid {
		return n.roundToGrid()
	}
	n.start, n.end = run.Warmup, run.Warmup+run.Duration
	if end := cells.StepTime(wiring.Steps(n.end, 1/run.Step), run.Step); math.Abs(end/n.end-1) < 1e-15 {
		n.end = end // 0.7 s and 0.1 s make 0.8 s, not 0.7999999999999999 s
	}
	for _, p := range n.model.Populations {
		if tau := cells.Fastest(&p.Neuron); tau < minExactTime {
			return fmt.Errorf("%q has a time constant of %s, but exact timing needs at least %s, and its cost grows as that shrinks",
				p.Name, milliseconds(tau), milliseconds(minExactTime))
		}
	}
	for _, p := range n.wiring.Projections {
		if p.MinDelay < minExactTime*(1-1e-6) {
			return fmt.Errorf("the shortest delay %s is %s, but exact timing needs at least %s: neurons advance independently for one such delay at a time",
				n.name(p), milliseconds(p.MinDelay), milliseconds(minExactTime))
		}
	}
	return nil
}

func (n *Network) roundToGrid() error {
	run := n.model.Run
	rounded := func(what string, time float64) int {
		steps := wiring.Steps(time, 1/run.Step)
		if wiring.OffGrid(time, run.Step) {
			n.note("%s, %s, is no multiple of the step and was rounded to %s", what, milliseconds(time), milliseconds(float64(steps)*run.Step))
		}
		return steps
	}
	warmup, duration := rounded("the warm-up", run.Warmup), rounded("the duration", run.Duration)
	if duration == 0 {
		return fmt.Errorf("the duration, %s, is less than one step", milliseconds(run.Duration))
	}
	n.start, n.end = cells.StepTime(warmup, run.Step), cells.StepTime(warmup+duration, run.Step)
	for _, p := range n.model.Populations {
		rounded(fmt.Sprintf("the refractory period of %q", p.Name), p.Neuron.Refractory)
		if p.Neuron.Kind != models.LIF && p.Neuron.TauM < run.Step/5 {
			return fmt.Errorf("tau_m of %q, %s, is under a fifth of the step; shorten the step or use exact timing", p.Name, milliseconds(p.Neuron.TauM))
		}
	}
	drawn := false
	for _, p := range n.wiring.Projections {
		switch {
		case wiring.Steps(p.MinDelay, 1/run.Step) == 0:
			return fmt.Errorf("the shortest delay %s, %s, is under half a step; shorten the step or use exact timing", n.name(p), milliseconds(p.MinDelay))
		case p.Rule == models.EdgeList:
			if slices.ContainsFunc(p.Edges, func(e models.Edge) bool { return wiring.OffGrid(e.Delay, run.Step) }) {
				n.note("delays %s are no multiples of the step and were rounded to the nearest", n.name(p))
			}
		case p.Delay.Kind == models.Fixed:
			rounded("the delay "+n.name(p), p.Delay.Mean)
		default:
			drawn = true
		}
	}
	if drawn {
		n.note("drawn delays are rounded to the nearest multiple of the step, %s", milliseconds(run.Step))
	}
	return nil
}

func (n *Network) noteNoise() {
	noisy := false
	for _, p := range n.populations {
		noisy = noisy || p.Noise != nil
		if p.Noise != nil && p.Noise.Misfit > noticeableMisfit {
			n.note("the input spectrum of %q is too sharp for the noise generator: in the worst octave, %.0f%% of the power lies at a neighbouring frequency",
				p.Name, 100*p.Noise.Misfit)
		}
	}
	if noisy && n.model.Run.Timing == models.Exact {
		n.note("under exact timing, Gaussian input is still sampled at the step, %s", milliseconds(n.model.Run.Step))
	}
}

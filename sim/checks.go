package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/exact"
	"github.com/spikefield/spikefield/sim/internal/grid"
	"github.com/spikefield/spikefield/sim/internal/wiring"
)

const (
	// minExactTime, in seconds, is the least delay or time constant under exact timing.
	minExactTime = 1e-6
	// maxDriveEvents limits the Poisson spikes that one neuron gets in a step.
	maxDriveEvents = 1e4
	// noticeableMisfit is the share of a noise's power that may lie at wrong frequencies without a note.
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

// checkKinds refuses a kind of neuron that the model's timing cannot run, or cannot trace if that is asked for.
func checkKinds(m *models.Model, trace []uint32) (err error) {
	first := 0
	for _, p := range m.Populations {
		if m.Run.Timing == models.Exact {
			err = cmp.Or(err, exact.Check(&p))
		} else {
			within := func(neuron uint32) bool { return int(neuron) >= first && int(neuron) < first+p.Size }
			err = cmp.Or(err, grid.Check(&p, slices.ContainsFunc(trace, within)))
		}
		first += p.Size
	}
	return err
}

func hasRepeats(sorted []uint32) bool { return len(slices.Compact(slices.Clone(sorted))) < len(sorted) }

func milliseconds(seconds float64) string { return fmt.Sprintf("%.6g ms", 1e3*seconds) }

func (n *Network) note(format string, args ...any) {
	n.notes.Add(format, args...)
}

func (n *Network) name(p *wiring.Projection) string {
	return fmt.Sprintf("from %q to %q", n.model.Populations[p.From].Name, n.model.Populations[p.To].Name)
}

// checkTimes sets the recorded window, refuses times that the engine cannot
// keep, and notes those that it rounds.
func (n *Network) checkTimes() error {
	if n.model.Run.Timing == models.Grid {
		return cmp.Or(n.roundToGrid(), n.roundDelays(), n.roundSpans())
	}
	run := n.model.Run
	n.start, n.end = run.Warmup, run.Warmup+run.Duration
	if end := cells.StepTime(cells.Steps(n.end, 1/run.Step), run.Step); math.Abs(end/n.end-1) < 1e-15 {
		n.end = end // 0.7 s and 0.1 s make 0.8 s, not 0.7999999999999999 s
	}
	for _, p := range n.model.Populations {
		if tau := cells.Fastest(&p.Neuron); tau < minExactTime {
			return fmt.Errorf("%q has a time constant of %s, but exact timing needs at least %s, "+
				"and its cost grows as that shrinks; for instantaneous synapses, set tau_s = 0",
				p.Name, milliseconds(tau), milliseconds(minExactTime))
		}
	}
	for _, p := range n.wiring.Projections {
		if p.MinDelay < minExactTime*(1-1e-6) {
			return fmt.Errorf("the shortest delay %s is %s, but exact timing needs at least %s: "+
				"neurons advance independently for one such delay at a time",
				n.name(p), milliseconds(p.MinDelay), milliseconds(minExactTime))
		}
	}
	return n.roundSpans()
}

// round returns a time in steps, and notes it if that changes it.
func (n *Network) round(what string, time float64) int {
	step := n.model.Run.Step
	steps := cells.Steps(time, 1/step)
	if cells.OffGrid(time, step) {
		n.note("%s, %s, is no multiple of the step and was rounded to %s",
			what, milliseconds(time), milliseconds(float64(steps)*step))
	}
	return steps
}

func (n *Network) roundToGrid() error {
	run := n.model.Run
	warmup, duration := n.round("the warm-up", run.Warmup), n.round("the duration", run.Duration)
	if duration == 0 {
		return fmt.Errorf("the duration, %s, is less than one step", milliseconds(run.Duration))
	}
	n.start, n.end = cells.StepTime(warmup, run.Step), cells.StepTime(warmup+duration, run.Step)
	moves := func(time float64) bool {
		return math.Abs(time-max(math.Round(time/run.Step), 1)*run.Step) >= cells.ReplaySlack(run.Step)
	}
	for _, p := range n.model.Populations {
		n.round(fmt.Sprintf("the refractory period of %q", p.Name), p.Neuron.Refractory)
		if s := p.Neuron.Spikes; s != nil && slices.ContainsFunc(s.Times, moves) {
			n.note("replayed spikes of %q fall between the ends of two steps, and were moved to the later", p.Name)
		}
		if p.Neuron.Has(models.TakesInput|models.FiresByIntensity) && p.Neuron.TauM < run.Step/5 {
			return fmt.Errorf("tau_m of %q, %s, is under a fifth of the step; shorten the step or use exact timing",
				p.Name, milliseconds(p.Neuron.TauM))
		}
	}
	return nil
}

func (n *Network) roundDelays() error {
	step, drawn := n.model.Run.Step, false
	for _, p := range n.wiring.Projections {
		switch {
		case cells.Steps(p.MinDelay, 1/step) == 0:
			return fmt.Errorf("the shortest delay %s, %s, is under half a step; shorten the step or use exact timing",
				n.name(p), milliseconds(p.MinDelay))
		case p.Rule == models.EdgeList:
			if slices.ContainsFunc(p.Edges, func(e models.Edge) bool { return cells.OffGrid(e.Delay, step) }) {
				n.note("delays %s are no multiples of the step and were rounded to the nearest", n.name(p))
			}
		case p.Delay.Kind == models.Fixed:
			n.round("the delay "+n.name(p), p.Delay.Mean)
		default:
			drawn = true
		}
	}
	if drawn {
		n.note("drawn delays are rounded to the nearest multiple of the step, %s", milliseconds(step))
	}
	return nil
}

// roundSpans checks the starts and stops that are kept in whole steps: all on
// the grid, and those of Gaussian or modulated inputs under exact timing.
func (n *Network) roundSpans() (err error) {
	run := n.model.Run
	check := func(what string, span models.Span) {
		if span.Start >= n.end {
			return
		}
		start := n.round("the start of "+what, span.Start)
		if span.End() < n.end && n.round("the stop of "+what, span.End()) == start {
			err = cmp.Or(err, fmt.Errorf("%s acts for %s, which rounds to no step of %s; shorten the step",
				what, milliseconds(span.End()-span.Start), milliseconds(run.Step)))
		}
	}
	for _, input := range n.model.Inputs {
		if name := n.model.Populations[input.To].Name; input.Kind == models.Gaussian {
			check(fmt.Sprintf("the noise to %q", name), input.Active)
		} else if run.Timing == models.Grid || exact.Sampled(input) {
			check(fmt.Sprintf("the %s input to %q", input.Kind, name), input.Active)
		}
	}
	for _, p := range n.model.Populations {
		if !p.Neuron.Has(models.TakesInput) && run.Timing == models.Grid {
			check(fmt.Sprintf("population %q", p.Name), p.Neuron.Active)
		}
	}
	return err
}

// checkDrive refuses more Poisson spikes than the engines can count or hold.
func (n *Network) checkDrive() error {
	m, end := n.model, n.model.Run.Warmup+n.model.Run.Duration
	tooMany := func(what string, to int, rate float64) error {
		return fmt.Errorf("%s to %q brings each neuron %.3g spikes a step, over the limit of %g; "+
			"use a Gaussian input instead", what, m.Populations[to].Name, rate*m.Run.Step, maxDriveEvents)
	}
	for _, input := range m.Inputs {
		rate := float64(input.Sources) * input.Rate * cells.Peak(input.Modulation, end)
		if input.Kind == models.Poisson && rate*m.Run.Step > maxDriveEvents {
			return tooMany("the Poisson input", input.To, rate)
		}
	}
	for _, p := range m.Populations {
		if rate := p.Neuron.Rate * cells.Peak(p.Neuron.Modulation, end); !p.Neuron.Has(models.TakesInput) &&
			rate > cells.MaxRate {
			return fmt.Errorf("the sources of %q fire at %.3g Hz, over the limit of %g Hz; use more and slower ones",
				p.Name, rate, cells.MaxRate)
		}
	}
	fromSources := make([]float64, len(m.Populations))
	for _, p := range n.wiring.Projections {
		if source := &m.Populations[p.From].Neuron; !source.Has(models.TakesInput) {
			fromSources[p.To] += source.Rate * cells.Peak(source.Modulation, end) * p.Synapses / float64(p.Targets)
			if fromSources[p.To]*m.Run.Step > maxDriveEvents {
				return tooMany("the input from Poisson sources", p.To, fromSources[p.To])
			}
		}
	}
	return nil
}

// checkModulations refuses a sine that the step cannot follow, and notes one that it weakens.
func (n *Network) checkModulations() (err error) {
	const fewestSteps, enoughSteps = 2, 13 // in a period; at 13, two means over a step take 2% from a sine
	step, sampled := n.model.Run.Step, false
	check := func(what string, m *models.Modulation) {
		if sampled = sampled || m != nil; m == nil || m.Kind != models.Sine {
			return
		}
		if steps := 1 / (m.Frequency * step); steps <= fewestSteps {
			err = cmp.Or(err, fmt.Errorf("the sine of %g Hz on %s is too fast for a step of %s; shorten the step",
				m.Frequency, what, milliseconds(step)))
		} else if steps < enoughSteps {
			n.note("the sine of %g Hz on %s has only %.3g steps in a period, which weakens it; shorten the step",
				m.Frequency, what, steps)
		}
	}
	for _, input := range n.model.Inputs {
		check(fmt.Sprintf("the input to %q", n.model.Populations[input.To].Name), input.Modulation)
	}
	for _, p := range n.model.Populations {
		check(fmt.Sprintf("population %q", p.Name), p.Neuron.Modulation)
	}
	if sampled && n.model.Run.Timing == models.Exact {
		n.note("under exact timing, a modulation is still held at its mean for each step, %s", milliseconds(step))
	}
	return err
}

func (n *Network) noteNoise() {
	noisy := false
	for _, p := range n.populations {
		misfit := 0.0
		for _, noise := range p.Noises {
			noisy, misfit = true, max(misfit, noise.Filter.Misfit)
		}
		if misfit > noticeableMisfit {
			n.note("the input spectrum of %q is too sharp for the noise generator: "+
				"in the worst octave, %.0f%% of the power lies at a neighbouring frequency", p.Name, 100*misfit)
		}
	}
	if noisy && n.model.Run.Timing == models.Exact {
		n.note("under exact timing, Gaussian input is still sampled at the step, %s", milliseconds(n.model.Run.Step))
	}
}

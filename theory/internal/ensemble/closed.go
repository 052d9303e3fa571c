package ensemble

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// In the closed loop each population has as many simulated neurons as in the model. Their input has two parts. All
// get the same mean, which follows the populations' own delayed activity. Each also gets private noise from a bank,
// which stands for how its synapses differ from the mean ones.
//
// That noise comes from the same spikes as the mean, so it must swell and pause with the activity. The trains in
// a bank are therefore stored by the clock of their population, which ticks once for each of its spikes. They
// are read back by that clock in the next round.
const (
	fewestRounds = 3 // that a replica measures
	mostRounds   = 8
	mostSamples  = 16 // rounds of all replicas, at an effort of 1

	// These are at an effort of 1, in the unit of [window.stepWork].
	closedWork  = 6e9  // what the measured rounds aim at
	closedLimit = 3e11 // of all rounds
)

// ClosedLoop is what neurons do that share their populations' activity.
type ClosedLoop struct {
	Groups []Measured // zero for Poisson sources
	*Spectra
	field.Warnings
	// Second has the rate of each group in a state to which a burst of activity leads, if that is another one.
	Second []float64
}

// start says how the closed loop begins.
type start struct {
	sources    []source
	warmRounds int
	// settled has the mean free voltage of each group in a state that the loop starts from. If it is nil, the
	// loop starts as the network does.
	settled []float64
}

// Closed runs the closed loop from the state of an open one, in which each group is one population.
func (o *Open) Closed(
	ctx context.Context, activities []field.Activity, inputs []field.Input, effort float64, report progress.Func,
) (*ClosedLoop, error) {
	s := start{sources: slices.Clone(o.sources), warmRounds: 2}
	for i, a := range activities {
		s.sources[i].rate, s.sources[i].variance, s.settled = a.Rate, a.Variance, append(s.settled, inputs[i].Mean)
	}
	return o.closeLoop(ctx, s, effort, report)
}

// coldStart is the start of a network of which nothing is known.
func coldStart(net *field.Network) start {
	const guess = 10 // Hz. The first banks are made for it, and the speed makes up for its error.
	s := start{warmRounds: 4}
	if net.IsUniform() { // it is the spread of the rates that takes long to settle
		s.warmRounds = 2
	}
	for _, g := range net.Groups {
		from := source{rate: guess, spectrum: make([]float64, blocks/2+1)}
		if g.IsSource() {
			from.rate = g.SourceRate()
		}
		s.sources = append(s.sources, from)
	}
	return s
}

// Unguided runs the closed loop from the model's own start, for a network in which each group is one population.
func Unguided(
	ctx context.Context, net *field.Network, simulator Simulator, effort float64, report progress.Func,
) (*ClosedLoop, error) {
	s := coldStart(net)
	run := func(longer float64, report progress.Func) (*ClosedLoop, error) {
		e, err := New(net, 0, longer, simulator)
		if err != nil {
			return nil, err
		}
		defer e.Close()
		return e.closeLoop(ctx, s, effort, report)
	}
	result, err := run(1, report.Part(0, FirstTry, 1))
	if err == nil && Outlasts(result.Groups) {
		if second, err := run(LongerRecording, report.Part(FirstTry, 1, 1)); !errors.Is(err, ErrTooLong) {
			return second, err
		}
	}
	if err == nil {
		report.Report(sharingStage, 1, 1)
	}
	return result, err
}

const sharingStage = "simulating neurons that share their input"

// roundWork returns the cost of a round, and the number of its banks.
func (e *Ensemble) roundWork(sources []source) (work float64, banks int) {
	for i, p := range e.net.Model.Populations {
		work += float64(p.Size+perRow) * e.window.stepWork(&field.Activity{Rate: sources[i].rate})
		banks += len(e.channels[i])
	}
	return work, banks
}

func (e *Ensemble) closeLoop(ctx context.Context, s start, effort float64, report progress.Func) (*ClosedLoop, error) {
	work, banks := e.roundWork(s.sources)
	samples := min(effort*closedWork/work, effort*mostSamples)
	replicas := 2 * int(math.Ceil(samples/(2*mostRounds)))
	rounds := s.warmRounds + max(fewestRounds, int(samples/float64(replicas)+0.5))
	if !(work*float64(replicas*rounds) <= closedLimit*max(1, effort)) || e.bytes(banks) > e.memory/2 {
		return nil, ErrTooLong
	}

	// Later rounds change the input so little that they need less time to settle.
	lengths := slices.Repeat([]int{e.window.warmup/4 + e.window.steps()}, rounds)
	lengths[0] = e.window.warmup + e.window.steps()

	var mutex sync.Mutex
	done, outcomes := 0.0, make([][]outcome, replicas)
	err := e.parallel(ctx, replicas, banks, func(ctx context.Context, i int) error {
		stream := random.New(e.seed, random.Ensemble, 0, i)
		m := e.drawSignals(e.net.Model, lengths, &stream)
		r, err := e.newReplica(ctx, s, m, stream)
		if err != nil {
			return err
		}
		defer r.banks.clear()
		// Every other replica that starts as the network does is driven hard at first, in case it has a second state.
		kicked := s.settled == nil && i%2 == 1
		if kicked {
			r.kick = e.window.warmup / 2
		}
		for round, length := range lengths {
			out, err := r.round(ctx, length-e.window.steps())
			if kicked && errors.Is(err, ErrRunaway) {
				outcomes[i] = nil
				return nil
			} else if err != nil {
				return err
			}
			if round >= s.warmRounds {
				outcomes[i] = append(outcomes[i], out)
			}
			mutex.Lock()
			done++
			report.Report(sharingStage, done, float64(replicas*rounds))
			mutex.Unlock()
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	result, all := &ClosedLoop{}, slices.Concat(outcomes...)
	if s.settled == nil {
		all = e.oneState(outcomes, result)
	}
	result.Groups, err = e.SummarizeAll(ctx, len(all), func(round, group int) Sample {
		return all[round].samples[group]
	})
	if err != nil {
		return nil, err
	}
	result.Spectra = e.newSpectra(all, result.Groups)
	return result, nil
}

// oneState returns the outcomes of all replicas, unless those that were kicked have ended in a second state. Then it
// returns those of one state: the second, if the network is to start elsewhere than at its initial voltages.
func (e *Ensemble) oneState(outcomes [][]outcome, result *ClosedLoop) []outcome {
	var own, kicked []outcome
	for i := 0; i < len(outcomes); i += 2 {
		own, kicked = append(own, outcomes[i]...), append(kicked, outcomes[i+1]...)
	}
	if len(kicked) < len(own) {
		result.Warn(field.Multistable, "", "After a burst of activity, %v. "+
			"This prediction is for the state that it reaches from its initial voltages.", ErrRunaway)
		return own
	}
	second, differs := make([]float64, len(e.net.Groups)), false
	for i, g := range e.net.Groups {
		rate := func(rounds []outcome) (mean, stderr float64) {
			var rates []float64
			for _, r := range rounds {
				rates = append(rates, r.samples[i].Rate)
			}
			return meanAndError(rates)
		}
		a, aError := rate(own)
		b, bError := rate(kicked)
		differs = differs || math.Abs(a-b) > 5*math.Hypot(aError, bError)+0.2*a+leastRate
		if second[i] = b; g.IsSource() {
			second[i] = g.SourceRate()
		}
	}
	switch {
	case !differs:
		return slices.Concat(outcomes...)
	case e.net.HasStart():
		return kicked
	}
	result.Second = second
	return own
}

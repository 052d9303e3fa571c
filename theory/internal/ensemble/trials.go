package ensemble

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// A stimulus needs no new kind of input, since the closed loop's private noise swells and pauses with the activity.
// Each trial starts with new neurons, so a network that remembers a stimulus does not carry it into the next.
//
// The banks of a trial come from the same stretch of time in an earlier one. A few trials that teach them come first.
// Their stretches are whole recordings, which end where the model's recording ends.
const (
	// Repeats is the number of independent averages over trials, whose scatter tells the error.
	Repeats = 8

	teachers   = 2    // independent series of teaching trials
	trialsWork = 1e10 // what all further trials aim at, at an effort of 1 and in the unit of [window.stepWork]
	mostTrials = 64   // in a repeat, at an effort of 1
)

// Guess is a state near that before the stimulus. Voltages are the populations' mean free voltages, and may be nil.
type Guess struct{ Rates, Voltages []float64 }

// Trials is the response to a stimulus.
type Trials struct {
	Rates [Repeats][][]float64 // by population, in the bins of package binning
	Each  int                  // the number of trials in a repeat
}

// trials holds what all trials share. Steps count from the start of the model's simulation.
type trials struct {
	*Ensemble
	start
	first, last int // of the steps that matter

	mutex       sync.Mutex
	done, total float64
	report      progress.Func
}

// Respond averages the activity of the closed loop over trials, for a network in which each group is one population.
func Respond(
	ctx context.Context, net *field.Network, simulator Simulator, guess Guess, effort float64, report progress.Func,
) (*Trials, error) {
	e, err := New(net, 0, 0.5, simulator) // short recordings do, since they only fill the banks
	if err != nil {
		return nil, err
	}
	defer e.Close()
	w, run := e.window, net.Timed.Run
	t := &trials{
		Ensemble: e, start: coldStart(net), report: report,
		first: int(field.Onset(net.Timed)/w.step) - w.settling,
		last:  int(math.Ceil((run.Warmup + run.Duration) / w.step)),
	}
	t.settled = guess.Voltages
	for i, rate := range guess.Rates {
		t.sources[i].rate = rate
	}
	stretches := (t.last - t.first + w.steps() - 1) / w.steps()
	work, banks := e.roundWork(t.sources)
	share := float64(t.last-t.first) / float64(w.steps()) // of a round, in a trial
	result := &Trials{Each: int(math.Ceil(min(effort*trialsWork/(work*share*Repeats), effort*mostTrials)))}
	t.total = float64(teachers*t.warmRounds*stretches*w.steps() + Repeats*result.Each*(t.last-t.first))
	if !(work*t.total/float64(w.steps()) <= 10*closedLimit*max(1, effort)) || e.bytes(banks) > e.memory/2 {
		return nil, ErrTooLong
	}

	var taught [teachers][][]source // by stretch
	err = e.parallel(ctx, teachers, banks, func(ctx context.Context, i int) error {
		taught[i] = slices.Repeat([][]source{t.sources}, stretches)
		stream := random.New(e.seed, random.Ensemble, -2, i)
		for range t.warmRounds {
			if err := t.trial(ctx, taught[i], nil, &stream); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return result, e.parallel(ctx, Repeats, banks, func(ctx context.Context, i int) error {
		for range net.Groups {
			result.Rates[i] = append(result.Rates[i], make([]float64, binning.Bins(run.Duration)))
		}
		add := func(c *cohort, firstStep int) {
			weight, before := 1/float64(len(c.nodes)*result.Each), 0
			for k, end := range c.ends {
				time := float64(firstStep+k+1)*w.step - run.Warmup
				binning.Add(result.Rates[i][c.group], time, w.step, weight*float64(end-before))
				before = end
			}
		}
		stream := random.New(e.seed, random.Ensemble, -3, i)
		for range result.Each {
			if err := t.trial(ctx, taught[i%teachers], add, &stream); err != nil {
				return err
			}
		}
		return nil
	})
}

// trial runs new neurons through the stimulus, with the given sources in each stretch. It gives each cohort's spikes
// in each stretch to add. If that is nil it teaches: it replaces the sources by what the neurons did.
func (t *trials) trial(
	ctx context.Context, sources [][]source, add func(c *cohort, firstStep int), stream *random.Stream,
) error {
	w, now, warmup := t.window, t.first, 0
	if add == nil {
		now, warmup = t.last-len(sources)*w.steps()-w.warmup, w.warmup
	}
	m := t.drawSignals(field.Shifted(t.net.Timed, float64(now)*w.step),
		slices.Repeat([]int{w.warmup + w.steps()}, len(sources)), stream)
	r, err := t.newReplica(ctx, t.start, m, random.New(stream.Uint64(), random.Ensemble, 0, 0))
	if err != nil {
		return err
	}
	defer r.banks.clear()
	for k := range sources {
		r.sources = slices.Clone(sources[k])
		steps := t.last - (len(sources)-1-k)*w.steps() - now - warmup
		if add == nil {
			_, err = r.round(ctx, warmup)
			sources[k] = r.sources
		} else if err = r.connect(); err == nil {
			err = r.run(ctx, steps)
			for _, c := range r.cohorts {
				add(c, now)
			}
		}
		if err != nil {
			return err
		}
		now, warmup = now+warmup+steps, 0
		t.mutex.Lock()
		t.done += float64(steps)
		t.report.Report("simulating the response", t.done, t.total)
		t.mutex.Unlock()
	}
	return nil
}

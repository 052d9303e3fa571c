package theory

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/binning"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/internal/progress"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/ensemble"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
	"github.com/spikefield/spikefield/theory/internal/twotime"
)

// Response is the predicted rate in time, averaged over neurons, trials and wirings.
type Response struct {
	Status Status
	Reason string // a sentence for the user; empty if Status is Converged
	// Closure is ClosedForm for the exact equations of GLM neurons, and else Mesoscopic.
	Closure Closure

	// Times are the middles of bins of 1 ms, which cover the model's recording. They count from the start of the
	// simulation. FanoTimes are the middles of windows of [CountWindow], and nil under Mesoscopic.
	Times, FanoTimes []float64
	Populations      []PopulationResponse // in the model's order; empty unless Status is Converged
	// Trials is the number that Mesoscopic has simulated for each of the populations' Repeats.
	Trials int
	// Warnings are those of the stationary prediction that also bear on the response.
	Warnings []Warning
}

// MarshalJSON tells how the response was found, without its curves.
func (r Response) MarshalJSON() ([]byte, error) {
	return json.Marshal(jsonout.Object{}.With("status", r.Status).With("reason", r.Reason).With("closure", r.Closure).
		With("warnings", warningObjects(r.Warnings)))
}

// PopulationResponse is the response of one population.
type PopulationResponse struct {
	Name string
	Rate []float64 // in Hz, at each of the Times
	// Fano is, at each of the FanoTimes, the variance across trials of a neuron's spike count over its mean.
	// Both are averaged over the neurons.
	Fano []float64
	// Repeats are independent estimates whose mean is Rate. Their scatter tells its error. An exact rate has none.
	Repeats [][]float64
}

// PredictResponse follows m through its recording, under all the inputs that change in time. It starts from the
// stationary state before the first change. A network that runs away is no error: Status and Reason tell of it.
//
// Stationary is the prediction of m. GLM neurons without history have exact equations, which serve unless its closure
// is [Mesoscopic]. All other cases need the Simulator of package compare/montecarlo. The other options are ignored.
func PredictResponse(ctx context.Context, m *models.Model, stationary *Prediction, o Options) (*Response, error) {
	if o.Closure = RescaledHertz; stationary == nil {
		return nil, errors.New("a response needs the stationary prediction of its model")
	}
	if _, err := o.resolve(m); err != nil {
		return nil, err
	}
	r := &Response{Status: NotApplicable, Closure: Mesoscopic}
	j := newJob(m, Mesoscopic.recipe(), o)
	if r.Reason = j.p.Reason; j.net == nil {
		return r, nil
	}
	var err error
	if twotime.Covers(j.net.Timed) && stationary.Closure != Mesoscopic {
		err = r.solveExactly(ctx, j.net.Timed, stationary)
	} else {
		err = r.simulate(ctx, j, stationary)
	}
	if status, isOutcome := solve.StatusOf(err); isOutcome {
		r.Status, r.Reason = Status(status), err.Error()
	} else if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	for i := range r.Populations {
		r.Populations[i].Name = m.Populations[i].Name
	}
	for _, w := range stationary.Warnings {
		if w.Kind == WarnMultistable || w.Kind != WarnTimedInput && stationary.Closure == r.Closure {
			r.Warnings = append(r.Warnings, w)
		}
	}
	r.Times = middles(m.Run.Warmup, binning.Width, binning.Width, binning.Bins(m.Run.Duration))
	return r, nil
}

// middles returns those of n windows of a length, which start a hop apart.
func middles(start, length, hop float64, n int) (times []float64) {
	for k := range n {
		times = append(times, math.Round((start+float64(k)*hop+length/2)*1e9)/1e9)
	}
	return times
}

func (r *Response) solveExactly(ctx context.Context, m *models.Model, stationary *Prediction) error {
	var o field.Options
	if r.Closure = ClosedForm; stationary.State > 1 && len(stationary.Populations) == len(m.Populations) {
		o.Start = stationary.described(nil).Rates
	}
	net := response.CountSharedInput(ctx, field.Reduce(field.BeforeOnset(m), o))
	before := solve.Solve(ctx, net, &closure.RescaledHertz, solve.Search{})
	if r.Status = Status(before.Status); r.Status != Converged {
		r.Reason = "there is no stationary state before the stimulus: " + before.Reason
		return nil
	}
	responses, err := twotime.Respond(ctx, m, before.System)
	if errors.Is(err, twotime.ErrRunaway) {
		r.Status, r.Reason = Diverged, err.Error()
		return nil
	}
	for _, each := range responses {
		r.Populations = append(r.Populations, PopulationResponse{Rate: each.Rate, Fano: each.Fano})
	}
	r.FanoTimes = middles(m.Run.Warmup, binning.FanoWindow, binning.FanoHop, binning.FanoWindows(m.Run.Duration))
	return err
}

func (r *Response) simulate(ctx context.Context, j *job, stationary *Prediction) error {
	o := j.options.simulation()
	if !j.options.canShare() {
		return fmt.Errorf("the response of this model needs the %s closure: use package compare/montecarlo", Mesoscopic)
	} else if err := o.checkEffort(); err != nil {
		return err
	}
	var guess ensemble.Guess
	for i := 0; i < len(stationary.Populations) && len(stationary.Populations) == len(j.net.Groups); i++ {
		q := &stationary.Populations[i]
		if guess.Rates = append(guess.Rates, q.Rate); j.guided {
			guess.Voltages = append(guess.Voltages, q.Regime.MeanVoltage)
		}
	}
	trials, err := ensemble.Respond(ctx, j.net, j.options.Simulator, guess, cmp.Or(o.Effort, 1),
		progress.FromAmounts(o.Progress))
	if err != nil {
		return err
	}
	r.Status, r.Trials = Converged, trials.Each
	for i := range j.net.Groups {
		p := PopulationResponse{Rate: make([]float64, len(trials.Rates[0][i]))}
		for _, repeat := range trials.Rates {
			floats.AddScaled(p.Rate, 1./ensemble.Repeats, repeat[i])
			p.Repeats = append(p.Repeats, repeat[i])
		}
		r.Populations = append(r.Populations, p)
	}
	return nil
}

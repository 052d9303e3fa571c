package validate

import (
	"context"
	"math"

	"github.com/spikefield/spikefield/compare/internal/course"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/theory"
)

// The limits of the number of trials that a validation chooses itself.
const (
	mostChosenTrials  = 64
	mostNeuronSeconds = 2e6 // of all runs together
)

// predictResponse solves the theory in time, and chooses the number of trials if the caller has not.
func (j *job) predictResponse(ctx context.Context) (err error) {
	o, finish := j.theoryOptions("simulating the response in the theory")
	defer finish()
	if j.response, err = montecarlo.PredictResponse(ctx, j.model, j.prediction, o); err != nil || j.Trials > 0 {
		return err
	}
	needed := 1.0 // for the population whose response is the hardest to see
	for i := range j.response.Populations {
		p := &j.model.Populations[i]
		e := course.Expected{
			Stationary: j.prediction, Response: j.response, Population: i, Size: p.Size, Recorded: p.Size, Floor: 0.05,
		}
		if j.Sample > 0 {
			e.Recorded = min(p.Size, j.Sample)
		}
		needed = max(needed, e.Trials()/float64(j.Realizations))
	}
	if j.response.Closure == theory.ClosedForm { // which has a Fano factor across trials to show
		needed = max(needed, 2)
	}
	each := float64(j.model.Neurons()*j.Realizations) * (j.model.Run.Warmup + j.model.Run.Duration)
	j.Trials = max(1, int(min(math.Ceil(needed), mostChosenTrials, mostNeuronSeconds/each)))
	return nil
}

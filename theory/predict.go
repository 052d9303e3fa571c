package theory

import (
	"context"
	"errors"
	"fmt"

	"github.com/spikefield/spikefield/models"
)

// Steps is a set of the steps of a prediction, joined with |. The numbers of a step that
// did not run are NaN or nil.
type Steps uint

// The steps of a prediction.
const (
	// StepSolve finds the stationary state, and gives the Statistics and the Regime of each
	// population. It always runs.
	StepSolve Steps = 1 << iota
	// StepStability gives the Stability, the spectra of whole populations and Regime.SharedSD.
	StepStability
	// StepDiagnostics checks the assumptions of the theory, for which it needs StepStability.
	// Without it, a lack of Warnings means nothing. [Auto] runs it in order to choose.
	StepDiagnostics
	// StepWiringSD gives the spread between wirings. If one of several like populations might win
	// over the others, it needs StepDiagnostics.
	StepWiringSD
	// StepCurves gives the methods of a [Population], and its TauFit, TauInf, Gain and LoopGain.
	StepCurves
)

// include reports whether any of the given steps is asked for. The empty set asks for all.
func (s Steps) include(steps Steps) bool { return s == 0 || s&steps != 0 }

// with returns the set with a further step.
func (s Steps) with(step Steps) Steps {
	if s.include(step) {
		return s
	}
	return s | step
}

// Options are the settings of a prediction. The zero value is the default.
type Options struct {
	// Closure may be empty for the model's default; see [Closure.Resolve].
	Closure Closure
	// Steps are those to run. Zero runs all.
	Steps Steps
	// Start is an earlier prediction of a similar model, from whose state the solver sets out. That
	// saves work, and in a network with several stable states it keeps to the nearest.
	//
	// Start is ignored if it has other populations, another closure or no solution. It is also ignored
	// under StepDiagnostics, which looks for all stable states and so must search from afar.
	Start *Prediction
	// State chooses which of [Prediction.States] to describe, counted from 1. Zero is the first.
	State int
	// CrossSpectra asks for the numbers of all pairs of populations, however many; see [Prediction.WritesPairs].
	CrossSpectra bool

	// Simulator runs the closures that simulate single neurons. Package compare/montecarlo sets it.
	// Without one, Auto chooses among the other closures, and a model whose own default is
	// MonteCarlo gets Auto.
	Simulator Simulator
	// Simulation holds the settings of those closures. It may be nil.
	Simulation *MonteCarloOptions

	chosen *chosenState // nil for the first
}

// Predict solves the mean-field theory of m. A model without a solution is no
// error: the prediction's Status and Reason tell of it. The error is that of
// ctx or of the simulator, or says that the model or an option is not valid.
//
// For just what the command "spikefield predict" gives, call PredictWith in package
// compare/montecarlo, which adds the simulator.
func Predict(ctx context.Context, m *models.Model, o Options) (*Prediction, error) {
	name, err := o.resolve(m)
	if err != nil {
		return nil, err
	}
	if o.State != 0 && o.State != 1 {
		return predictOtherState(ctx, m, o)
	}
	var j *job
	if name == Auto {
		j, err = chooseClosure(ctx, m, o)
	} else {
		j, err = attempt(ctx, m, name.recipe(), o)
	}
	if err != nil {
		return nil, err
	}
	if name != Auto {
		j.recommend()
	}
	return j.complete(ctx)
}

// resolve checks the model, and returns a closure that can run with these options.
func (o Options) resolve(m *models.Model) (Closure, error) {
	if m == nil {
		return "", errors.New("there is no model to predict")
	}
	if err := m.Validate(); err != nil {
		return "", err
	}
	name, err := o.Closure.Resolve(m)
	switch {
	case err == nil && name == Mesoscopic && o.Simulator != nil && !o.canShare():
		return "", fmt.Errorf("the %s closure needs the simulator of package compare/montecarlo", name)
	case err != nil || name == Auto || !name.recipe().Simulated || o.Simulator != nil:
		return name, err
	case o.Closure == "":
		return Auto, nil
	}
	return "", fmt.Errorf("the %s closure needs a simulator: use package compare/montecarlo", name)
}

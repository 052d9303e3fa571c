package theory

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/jsonout"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// ErrNoSuchState says that [Options.State] is not among the states of a model.
var ErrNoSuchState = errors.New("there is no such state")

// StationaryState is one of the states in which a network's rates can stay. It stands for all that differ
// from it only in which of some like populations is which.
type StationaryState struct {
	Rates     []float64 // of each population
	Stability State     // empty if the model is too large to tell
	// Rough says that the Rates are those of a simple approximation of the neurons, which can be off by 20% or more.
	Rough bool

	like []int // has the same number for populations that can swap their places
}

// MarshalJSON counts a marginal state as not stable.
func (s StationaryState) MarshalJSON() ([]byte, error) {
	var stable any
	if s.Stability != "" {
		stable = s.Stability == Stable
	}
	return json.Marshal(jsonout.Object{}.With("stable", stable).With("rates_hz", s.Rates).With("rough", s.Rough))
}

// Distance tells how far the rates of the populations lie from the state's. It is the largest difference in
// ln(1 + rate/Hz), over the rates that are not NaN. The first result lets like populations swap their places.
func (s StationaryState) Distance(rates []float64) (inAnyOrder, asListed float64) {
	if len(rates) != len(s.Rates) {
		return math.NaN(), math.NaN()
	}
	arranged := s.Rates
	if len(s.like) == len(rates) {
		arranged = solve.Arrange(s.like, s.Rates, rates)
	}
	return solve.Distance(rates, arranged), solve.Distance(rates, s.Rates)
}

// nearest returns the index of the state that lies nearest to some rates.
func nearest(states []StationaryState, rates []float64) int {
	index, distance := -1, math.Inf(1)
	for i, s := range states {
		if d, _ := s.Distance(rates); d < distance {
			index, distance = i, d
		}
	}
	return index
}

// Alike returns the names of the populations, in sets of those that the theory cannot tell apart in the described
// state. It is nil without [StepDiagnostics].
func (p *Prediction) Alike() (sets [][]string) {
	for i, set := range p.alike {
		if set == len(sets) {
			sets = append(sets, nil)
		}
		sets[set] = append(sets[set], p.Populations[i].Name)
	}
	return sets
}

// described returns the state that the prediction's numbers are of.
func (p *Prediction) described(like []int) StationaryState {
	s := StationaryState{like: like}
	for i := range p.Populations {
		s.Rates = append(s.Rates, p.Populations[i].Rate)
	}
	if p.Stability != nil {
		s.Stability = p.Stability.State
	}
	return s
}

// findStates lists the job's own state, and then the others by their mean rate. The rough neuron finds those
// for every closure, so that their numbers do not depend on it.
func (j *job) findStates(ctx context.Context) {
	j.p.alike = j.net.Full(true).GroupOf
	if c := j.options.chosen; c != nil {
		j.p.States, j.p.State = c.states, c.number
		return
	}
	like := j.net.From(nil, false).GroupOf
	own := j.p.described(like)
	j.p.States, j.p.State = append([]StationaryState{own}, j.p.States...), 1
	if !j.guided || !j.net.Recurrent() {
		return
	}
	var found []StationaryState
	for _, rates := range solve.States(ctx, j.net) {
		found = append(found, StationaryState{Rates: rates, Rough: true, like: like})
	}
	slices.SortStableFunc(found, func(a, b StationaryState) int { return cmp.Compare(j.spikes(a), j.spikes(b)) })
	first := nearest(found, own.Rates)
	for i, s := range found {
		if i == first && j.standsFor(ctx, s, own) {
			continue
		}
		j.p.States = append(j.p.States, j.examine(ctx, found, i))
	}
}

// spikes returns how many the whole network fires in a second.
func (j *job) spikes(s StationaryState) (sum float64) {
	for i, p := range j.model.Populations {
		sum += float64(p.Size) * s.Rates[i]
	}
	return sum
}

// standsFor reports whether a state of the rough neuron is the job's own. A closure that simulates sets out from one.
func (j *job) standsFor(ctx context.Context, rough, own StationaryState) bool {
	if d, _ := rough.Distance(own.Rates); j.Simulated || d < math.Ln2 {
		return true
	}
	s, solved := j.solveFrom(ctx, j.Method, rough)
	return solved && solve.Same(s.like, s.Rates, own.Rates)
}

// examine gives one of the states its stability, and the rates of the job's closure if that is analytic and has it.
func (j *job) examine(ctx context.Context, found []StationaryState, i int) StationaryState {
	exact, rough := hasClosedForm(j.model), &closure.MonteCarlo
	large := len(j.net.Groups) > field.ManyPopulations
	if large { // the job's closure would take minutes, and the spread of the rates most of the rest
		rough = &closure.Diffusion
	}
	if !j.Simulated && !exact && (!large || j.Classical) {
		s, solved := j.solveFrom(ctx, j.Method, found[i])
		if solved && nearest(found, s.Rates) == i && !solve.Same(s.like, s.Rates, j.p.States[0].Rates) {
			return s
		}
	}
	s, solved := j.solveFrom(ctx, rough, found[i])
	if !solved {
		return found[i]
	}
	s.Rough = !exact
	return s
}

// solveFrom returns the state that a method's analytic neurons reach from another.
func (j *job) solveFrom(ctx context.Context, method *closure.Method, from StationaryState) (StationaryState, bool) {
	other, err := attempt(ctx, j.model, recipe{Method: method, solve: solveAnalytically},
		Options{Steps: StepStability, chosen: &chosenState{from: from.Rates}})
	if err != nil || other.p.Status != Converged {
		return StationaryState{}, false
	}
	return other.p.described(from.like), true
}

// otherStates is the evidence against a single state.
func otherStates(_ context.Context, s *subject) (finding, error) {
	var others []StationaryState
	for i, state := range s.p.States {
		if i+1 != s.p.State {
			others = append(others, state)
		}
	}
	if len(others) == 0 {
		return finding{}, nil
	}
	// Among many unlike populations, some are of one kind without being rivals.
	s.symmetryBroken = s.symmetryBroken || len(s.net.Groups) <= field.ManyPopulations && len(s.net.Rivals()) > 0
	text := fmt.Sprintf("%d other states", len(others))
	if len(others) == 1 {
		text = strings.TrimSpace("a second "+string(others[0].Stability)) + " state, with a mean rate of " +
			digits.Significant(s.spikes(others[0])/float64(s.model.Neurons()), 3) + " Hz"
	}
	if len(s.p.States) >= solve.MostStates(s.net) {
		text += ", and perhaps more"
	}
	return warnIf(true, "The network has %s. This prediction is for state %d, and --state chooses another. "+
		"A simulation may end in any of them, or switch between them.", text, s.p.State)
}

// chosenState is the state that a prediction describes.
type chosenState struct {
	from   []float64 // its rates
	states []StationaryState
	number int
}

// start returns the rates from which the solver sets out, or nil for silence.
func (c *chosenState) start() []float64 {
	if c == nil {
		return nil
	}
	return c.from
}

// predictOtherState lists the states as a prediction of the first one does, and then solves again from the chosen one.
func predictOtherState(ctx context.Context, m *models.Model, o Options) (*Prediction, error) {
	number, listing := o.State, o
	if number < 1 {
		return nil, fmt.Errorf("%w: they count from 1, so none is number %d", ErrNoSuchState, number)
	}
	listing.State, listing.Steps = 1, StepDiagnostics
	first, err := Predict(ctx, m, listing)
	if err != nil || first.Status != Converged {
		return first, err
	}
	if number > len(first.States) {
		return nil, fmt.Errorf("%w: state %d was asked for, but the theory finds only %d", ErrNoSuchState, number,
			len(first.States))
	}
	chosen := first.States[number-1]
	o.State, o.Start, o.chosen = 0, nil, &chosenState{chosen.Rates, first.States, number}
	p, err := Predict(ctx, m, o)
	if err != nil {
		return nil, err
	}
	if p.Status == Converged {
		own := p.described(chosen.like)
		if reached := nearest(first.States, own.Rates); reached+1 == number {
			first.States[number-1] = own
		} else {
			p = &Prediction{
				Status: NotConverged, Closure: p.Closure, Stimulus: p.Stimulus,
				MeanRate: math.NaN(), MeanRateWiringSD: math.NaN(),
				Reason: fmt.Sprintf("under this closure state %d does not last, and turns into state %d; another "+
					"closure may hold it", number, reached+1),
			}
		}
	}
	p.States, p.State = first.States, number
	return p, nil
}

// Package explain finds the approximation that parts a prediction from a
// simulated network.
//
// It sets five answers in a row. Between the closure and the network stand three
// that each drop one assumption: the Monte Carlo DMFT, the mesoscopic theory, and
// the prediction for the network's own wiring.
package explain

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// Rungs are the five answers for one model. A prediction may have any status.
type Rungs struct {
	Closure    *theory.Prediction
	MonteCarlo *theory.Prediction
	Mesoscopic *theory.Prediction       // may be nil
	Wiring     *theory.WiringPrediction // with the same closure
	Network    *compare.Statistics      // of the one network that has this wiring
	Header     spikes.Header            // of that network's recording
}

// Explanation is the ladder for one network.
type Explanation struct {
	Seed     uint64 // of the network
	Rows     []Row  // by population, then rate, rate spread, τ_c and S(0)/ν
	Sentence string // names the largest part of the difference, and what correlations can account for
	Notes    []string
	Scatter  []Scatter // by population; nil without a prediction for the wiring
}

// Row is the ladder for one statistic of one population, in the unit of the
// statistic. A rung that has no answer is NaN.
type Row struct {
	Population string
	Statistic  compare.Statistic

	Closure          float64
	MonteCarlo       float64
	MonteCarloStdErr float64
	Mesoscopic       float64
	MesoscopicStdErr float64
	Wiring           float64
	Network          float64
	NetworkStdErr    float64

	// The three parts add up to Network − Closure. A part whose rung has no
	// answer is NaN, and the rest then holds it. If the closure has no answer,
	// the rest is Network − MonteCarlo.
	NeuronPart float64 // the single-neuron approximation: MonteCarlo − Closure
	WiringPart float64 // the luck of the wiring: Wiring − Closure
	RestPart   float64 // correlations and finite size

	// SharedActivity is the part of the rest that comes from the fluctuations of whole populations:
	// Mesoscopic − MonteCarlo.
	SharedActivity float64
	// SharedInput estimates the same from linear response, and stands in where that is NaN. It is
	// predicted for the rate and, without LIF neurons, for S(0)/ν. It is NaN if the state is unstable.
	SharedInput float64
}

// Scatter sets each recorded neuron's predicted rate against its measured one.
type Scatter struct {
	Population          string
	Neurons             []uint32
	Predicted, Measured []float64 // in Hz
	Correlation         float64
}

// hasSpread reports whether the predicted rates differ by more than rounding errors. Those of neurons with
// the same numbers of like inputs do not, and then have no Correlation with the measured ones.
func (s Scatter) hasSpread() bool {
	return len(s.Predicted) > 0 && slices.Min(s.Predicted) < (1-1e-6)*slices.Max(s.Predicted)
}

// New splits each difference between the closure and the network.
func New(r Rungs) (*Explanation, error) {
	if r.Mesoscopic == nil {
		r.Mesoscopic = &theory.Prediction{}
	}
	if err := r.check(); err != nil {
		return nil, err
	}
	e := &Explanation{Seed: r.Header.Seed}
	for i := range r.Network.Populations {
		for _, s := range statistic.Where(statistic.Row.IsCheckedNumber) {
			e.Rows = append(e.Rows, r.row(i, compare.Statistic(s.Key)))
		}
	}
	e.Sentence = sentence(e.Rows, r.linearized().Stability)
	for _, rung := range []struct {
		name string
		*theory.Prediction
	}{
		{"closure", r.Closure}, {"Monte Carlo DMFT", r.MonteCarlo}, {"mesoscopic theory", r.Mesoscopic},
		{"prediction for the wiring", &r.Wiring.Prediction},
	} {
		if rung.Status != theory.Converged && rung.Status != "" {
			e.Notes = append(e.Notes,
				fmt.Sprintf("The %s has no answer (%s): %s.", rung.name, rung.Status, rung.Reason))
		}
	}
	if r.Closure.Closure == theory.ClosedForm {
		e.Notes = append(e.Notes, "The closed form treats a GLM neuron exactly under Gaussian input, "+
			"so its single-neuron part comes only from the skew of the input, the time step and chance.")
	}
	if o := r.Mesoscopic.Oscillation; o != nil {
		e.Notes = append(e.Notes, o.String()+" Of the theories, only the mesoscopic one describes it.")
	}
	if r.Wiring.Status == theory.Converged {
		e.Scatter = r.scatter()
	}
	return e, nil
}

func (r Rungs) check() error {
	if r.Closure == nil || r.MonteCarlo == nil || r.Wiring == nil || r.Network == nil || r.Network.Networks != 1 {
		return fmt.Errorf("%w: a ladder needs three predictions and the statistics of one network", compare.ErrInput)
	}
	ok := slices.EqualFunc(r.Header.Populations, r.Network.Populations,
		func(a spikes.Population, b compare.Population) bool { return a.Name == b.Name && a.Size == b.Size })
	sameName := func(a spikes.Population, b theory.Population) bool { return a.Name == b.Name }
	for _, p := range []*theory.Prediction{r.Closure, r.MonteCarlo, r.Mesoscopic, &r.Wiring.Prediction} {
		ok = ok && (p.Status != theory.Converged || slices.EqualFunc(r.Header.Populations, p.Populations, sameName))
	}
	ok = ok && !slices.ContainsFunc(r.Header.Recorded, func(i uint32) bool { return int(i) >= r.Header.Size() })
	recorded, want := 0, r.Header.Size()
	for _, p := range r.Network.Populations {
		recorded += len(p.Rates)
	}
	if r.Header.Recorded != nil {
		want = len(r.Header.Recorded)
	}
	if !ok || recorded != want || r.Wiring.Status == theory.Converged && len(r.Wiring.Rates) != r.Header.Size() {
		return fmt.Errorf("%w: the rungs of a ladder must have the same populations and neurons", compare.ErrInput)
	}
	return nil
}

func (r Rungs) row(population int, s compare.Statistic) Row {
	predicted := func(p *theory.Prediction) (value, stdErr float64) {
		if p.Status != theory.Converged {
			return math.NaN(), math.NaN()
		}
		return statistic.Find(s).Predict(&p.Populations[population]), s.Of(p.Populations[population].StdErr)
	}
	p := &r.Network.Populations[population]
	measured := p.Number(s)
	if s == compare.Rate {
		measured = p.NetworkRate
	}
	row := Row{Population: p.Name, Statistic: s, Network: measured.Value, NetworkStdErr: measured.StdErr}
	row.Closure, _ = predicted(r.Closure)
	row.MonteCarlo, row.MonteCarloStdErr = predicted(r.MonteCarlo)
	row.Mesoscopic, row.MesoscopicStdErr = predicted(r.Mesoscopic)
	row.Wiring, _ = predicted(&r.Wiring.Prediction)

	row.NeuronPart, row.WiringPart = row.MonteCarlo-row.Closure, row.Wiring-row.Closure
	row.RestPart = row.Network - row.start() - orZero(row.NeuronPart) - orZero(row.WiringPart)
	row.SharedActivity, row.SharedInput = row.Mesoscopic-row.MonteCarlo, sharedInput(r.linearized(), population, s)
	return row
}

// start returns the first rung that has an answer for the ensemble.
func (r Row) start() float64 {
	if math.IsNaN(r.Closure) {
		return r.MonteCarlo
	}
	return r.Closure
}

func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

func (r Rungs) scatter() []Scatter {
	var all []Scatter
	place := 0 // among the recorded neurons
	for _, p := range r.Network.Populations {
		s := Scatter{Population: p.Name, Measured: p.Rates, Correlation: math.NaN()}
		for range p.Rates {
			neuron := uint32(place)
			if r.Header.Recorded != nil {
				neuron = r.Header.Recorded[place]
			}
			s.Neurons, s.Predicted = append(s.Neurons, neuron), append(s.Predicted, r.Wiring.Rates[neuron])
			place++
		}
		if len(p.Rates) > 2 && s.hasSpread() {
			s.Correlation = stat.Correlation(s.Predicted, s.Measured, nil)
		}
		all = append(all, s)
	}
	return all
}

package explain_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/explain"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func predicted(rate, stdErr float64) *theory.Prediction {
	if math.IsNaN(rate) {
		return &theory.Prediction{Status: theory.NotApplicable, Reason: "it is out of range"}
	}
	nan := math.NaN()
	return &theory.Prediction{Status: theory.Converged, Populations: []theory.Population{{
		Name:       "A",
		Statistics: theory.Statistics{Rate: rate, RateSD: nan, TauC: nan, S0OverRate: nan},
		StdErr:     theory.Statistics{Rate: stdErr},
	}}}
}

// ladder returns the rungs for a network of which three neurons are recorded,
// at 5, 10 and 15 Hz. Its rate has a standard error of 0.1 Hz.
func ladder(closure, monteCarlo, wiring float64) explain.Rungs {
	trains := &spikes.Trains{Header: spikes.Header{
		Populations: []spikes.Population{{Name: "A", Size: 4}}, Recorded: []uint32{0, 2, 3}, End: 1, Seed: 7,
	}}
	for i := range 30 {
		trains.Times = append(trains.Times, (float64(i)+0.5)/30)
		trains.Neurons = append(trains.Neurons, []uint32{3, 2, 3, 0, 3, 2}[i%6])
	}
	network, err := compare.Analyze(context.Background(), trains, 1)
	if err != nil {
		panic(err)
	}
	network.Populations[0].NetworkRate.StdErr = 0.1
	return explain.Rungs{
		Closure: predicted(closure, 0), MonteCarlo: predicted(monteCarlo, 0.05),
		Wiring:  &theory.WiringPrediction{Prediction: *predicted(wiring, 0), Rates: []float64{4, 99, 9, 14}},
		Network: network, Header: trains.Header,
	}
}

func TestTheSentenceNamesTheLargestPart(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		closure, monteCarlo, wiring float64
		parts                       []float64
		sentence                    string
		notes                       int
	}{
		{8, 9.5, 8.25, []float64{1.5, 0.25, 0.25}, "In this network, the rate of A is 10 Hz, which is 25.0% " +
			"above the 8 Hz that the theory predicts. The largest effect raises the rate by 1.5 Hz, " +
			"and comes from the theory's approximation of a single neuron.", 0},
		{14, 14.5, 10, []float64{0.5, -4, -0.5}, "lowers the rate by 4 Hz, and comes from chance", 0},
		{8, 8, 8.5, []float64{0, 0.5, 1.5}, "by 1.5 Hz, and comes from effects that the theory leaves", 0},
		{10.125, 10.125, 10.125, []float64{0, 0, -0.125}, "No cause stands out", 0},
		{8, 8.5, nan, []float64{0.5, nan, 1.5}, "this network was wired, which could not be tested", 1},
		{nan, 9, nan, []float64{nan, nan, 1}, "11.1% above the 9 Hz that the Monte Carlo theory", 2},
		{nan, nan, nan, []float64{nan, nan, nan}, "no difference to explain", 3},
	} {
		e, err := explain.New(ladder(c.closure, c.monteCarlo, c.wiring))
		if err != nil {
			t.Fatal(err)
		}
		row := e.Rows[0]
		if parts := []float64{row.NeuronPart, row.WiringPart, row.RestPart}; slices.Compare(parts, c.parts) != 0 {
			t.Errorf("the parts are %v, want %v", parts, c.parts)
		}
		if !strings.Contains(e.Sentence, c.sentence) || len(e.Notes) != c.notes {
			t.Errorf("the sentence is %q with the notes %q, want %q", e.Sentence, e.Notes, c.sentence)
		}
		if _, err := json.Marshal(e); err != nil {
			t.Error(err)
		}
	}
}

func TestTheScatterPairsTheRecordedNeurons(t *testing.T) {
	e, err := explain.New(ladder(8, 9, 9))
	if err != nil {
		t.Fatal(err)
	}
	if got := e.Scatter[0].Correlation; !(math.Abs(got-1) <= 1e-12) {
		t.Errorf("the correlation is %g, want 1", got)
	}
	paths, err := e.WriteTables(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(paths[1])
	if want := "population,neuron,predicted_hz,measured_hz\nA,0,4,5\nA,2,9,10\nA,3,14,15\n"; err != nil ||
		string(text) != want {
		t.Errorf("the table is %q (%v), want %q", text, err, want)
	}
}

func TestRungsMustBelongTogether(t *testing.T) {
	for i, spoil := range []func(*explain.Rungs){
		func(r *explain.Rungs) { r.MonteCarlo = nil },
		func(r *explain.Rungs) { r.Closure.Populations[0].Name = "B" },
		func(r *explain.Rungs) { r.Wiring.Rates = r.Wiring.Rates[:3] },
		func(r *explain.Rungs) { r.Header.Recorded = nil },
	} {
		r := ladder(8, 9, 9)
		spoil(&r)
		if _, err := explain.New(r); !errors.Is(err, compare.ErrInput) {
			t.Errorf("case %d gives the error %v", i, err)
		}
	}
}

func TestSharedInputIsSetAgainstTheRest(t *testing.T) {
	for _, c := range []struct {
		closure, shift float64 // the network fires at 10 Hz
		state          theory.State
		want           string
	}{
		{8, 1.6, theory.Stable, "should raise the rate by 1.6 Hz. That can explain the 2 Hz that the theory misses."},
		{8, 0.6, theory.Stable, "only a part of the 2 Hz"},
		{8, 0.1, theory.Stable, "too little"},
		{8, -1, theory.Stable, "lower the rate by 1 Hz. That is the wrong direction"},
		{8, 1.6, theory.Marginal, "a rough figure"},
		{8, 0, theory.Unstable, "is unstable, so correlations can explain"},
		{9.9, 0.01, theory.Stable, "are not needed"},
	} {
		r := ladder(c.closure, c.closure, c.closure)
		r.Closure.Stability, r.Closure.Populations[0].SharedRateShift = &theory.Stability{State: c.state}, c.shift
		if e, err := explain.New(r); err != nil || !strings.Contains(e.Sentence, c.want) {
			t.Errorf("the explanation is %+v with the error %v, want %q", e, err, c.want)
		}
	}
}

func TestTheMesoscopicRungSplitsTheRest(t *testing.T) {
	for mesoscopic, want := range map[float64][]string{ // the network fires at 10 Hz
		10:  {"by 1.75 Hz, and comes from the activity that the neurons share", "gives 10 Hz", "within the noise"},
		8.5: {"by 1.5 Hz, and comes from effects that even the mesoscopic theory", "leave 1.5 Hz unexplained"},
	} {
		r := ladder(8, 8.25, 8)
		r.Mesoscopic = predicted(mesoscopic, 0.05)
		e, err := explain.New(r)
		if err != nil {
			t.Fatal(err)
		}
		if row := e.Rows[0]; row.SharedActivity != mesoscopic-8.25 || row.RestPart != 1.75 {
			t.Errorf("the row is %+v", row)
		}
		for _, words := range want {
			if !strings.Contains(e.Sentence, words) {
				t.Errorf("the sentence %q lacks %q", e.Sentence, words)
			}
		}
	}
}

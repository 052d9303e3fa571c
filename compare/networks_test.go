package compare

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

func refuses(t *testing.T, err error, want string) {
	t.Helper()
	if !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want one with %q", err, want)
	}
}

func TestRecordingsAreGroupedByTheirWiring(t *testing.T) {
	listed, drawn := unconnected(2, 10, 0), unconnected(2, 10, 0)
	listed.Projections = []models.Projection{{Rule: models.EdgeList, Edges: []models.Edge{{Target: 1, Weight: 1}}}}
	drawn.Projections = []models.Projection{{Rule: models.Bernoulli, Probability: 0.5}}
	source := func(text string, seed uint64, trial int, m *models.Model) Source {
		return Source{Header: spikes.Header{Model: text, Seed: seed, Trial: trial}, Model: m}
	}
	for want, sources := range map[string][]Source{
		"[[0 2] [1 3]]": {source("a", 1, 0, nil), source("a", 2, 0, nil), source("b", 1, 0, nil),
			source("a", 2, 2, nil)},
		"[[0 1] [2]]": {source("a", 1, 0, listed), source("a", 2, 0, listed), source("b", 3, 0, drawn)},
		"[[0] [1]]":   {source("", 0, 0, nil), source("", 0, 0, nil)},
		"[[0 1]]":     {source("", 0, 0, nil), source("", 0, 2, nil)},
	} {
		if groups, err := GroupByNetwork(sources, true); fmt.Sprint(groups) != want {
			t.Errorf("the groups are %v, want %s; the error is %v", groups, want, err)
		}
	}
	_, err := GroupByNetwork([]Source{source("a", 1, 0, nil), source("b", 2, 0, nil)}, false)
	refuses(t, err, "different models")
}

func TestNoSpikeCountsTwice(t *testing.T) {
	run := func(trial int, start float64) Trial {
		trains := restamped(equalPoisson.record(1, 10, 2, 0), start-1, func(t float64) float64 { return t })
		trains.Model, trains.Seed, trains.Trial = "a", 5, trial
		return Trial{Trains: trains}
	}
	_, err := AnalyzeTrials(t.Context(), []Trial{run(0, 1), run(2, 1), run(1, 2)}, 1)
	refuses(t, err, "recording 1 and recording 3 have the same seed and trial")
	s, err := AnalyzeTrials(t.Context(), []Trial{run(0, 1), run(1, 3)}, 1)
	if err != nil || s.Networks != 1 || s.Trials != 2 {
		t.Fatalf("windows that only touch give %+v, %v", s, err)
	}
	_, err = Pool(s, analyzed(t, run(3, 1).Trains))
	refuses(t, err, "same seed")
}

func TestNetworksWeighTheSameWhateverTheirTrials(t *testing.T) {
	a := analyzedTrials(t, poisson("", 10, 0).trials(1, 50, 5, 2))
	b := analyzedTrials(t, poisson("", 20, 0).trials(2, 50, 1, 2))
	s, err := Pool(a, b)
	if err != nil {
		t.Fatal(err)
	}
	first, second, p := a.Populations[0].Rate.Value, b.Populations[0].Rate.Value, s.Populations[0]
	if s.Networks != 2 || s.Trials != 6 || !(math.Abs(p.Rate.Value-(first+second)/2) <= 1e-9) ||
		!(math.Abs(p.Rate.StdErr-(second-first)/2) <= 1e-9) {
		t.Errorf("%d trials of %d networks have the rate %+v", s.Trials, s.Networks, p.Rate)
	}
	near(t, "S(0)/ν", p.S0OverRate, 1)
}

func TestThePoolListsOnlySoManyNeurons(t *testing.T) {
	const size, networks = 8000, 4
	pooled := lognormal(t, 0, size, 2, 0.3, 0.5)
	for seed := uint64(1); seed < networks; seed++ {
		var err error
		if pooled, err = Pool(pooled, lognormal(t, seed, size, 2, 0.3, 0.5)); err != nil {
			t.Fatal(err)
		}
	}
	p := pooled.Populations[0]
	if len(p.Neurons) != 2*size || len(p.Rates) != networks*size ||
		!(math.Abs(stat.Mean(p.Rates, nil)-p.Rate.Value) <= 1e-9) {
		t.Errorf("%d neurons are listed, and %d rates", len(p.Neurons), len(p.Rates))
	}
}

func TestAWindowWithASwitchIsNotJudged(t *testing.T) {
	m := unconnected(2, 10, 0)
	m.Inputs[0].Active = models.Span{Start: 2, Stop: 3}
	refuses(t, CheckWindow(m, 1, 11), "the constant input to A starts at 2 s")
	refuses(t, CheckWindow(m, 2.5, 11), "--warmup 3s --duration 8s")
	_, err := ModelInWindows(m, []spikes.Span{{Start: 2, End: 3}, {Start: 3, End: 4}})
	refuses(t, err, "only one of the windows")
	if moved, err := ModelInWindows(m, []spikes.Span{{Start: 2, End: 3}}); err != nil || moved.Run.Warmup != 2 {
		t.Errorf("the model is %+v, with the error %v", moved, err)
	}
}

func TestValuesBuiltByHandWorkOrGiveAnError(t *testing.T) {
	s, nan := lognormal(t, 1, 500, 10, 0, 10), math.NaN()
	byHand := &theory.Prediction{Status: theory.Converged, Populations: []theory.Population{
		{Name: "A", Statistics: theory.Statistics{Rate: 10, S0OverRate: 1, TauC: nan}},
	}}
	c := compared(t, s, byHand)
	if len(c.Checks) != 4 || c.Count(Agrees) != 3 || c.find(TauC).Verdict != Inconclusive {
		t.Errorf("%+v", c.Checks)
	}
	if _, err := c.WriteCurves(t.TempDir()); err != nil {
		t.Error(err)
	}
	if paths, err := WritePredictedCurves(t.TempDir(), byHand); err != nil || len(paths) > 0 {
		t.Errorf("a prediction without curves gives %q, %v", paths, err)
	}

	filled := &Statistics{Populations: []Population{{Name: "A", Recorded: 5, Spectrum: Curve{X: []float64{1}}}}}
	second := func(_ any, err error) error { return err }
	for _, err := range []error{
		second(Compare(nil, byHand, Tolerances{})), second(Compare(s, nil, Tolerances{})),
		second(Compare(s, &theory.Prediction{}, Tolerances{})), second(Compare(filled, byHand, Tolerances{})),
		second(Pool(nil)), second(Pool(filled)), second(Analyze(t.Context(), nil, 1)),
		second(filled.WriteCurves(t.TempDir())), second(new(Comparison).WriteCurves(t.TempDir())),
		second(WritePredictedCurves(t.TempDir(), nil)), MatchModel(nil, nil), CheckWindow(nil, 0, 1),
	} {
		refuses(t, err, "")
	}
	if _, err := json.Marshal([]any{Comparison{}, filled}); err != nil {
		t.Error(err)
	}
}

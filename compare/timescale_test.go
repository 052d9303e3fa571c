package compare

import (
	"math"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/theory"
)

func TestTwoUndefinedTimescalesAgreeOnlyForPoissonTrains(t *testing.T) {
	s, known := analyzed(t, poisson("", 20, 0).record(1, 100, 10, 0)), predict(t, unconnected(100, 20, 0))
	unknown := &theory.Prediction{Status: theory.Converged, Populations: []theory.Population{{
		Name: s.Populations[0].Name, Statistics: theory.Statistics{Rate: 20, TauC: math.NaN(), S0OverRate: 1},
	}}}
	for p, want := range map[*theory.Prediction]Verdict{known: Agrees, unknown: Inconclusive} {
		if got := compared(t, s, p).find(TauC); got.Verdict != want || !strings.Contains(got.Note, "neither side") {
			t.Errorf("%+v, want %s", got, want)
		}
	}
}

func TestTheSourceOfATimescale(t *testing.T) {
	for _, c := range []struct {
		process
		want, note string
	}{
		{switching("", 10, 0, 0.8, 0.05, 0), "correlation", "but from a positive correlation in the spikes"},
		{gamma("", 10, 0, 4), "trough", "the trough of regular firing, in both"},
		{poisson("", 10, 0), "", "the trough of regular firing in the theory."},
	} {
		s := analyzed(t, c.record(1, 100, 10, 0))
		regular := &theory.Prediction{Status: theory.Converged, Populations: []theory.Population{{
			Name: s.Populations[0].Name, Statistics: theory.Statistics{Rate: 10, TauC: 0.04, S0OverRate: 0.25},
		}}}
		notes := strings.Join(compared(t, s, regular).Notes, " ")
		if got := s.Populations[0].TimescaleSource(); got != c.want || !strings.Contains(notes, c.note) {
			t.Errorf("the source is %q with the notes %q, want %q and %q", got, notes, c.want, c.note)
		}
	}
}

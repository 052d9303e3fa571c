package figures

import (
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// Unconnected GLM neurons are Poisson trains, and a network that is all but one population has that one's spectrum.
func TestTheSpectrumOfAWholeNetwork(t *testing.T) {
	for _, settings := range [][]string{{"J=0mV"}, {"N_I=1", "J=0.01mV"}} {
		m, err := models.Load("glm-exp", settings...)
		if err != nil {
			t.Fatal(err)
		}
		p, err := theory.Predict(t.Context(), m, theory.Options{})
		if err != nil || !p.HasPopulationSpectra() {
			t.Fatalf("%v has no spectra: %v", settings, err)
		}
		want := 1.0
		if len(settings) > 1 {
			want = p.PopulationSpectra(5, nil)[0]
		}
		// One neuron among 10,000 adds about 10⁻⁴.
		if got := wholeNetworkSpectrum(m, p, 5); !(math.Abs(got/want-1) < 1e-3) {
			t.Errorf("%v: got %g, want %g", settings, got, want)
		}
	}
}

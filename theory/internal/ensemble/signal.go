package ensemble

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// drawSignals returns m with a table in place of each random modulation, so that all cohorts get the same signal.
// That is drawn anew for each of some stretches, whose lengths are in steps.
//
// A recording holds only a few dozen of a signal's correlation times. So the signal gets exactly its spectrum over
// one recording, and only its phases are random.
func (e *Ensemble) drawSignals(m *models.Model, lengths []int, stream *random.Stream) *models.Model {
	drawn := *m
	drawn.Inputs, drawn.Populations = slices.Clone(m.Inputs), slices.Clone(m.Populations)
	period := e.window.duration()
	for _, signal := range field.SignalsOf(&drawn) {
		rows := 1 << int(math.Log2(min(100*period/min(signal.Tau, period), float64(2*e.window.steps()))))
		fft, coefficients := fourier.NewFFT(rows), make([]complex128, rows/2+1)
		var times, values []float64
		start := 0.0
		for _, steps := range lengths {
			for k := 1; k < rows/2; k++ {
				coefficients[k] = cmplx.Rect(math.Sqrt(signal.Spectrum(float64(k)/period)/period),
					2*math.Pi*stream.Uniform())
			}
			circle, end := fft.Sequence(nil, coefficients), start+float64(steps)*e.window.step
			for k, time := 0, start; time < end; k, time = k+1, time+period/float64(rows) {
				times, values = append(times, time), append(values, circle[k%rows])
			}
			start = end
		}
		replace := func(modulation **models.Modulation) {
			table := &models.Modulation{Kind: models.Table, Times: times}
			for _, x := range values {
				table.Factors = append(table.Factors, 1+(*modulation).Depth*x)
			}
			*modulation = table
		}
		clip := func(table *models.Modulation) {
			for k, factor := range table.Factors {
				table.Factors[k] = max(0, factor)
			}
		}
		for _, in := range signal.Inputs {
			if replace(&in.Modulation); in.Kind == models.Poisson || in.Conducts(&m.Populations[in.To].Neuron) {
				clip(in.Modulation)
			}
		}
		for _, source := range signal.Sources {
			n := &drawn.Populations[source].Neuron
			replace(&n.Modulation)
			clip(n.Modulation)
		}
	}
	return &drawn
}

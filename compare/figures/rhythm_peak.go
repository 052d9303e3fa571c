package figures

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/page"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// flank is the factor in frequency between a peak and the two points above which its height is measured.
const flank = 1.2

// addRhythmPeaks adds a row with the three highest peaks that a rhythm of the given frequency leaves in the simulated
// spectra of single neurons, and tests whether the mesoscopic closure has them.
func (s *maker) addRhythmPeaks(d *drawing, m *models.Model, all []panels.Pair, frequency float64) error {
	spectra, err := s.mesoscopicSpectra(m, all)
	if err != nil {
		return err
	}
	highest := slices.SortedFunc(slices.Values(all), func(p, q panels.Pair) int {
		return cmp.Compare(peakHeight(q.Spectrum, frequency).Value, peakHeight(p.Spectrum, frequency).Value)
	})[:3]
	var row []*chart.Panel
	for i, p := range highest {
		predicted := compare.Curve{X: p.Spectrum.X, Y: spectra[p.Name]}
		row = append(row, &chart.Panel{
			Title: p.Name, NoLegend: i > 0,
			X: panels.Between(panels.FrequencyAxis, 50, 120), Y: panels.Between(panels.SpectrumAxis, 0.98, 1.05),
			Layers: []chart.Layer{
				panels.Measured(p.Spectrum, 1, 1),
				chart.Line{Name: "theory", X: p.Spectrum.X, Y: p.Curves.Spectrum, Width: 0.8, Dashed: true},
				chart.Line{Name: string(theory.Mesoscopic), X: predicted.X, Y: predicted.Y, Color: chart.Series(1)},
			},
		})
		d.claims = append(d.claims, claimHeight("Beyond the paper: mesoscopic gives the single-neuron peak of "+p.Name,
			peakHeight(predicted, frequency).Value, peakHeight(p.Spectrum, frequency)))
	}
	d.rows = append(d.rows, chart.Grid(3, 100, row...)...)
	d.caption += fmt.Sprintf(" (i–k) The three highest peaks that the rhythm leaves in those spectra. A peak's height "+
		"is $S/ν$ at %.0f Hz, less its mean at %.0f and %.0f Hz.", frequency, frequency/flank, frequency*flank)
	return nil
}

// mesoscopicSpectra returns S/ν under that closure for each population, at the frequencies of its simulated spectrum.
func (s *maker) mesoscopicSpectra(m *models.Model, all []panels.Pair) (map[string][]float64, error) {
	return cached(s.cache, []any{m.Text(), s.Seed, theory.Mesoscopic}, func() (map[string][]float64, error) {
		p, err := montecarlo.PredictWith(s.ctx, m, theory.Mesoscopic,
			montecarlo.Options{Seed: s.Seed, Threads: s.Threads, Memory: s.Memory})
		if err != nil {
			return nil, err
		}
		if p.Status != theory.Converged {
			return nil, fmt.Errorf("the mesoscopic theory of %s has no solution: %s", m.Name, p.Reason)
		}
		spectra := map[string][]float64{}
		for i, q := range p.Populations {
			spectra[q.Name] = sample(all[i].Spectrum.X, func(f float64) float64 { return q.Spectrum(f) / q.Rate })
		}
		return spectra, nil
	})
}

// peakHeight returns by how much a curve lies above its two flanks, from its points nearest to them and to the peak.
// The interval takes the errors of the three points as independent.
func peakHeight(c compare.Curve, at float64) compare.Estimate {
	var height, margin float64
	for i, x := range []float64{at / flank, at, at * flank} {
		k, weight := 0, []float64{-0.5, 1, -0.5}[i]
		for j := range c.X {
			if math.Abs(c.X[j]-x) < math.Abs(c.X[k]-x) {
				k = j
			}
		}
		if height += weight * c.Y[k]; c.High != nil {
			margin = math.Hypot(margin, weight*(c.High[k]-c.Low[k])/2)
		}
	}
	return compare.Estimate{Value: height, StdErr: margin / 1.96, Low: height - margin, High: height + margin}
}

// claimHeight tests whether a simulated peak is roughly as high as a predicted one.
func claimHeight(statement string, predicted float64, measured compare.Estimate) Claim {
	return Claim{
		statement, fmt.Sprintf("height within %g%%", 100*roughly),
		page.Number(predicted) + ", simulation " + page.WithError(measured.Value, measured.StdErr),
		limits{predicted / (1 + roughly), predicted / (1 - roughly)}.judge(measured),
	}
}

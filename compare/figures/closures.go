package figures

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// closures draws Fig. 12.
func closures(s *maker) (*drawing, error) {
	intervals := &chart.Panel{
		X: panels.Logarithmic(panels.IntervalAxis),
		Y: panels.Between(panels.Logarithmic(panels.IntervalDensityAxis), 0.005, 10), NoLegend: true,
	}
	spectra := &chart.Panel{
		X: panels.Logarithmic(panels.FrequencyAxis), Y: panels.SpectrumAxis, Layers: []chart.Layer{chart.Rule{At: 1}},
	}

	var intervalDistances, spectrumDistances []compare.Estimate
	for _, e := range drivenExamples {
		var both [2]closureCurves
		for i, closure := range []theory.Closure{theory.Stratonovich, theory.RescaledHertz} {
			c, err := s.closureCurves(closure, e)
			if err != nil {
				return nil, err
			}
			both[i] = c

			line := chart.Line{Name: e.name(), Color: e.color, Width: 2.2}
			if closure == theory.RescaledHertz {
				line = chart.Line{Name: e.name() + ", rescaled Hertz", Unlisted: true, Width: 0.7}
			}
			line.X, line.Y = c.Times, c.Density
			intervals.Layers = append(intervals.Layers, line)
			line.X, line.Y = c.Frequencies, c.Spectrum
			spectra.Layers = append(spectra.Layers, line)
		}
		intervalDistances = append(intervalDistances,
			exact(floats.Distance(both[0].Survival, both[1].Survival, math.Inf(1))))
		spectrumDistances = append(spectrumDistances,
			exact(floats.Distance(both[0].Spectrum, both[1].Spectrum, math.Inf(1))))
	}
	spectra.Layers = append(spectra.Layers, chart.Line{Name: "rescaled Hertz", Width: 0.7})

	return &drawing{
		rows: chart.Grid(2, 130, intervals, spectra),
		caption: "The theory of the model lif-gp at the two inputs of Fig. 8g and h, with the full Stratonovich " +
			"closure in colour and the rescaled Hertz closure in black. (a) The density of interspike intervals, " +
			"averaged over neurons. (b) The spectrum.",
		claims: []Claim{
			claimAll("The two closures agree: Kolmogorov–Smirnov distance of the intervals", below(0.1), "", "examples",
				intervalDistances),
			claimAll("The two closures agree: largest distance of $S/ν$", below(0.1), "", "examples",
				spectrumDistances),
		},
	}, nil
}

// closureCurves are the curves that one closure gives. Times are in ms.
type closureCurves struct {
	Times, Density, Survival []float64
	Frequencies, Spectrum    []float64
}

func (s *maker) closureCurves(closure theory.Closure, e drivenExample) (closureCurves, error) {
	c := closureCurves{
		Times:       floats.LogSpan(make([]float64, 300), 15, 5000),
		Frequencies: floats.LogSpan(make([]float64, 150), 0.1, 300),
	}
	m, err := models.Load("lif-gp", e.settings()...)
	if err != nil {
		return c, err
	}
	return cached(s.cache, []any{m.Text(), closure, c}, func() (closureCurves, error) {
		p, err := s.solve(closure, m.Name, e.settings()...)
		if err != nil {
			return c, err
		}
		c.Density = sample(c.Times, func(ms float64) float64 { return p.ISIDensity(ms / 1e3) })
		c.Survival = sample(c.Times, func(ms float64) float64 { return meanSurvival(p, ms/1e3) })
		c.Spectrum = sample(c.Frequencies, func(f float64) float64 { return p.Spectrum(f) / p.Rate })
		return c, nil
	})
}

// meanSurvival returns the probability of an interval longer than t, averaged over neurons.
func meanSurvival(p *theory.Population, t float64) float64 {
	sum := 0.0
	for _, c := range p.Classes() {
		if c.Rate > 0 {
			sum += c.Weight * c.ISISurvival(t)
		}
	}
	return sum
}

package figures

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

var (
	inputRate = dimension{
		"nu_in", "Hz", 0.5, 2.5, chart.Axis{Label: chart.Math("input rate $ν_{in}$ (Hz)"), Column: "nu_in_hz"},
	}
	inputCV = dimension{"cv_in", "", 0.5, 1.5, chart.Axis{Label: chart.Math("CV$_{in}$"), Column: "cv_in"}}
)

// drivenExample is an input for which Figs. 8 and 12 show curves.
type drivenExample struct {
	rate, cv float64
	color    chart.Color
}

var drivenExamples = []drivenExample{{1.1, 0.7, chart.Red}, {1.9, 1.2, chart.Sky}}

func (e drivenExample) settings() []string {
	return []string{inputRate.setting(e.rate), inputCV.setting(e.cv)}
}

func (e drivenExample) name() string {
	return chart.Math(fmt.Sprintf("$ν_{in}$ = %g Hz, CV$_{in}$ = %g", e.rate, e.cv))
}

// drivenGrid simulates lif-gp over its inputs, and then at the examples.
func (s *maker) drivenGrid() (*grid[*outcome], []*outcome, error) {
	file, err := models.Open("lif-gp")
	if err != nil {
		return nil, nil, err
	}
	g, err := newGrid[*outcome](file, inputRate, inputCV, s.drivenPoints)
	if err != nil {
		return nil, nil, err
	}
	var settings [][]string
	for cell := range g.cells {
		settings = append(settings, g.settings(cell))
	}
	for _, e := range drivenExamples {
		settings = append(settings, e.settings())
	}
	outcomes := make([]*outcome, len(settings))
	err = s.each(len(settings), func(i int) error {
		defer s.meter.advance("simulating lif-gp", 1/float64(len(settings)))
		m, err := file.Resolve(append(settings[i], duration(s.drivenSeconds))...)
		if err == nil {
			outcomes[i], err = s.measure(m, experiment{Seed: validate.Seed(s.Seed, i)}, sim.Options{Threads: 1})
		}
		return err
	})
	return g, outcomes[copy(g.cells, outcomes):], err
}

// multipleTestFactor widens a 95% interval so that it holds for the largest of about a
// hundred numbers at once: 3.5 standard errors in place of 1.96.
const multipleTestFactor = 3.5 / 1.96

// absolute returns the size of a difference whose 95% interval has the given
// half-width. It serves claims that many differences are all small. One of many
// is often large by chance, so the interval is widened at its lower end.
func absolute(difference, halfWidth float64) compare.Estimate {
	size := math.Abs(difference)
	return compare.Estimate{Value: size, Low: max(0, size-multipleTestFactor*halfWidth), High: size + halfWidth}
}

// errorOf returns how far a simulated statistic lies from the theory.
func errorOf(statistic compare.Statistic) func(*outcome) compare.Estimate {
	return func(o *outcome) compare.Estimate {
		at := slices.IndexFunc(o.Checks, func(c compare.Check) bool { return c.Statistic == statistic })
		if at < 0 {
			return exact(math.NaN())
		}
		c := o.Checks[at]
		return absolute(c.Difference, (c.High-c.Low)/2)
	}
}

// spectrumError is the paper's measure: the largest distance between the two
// curves of S(f)/ν.
func spectrumError(o *outcome) compare.Estimate {
	p := &o.Populations[0]
	if len(p.Curves.Spectrum) == 0 {
		return exact(math.NaN())
	}
	var largest compare.Estimate
	for i, predicted := range p.Curves.Spectrum {
		e := absolute(p.Spectrum.Y[i]-predicted, (p.Spectrum.High[i]-p.Spectrum.Low[i])/2)
		largest = compare.Estimate{
			Value: max(largest.Value, e.Value), Low: max(largest.Low, e.Low), High: max(largest.High, e.High),
		}
	}
	return largest
}

// drivenNeurons draws Fig. 8.
func drivenNeurons(s *maker) (*drawing, error) {
	g, examples, err := s.drivenGrid()
	if err != nil {
		return nil, err
	}
	voltage, err := staticVoltage(g)
	if err != nil {
		return nil, err
	}
	var marks []chart.Layer
	intervals := &chart.Panel{
		X: panels.Between(panels.IntervalAxis, 0, 3000),
		Y: panels.Between(panels.Logarithmic(panels.IntervalDensityAxis), 0.005, 10),
	}
	spectra := &chart.Panel{
		X: panels.Logarithmic(panels.FrequencyAxis), Y: panels.SpectrumAxis, Layers: []chart.Layer{chart.Rule{At: 1}},
	}
	for i, e := range drivenExamples {
		marks = append(marks, chart.Points{
			Name: e.name(), Unlisted: true, X: []float64{e.rate}, Y: []float64{e.cv}, Marker: chart.Cross,
			Color: e.color,
		})
		p := &examples[i].Populations[0]
		intervals.Layers = append(intervals.Layers,
			overlay(e.name(), e.color, p.ISIDensity, 1e3, p.Curves.ISIDensity)...)
		spectra.Layers = append(spectra.Layers, overlay(e.name(), e.color, p.Spectrum, 1, p.Curves.Spectrum)...)
	}
	intervals.Layers, spectra.NoLegend = append(intervals.Layers, panels.Predicted(nil, nil)), true

	errorMap := func(label, column string, of func(*outcome) compare.Estimate) *chart.Panel {
		return heatMap(g, chart.Axis{Label: chart.Math(label), Column: column, Zero: true},
			func(o *outcome) float64 { return of(o).Value }, marks...)
	}
	noise := heatMap(g, chart.Axis{Label: chart.Math("$σ_U$/($θ$ − $μ_U$)"), Column: "relative_noise"},
		func(o *outcome) float64 { return 1 / o.Regime.ThresholdDistance })
	return &drawing{
		rows: chart.Grid(2, 95, voltage, noise,
			errorMap("error of $ν$ (Hz)", "rate_error_hz", errorOf(compare.Rate)),
			errorMap("error of $σ_ν$ (Hz)", "rate_sd_error_hz", errorOf(compare.RateSD)),
			errorMap("ISI: KS distance", "isi_distance", errorOf(compare.ISIDistance)),
			errorMap("largest error of $S/ν$", "spectrum_distance", spectrumError),
			intervals, spectra),
		caption: fmt.Sprintf("The model lif-gp: at each of %d inputs, %g unconnected neurons simulated for %g s. "+
			"(a) The time-averaged free voltage: its mean and its standard deviation across neurons. (b) The "+
			"voltage's fluctuation over its distance to threshold. (c–f) Absolute differences between theory and "+
			"simulation, which include the simulation's noise, in the rate, its spread across neurons, the "+
			"distribution of the pooled intervals and the scaled spectrum. (g, h) Intervals and spectra at the two "+
			"crosses, with 95%% bands. At the lowest input rate the mean voltage is at threshold, where the theory "+
			"does not apply; the claims leave those points out.",
			len(g.cells), parameter(g.model, "N"), s.drivenSeconds),
		claims: drivenClaims(g),
	}, nil
}

// overlay returns a simulated curve in a colour, with the theory over it in black.
func overlay(name string, c chart.Color, measured compare.Curve, xFactor float64, predicted []float64) []chart.Layer {
	simulated := panels.Measured(measured, xFactor, 1)
	simulated.Name, simulated.Color = name, c
	return []chart.Layer{
		simulated, chart.Line{Name: name + ", theory", Unlisted: true, X: simulated.X, Y: predicted, Width: 0.7},
	}
}

// staticVoltage draws the time-averaged voltage, which does not depend on the input's CV.
func staticVoltage(g *grid[*outcome]) (*chart.Panel, error) {
	var mean, sd []float64
	for _, rate := range g.xs {
		m, err := models.Load(g.model.Name, g.x.setting(rate))
		if err != nil {
			return nil, err
		}
		mu, variance := m.Inputs[0].Mean.Moments()
		mean, sd = append(mean, mu), append(sd, math.Sqrt(variance))
	}
	axis := chart.Axis{Label: "free voltage (mV)", Column: "voltage_mv"}
	return &chart.Panel{X: g.x.axis, Y: axis, Layers: []chart.Layer{
		chart.Line{
			Name: "± SD across neurons", X: g.xs, Y: mean, Color: chart.Blue, Width: 0.1,
			Low:  floats.SubTo(make([]float64, len(sd)), mean, sd),
			High: floats.AddTo(make([]float64, len(sd)), mean, sd),
		},
		chart.Line{Name: chart.Math("mean $μ_U$"), X: g.xs, Y: mean, Color: chart.Orange, Width: 1.3},
		chart.Rule{Name: chart.Math("threshold $θ$"), At: parameter(g.model, "theta"), Dashed: true, Width: 0.8},
	}}, nil
}

func drivenClaims(g *grid[*outcome]) []Claim {
	collect := func(of func(*outcome) compare.Estimate, keep func(cv float64, o *outcome) bool) []compare.Estimate {
		var estimates []compare.Estimate
		for cell, o := range g.cells {
			if _, cv := g.at(cell); o.Status == theory.Converged && keep(cv, o) {
				estimates = append(estimates, of(o))
			}
		}
		return estimates
	}
	everywhere := func(float64, *outcome) bool { return true }
	moderate := func(cv float64, _ *outcome) bool { return cv > 0.6 && cv < 1.3 }
	inside := func(cv float64, o *outcome) bool { return moderate(cv, o) && o.Regime.ThresholdDistance >= 1 }
	return []Claim{
		claimAll("The error of the rate is below 1 Hz", below(1), "Hz", "points",
			collect(errorOf(compare.Rate), everywhere)),
		claimAll("The error of the rate spread is below 0.3 Hz", below(0.3), "Hz", "points",
			collect(errorOf(compare.RateSD), everywhere)),
		claimAll("The spectra lie within 0.1 for 0.6 < CV$_{in}$ < 1.3", below(0.1), "", "points",
			collect(spectrumError, moderate)),
		claimAll("The same, away from the edge of the fluctuation-driven regime, taken as $θ$ − $μ_U$ ≥ $σ_U$",
			below(0.1), "", "points", collect(spectrumError, inside)),
	}
}

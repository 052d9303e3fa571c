package figures

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/chart"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// dimension is a parameter of a model and the range over which it varies.
type dimension struct {
	name, unit  string
	first, last float64
	axis        chart.Axis // a logarithmic one spaces the values likewise
}

func (d dimension) values(n int) []float64 {
	values := floats.Span(make([]float64, n), d.first, d.last)
	if d.axis.Log {
		floats.LogSpan(values, d.first, d.last)
	}
	for i, v := range values { // 0.7 and not 0.7000000000000001
		values[i] = math.Round(v*1e9) / 1e9
	}
	return values
}

func (d dimension) setting(value float64) string {
	return fmt.Sprintf("%s=%g%s", d.name, value, d.unit)
}

// grid holds a result for each pair of values of two parameters.
type grid[T any] struct {
	model  *models.Model // with the parameters at their defaults
	x, y   dimension
	xs, ys []float64
	cells  []T // x runs fastest
}

func newGrid[T any](file *models.File, x, y dimension, n int) (*grid[T], error) {
	m, err := file.Resolve()
	return &grid[T]{model: m, x: x, y: y, xs: x.values(n), ys: y.values(n), cells: make([]T, n*n)}, err
}

func (g *grid[T]) at(cell int) (x, y float64) { return g.xs[cell%len(g.xs)], g.ys[cell/len(g.xs)] }

func (g *grid[T]) settings(cell int) []string {
	x, y := g.at(cell)
	return []string{g.x.setting(x), g.y.setting(y)}
}

// solved is the result at a point where the theory may have no solution.
type solved interface{ status() theory.Status }

func (p point) status() theory.Status    { return p.Status }
func (o *outcome) status() theory.Status { return o.Status }

var maskNames = map[theory.Status]string{
	theory.Converged:     "",
	theory.Diverged:      "rate diverges",
	theory.NotConverged:  "no solution found",
	theory.NotApplicable: "theory does not apply",
}

// cellValues returns a number for each cell, and NaN where there is no solution.
func cellValues[T solved](g *grid[T], of func(T) float64) []float64 {
	values := make([]float64, len(g.cells))
	for i, cell := range g.cells {
		if values[i] = math.NaN(); cell.status() == theory.Converged {
			values[i] = of(cell)
		}
	}
	return values
}

// defined returns the values that are not NaN, in rising order.
func defined(values []float64) []float64 {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	slices.Sort(values)
	return values
}

// quantile returns the value below which a share of the defined values lies.
func quantile(values []float64, share float64) float64 {
	if values = defined(values); len(values) == 0 {
		return math.NaN()
	}
	return values[int(math.Round(share*float64(len(values)-1)))]
}

// heatMap draws a number over a grid, with further layers on top.
func heatMap[T solved](g *grid[T], bar chart.Axis, of func(T) float64, over ...chart.Layer) *chart.Panel {
	h := chart.HeatMap{X: g.xs, Y: g.ys, Z: cellValues(g, of), Bar: bar}
	for _, cell := range g.cells {
		h.Mask = append(h.Mask, maskNames[cell.status()])
	}
	return &chart.Panel{X: g.x.axis, Y: g.y.axis, Layers: append([]chart.Layer{h}, over...)}
}

// defaultMark marks the model's own parameters on a map of the grid.
func (g *grid[T]) defaultMark(name string) chart.Points {
	return chart.Points{
		Name: name, Marker: chart.Cross, Color: chart.Orange, Radius: 3,
		X: []float64{parameter(g.model, g.x.name)}, Y: []float64{parameter(g.model, g.y.name)},
	}
}

// point is the prediction for the first population at one point of a scan.
type point struct {
	Status theory.Status
	theory.Statistics
	TauInf, Gain, LoopGain float64
}

func rateOf(p point) float64   { return p.Rate }
func tauCOf(p point) float64   { return 1e3 * p.TauC }
func tauInfOf(p point) float64 { return 1e3 * p.TauInf }

// scan solves the theory of a built-in model on a grid of n by n points, as one
// step of a figure. The cache keeps it row by row.
func (s *maker) scan(name string, x, y dimension, n int) (*grid[point], error) {
	file, err := models.Open(name)
	if err != nil {
		return nil, err
	}
	g, err := newGrid[point](file, x, y, n)
	if err != nil {
		return nil, err
	}
	return g, s.each(n, func(row int) error {
		defer s.meter.advance("solving "+name, 1/float64(n))
		var settings [][]string
		for i := range n {
			settings = append(settings, g.settings(row*n+i))
		}
		points, err := cached(s.cache, []any{g.model.Text(), settings}, func() ([]point, error) {
			return s.solveAll(file, settings)
		})
		copy(g.cells[row*n:], points)
		return err
	})
}

func (s *maker) solveAll(file *models.File, settings [][]string) ([]point, error) {
	points := make([]point, len(settings))
	for i := range settings {
		m, err := file.Resolve(settings[i]...)
		if err != nil {
			return nil, err
		}
		prediction, err := theory.Predict(s.ctx, m, theory.Options{Steps: theory.StepCurves})
		if err != nil {
			return nil, err
		}
		if points[i].Status = prediction.Status; prediction.Status == theory.Converged {
			p := prediction.Populations[0]
			points[i] = point{prediction.Status, p.Statistics, p.TauInf, p.Gain, p.LoopGain}
		}
	}
	return points, nil
}

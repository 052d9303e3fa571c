// Package study holds what sweeps and datasets share: the points in a model's
// parameter space, and the columns that describe a point's results.
package study

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spikefield/spikefield"
	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/montecarlo"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/version"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// MaxUnits limits the points of a sweep and the simulations of a dataset.
const MaxUnits = 1_000_000

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, compare.ErrInput} }

// Inputf returns an error that is [compare.ErrInput].
func Inputf(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// Plan is a list of variants of a model.
type Plan struct {
	Base   *models.Model // with the settings, and nothing varied
	Axes   []Axis
	Points int

	file     *models.File
	settings []string
	taken    map[string]bool // the names that are set or varied
	table    *pointTable     // nil unless the first axes are its columns
	random   bool
	seed     uint64
}

// NewPlan lays a grid over the axes, of which the last varies fastest. If samples
// is positive, it draws that many points instead.
func NewPlan(file *models.File, settings, vary []string, samples int, seed uint64) (*Plan, error) {
	if file == nil {
		return nil, Inputf("there is no model to vary")
	}
	base, err := file.Resolve(settings...)
	if err != nil {
		return nil, err
	}
	p := &Plan{Base: base, Points: 1, file: file, settings: slices.Clone(settings), random: samples != 0, seed: seed}
	taken := map[string]bool{}
	p.taken = taken
	for _, setting := range settings {
		name, _, _ := strings.Cut(setting, "=")
		taken[strings.TrimSpace(name)] = true
	}
	for _, text := range vary {
		a, err := ParseAxis(text)
		switch {
		case err != nil:
			return nil, Inputf("--vary %s: %w", text, err)
		case taken[a.Name]:
			return nil, Inputf("--vary %s: %s is set or varied already", text, a.Name)
		case a.Open && !p.random:
			return nil, Inputf("--vary %s needs the number of values, as in FIRST:LAST:COUNT", text)
		}
		taken[a.Name], p.Axes = true, append(p.Axes, a)
		if p.Points *= len(a.Values); p.random {
			p.Points = samples
		}
		if p.Points < 1 || p.Points > MaxUnits {
			return nil, Inputf("there would be %d points or more, and the limit is %d", p.Points, MaxUnits)
		}
	}
	if p.random && len(p.Axes) == 0 {
		return nil, Inputf("random points need a parameter to --vary")
	}
	return p, nil
}

// Values returns the value of each axis at a point.
func (p *Plan) Values(point int) []float64 {
	values := make([]float64, len(p.Axes))
	for i, rest := len(p.Axes)-1, point; i >= 0; i-- {
		if a := &p.Axes[i]; p.random {
			values[i] = a.draw(p.seed, point)
		} else if p.table != nil && i < len(p.table.axes) {
			values[i] = a.Values[rest]
		} else {
			values[i], rest = a.Values[rest%len(a.Values)], rest/len(a.Values)
		}
	}
	return values
}

func (p *Plan) varied(point int) []string {
	var settings []string
	for i, value := range p.Values(point) {
		settings = append(settings, p.Axes[i].setting(value))
	}
	return settings
}

// Model returns the model at a point.
func (p *Plan) Model(point int) (*models.Model, error) {
	return p.file.Resolve(slices.Concat(p.settings, p.varied(point))...)
}

// At adds a point's parameters to an error.
func (p *Plan) At(point int, err error) error {
	if err == nil || len(p.Axes) == 0 {
		return err
	}
	if err = fmt.Errorf("at %s: %w", strings.Join(p.varied(point), ", "), err); p.table != nil {
		return fmt.Errorf("%s: %w", p.table.at(p.rowOf(point)), err)
	}
	return err
}

// Seed returns a seed that depends on the point's values, not on its place in the
// list. It has 48 bits, which programs that hold all numbers as floats keep exact.
func (p *Plan) Seed(point, realization int) uint64 {
	varied := p.varied(point)
	if slices.Sort(varied); p.table != nil && p.table.repeats[p.rowOf(point)] > 0 {
		varied = append(varied, fmt.Sprint("repeat ", p.table.repeats[p.rowOf(point)]))
	}
	return hash(fmt.Sprintf("seed %d %d %s", p.seed, realization, strings.Join(varied, ","))) >> 16
}

// Identity is the part of a job's settings that sweeps and datasets share.
type Identity struct {
	Program      string             `json:"program"`
	SourceSHA256 string             `json:"source_sha256"` // of the program
	Model        string             `json:"model"`
	ModelSHA256  string             `json:"model_sha256"`
	SideFiles    map[string]string  `json:"side_files,omitempty"`
	Duration     float64            `json:"duration_s"`
	Vary         []string           `json:"vary"`
	Points       string             `json:"points_sha256,omitempty"` // of [Plan.PointsText]
	Seed         uint64             `json:"seed"`
	Closure      theory.Closure     `json:"closure"` // empty if each point takes its own default
	Effort       float64            `json:"effort,omitempty"`
	Tolerances   compare.Tolerances `json:"tolerances"`
}

// Identify returns the identity of a job on this plan. It fills in the defaults, so that stating one changes nothing.
func (p *Plan) Identify(vary []string, closure theory.Closure, effort float64, t compare.Tolerances,
) (id Identity, err error) {
	id = Identity{
		Program: version.Program, SourceSHA256: spikefield.SourceSHA256(),
		Model: p.Base.Name, ModelSHA256: batch.Checksum([]byte(p.Base.Text())), SideFiles: map[string]string{},
		Duration: p.Base.Run.Duration, Vary: append([]string{}, vary...), Seed: p.seed, Closure: closure,
		Effort: effort, Points: p.pointsChecksum(),
	}
	for _, f := range p.Base.SideFiles() {
		id.SideFiles[f.Name] = f.SHA256
	}
	if closure == "" {
		id.Closure = p.DefaultClosure()
	}
	if _, err := closure.Resolve(p.Base); err != nil {
		return id, Inputf("%w", err)
	}
	if err := CheckEffort(effort); err != nil {
		return id, err
	}
	id.Tolerances, err = t.Resolve()
	return id, err
}

// CheckEffort refuses an effort that no closure takes, before any work is done. Zero stands for the default.
func CheckEffort(effort float64) error {
	if !(effort >= 0 && effort <= 100) {
		return Inputf("the effort must lie above 0 and be at most 100, not %g", effort)
	}
	return nil
}

// DefaultClosure returns the closure that the points take when none is named. It is empty if they take different ones,
// as they do along an axis that starts at τ_s = 0.
func (p *Plan) DefaultClosure() theory.Closure {
	of := func(m *models.Model) theory.Closure {
		closure, _ := theory.Closure("").Resolve(m) // an unknown name is reported by Identify
		return closure
	}
	closure := of(p.Base)
	for _, a := range p.Axes {
		for _, end := range []float64{slices.Min(a.Values), slices.Max(a.Values)} {
			if m, err := p.file.Resolve(append(slices.Clone(p.settings), a.setting(end))...); err == nil &&
				of(m) != closure {
				return ""
			}
		}
	}
	return closure
}

// Predict solves the theory at one point of the job.
func (id *Identity) Predict(ctx context.Context, m *models.Model, with Resources) (*theory.Prediction, error) {
	return montecarlo.PredictWith(ctx, m, id.Closure, id.simulation(with))
}

func (id *Identity) simulation(with Resources) montecarlo.Options {
	return montecarlo.Options{Seed: id.Seed, Effort: id.Effort, Threads: with.Threads, Memory: with.Memory}
}

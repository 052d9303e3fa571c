package fit

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// z95 is the half width of a 95% interval, in standard deviations.
const z95 = 1.96

// A goal is a target as the search sees it.
type goal struct {
	Target
	row        statistic.Row
	population int
	size       float64 // of which tolerances and errors are shares: the wanted value, unless that is near zero

	measured bool
	noise    float64 // the standard error of the measurement, as a share
	oneWired bool    // it comes from one network, so noise lacks the spread between wirings
}

// miss returns by how much a value exceeds the wanted one. For a small difference that is a share of the goal's size.
// A large one counts by its logarithm, which still shows the way where a network is nearly silent.
func (g *goal) miss(x float64) float64 {
	knee := 1e-3 * g.size
	if g.size > math.Abs(g.Wanted) {
		knee = g.size
	}
	return (math.Asinh(x/knee) - math.Asinh(g.Wanted/knee)) * math.Hypot(g.Wanted, knee) / g.size
}

// errorShares are the standard deviations by which the right parameters may still miss a measured goal.
type errorShares struct{ noise, wiring, theory float64 }

// errors returns those of a goal under a prediction. The theory's own follow its record in docs/theory.md: half the
// default tolerance, and twice that for each reason to expect worse.
func (g *goal) errors(p *theory.Prediction) errorShares {
	e := errorShares{noise: g.noise, theory: 0.05}
	if g.row.Tolerance == statistic.OfRate {
		e.theory = 0.025
	}
	if p == nil || p.Status != theory.Converged {
		return e
	}
	q := &p.Populations[g.population]
	if g.oneWired {
		e.wiring = g.row.Predict(&q.WiringSD) / max(g.row.Predict(q), g.size/2)
		if math.IsNaN(e.wiring) {
			e.wiring = q.WiringSD.Rate / q.Rate
		}
		if math.IsNaN(e.wiring) {
			e.wiring = unknownWiring
		}
	}
	formula := p.Closure == theory.ClosedForm
	for _, worse := range []bool{
		!formula && g.Statistic == compare.TauC, !formula && !simulates(p.Closure), g.isDoubted(p),
	} {
		if worse {
			e.theory *= 2
		}
	}
	e.theory = math.Hypot(e.theory, g.stdErr(p))
	return e
}

// unknownWiring stands in where the theory cannot predict the spread between wirings. Networks of a few thousand
// neurons have about that much.
const unknownWiring = 0.05

// stdErr returns that of a prediction from simulated neurons, as a share.
func (g *goal) stdErr(p *theory.Prediction) float64 {
	q := &p.Populations[g.population]
	if e := g.row.Predict(&q.StdErr) / max(g.row.Predict(q), g.size); e > 0 {
		return e
	}
	return 0
}

// luck returns the standard deviation, in the goal's unit, by which its recording differs from the average network.
func (g *goal) luck(p *theory.Prediction) float64 {
	const largestWiring = 0.25 // so that a fragile state does not meet every goal
	e := g.errors(p)
	return g.size * math.Hypot(e.noise, min(e.wiring, largestWiring))
}

// allowed returns the largest difference from the wanted value at which the goal is met.
func (g *goal) allowed(p *theory.Prediction) float64 { return g.Tolerance + z95*g.luck(p) }

// scale returns the miss that counts as one standard deviation.
func (g *goal) scale(p *theory.Prediction) float64 {
	if !g.measured {
		return g.Tolerance / g.size / z95
	}
	e := g.errors(p)
	return math.Sqrt(e.noise*e.noise + e.wiring*e.wiring + e.theory*e.theory)
}

func (g *goal) predicted(p *theory.Prediction) float64 {
	if p.Status != theory.Converged {
		return math.NaN()
	}
	return g.row.Predict(&p.Populations[g.population])
}

func (g *goal) isMet(p *theory.Prediction) bool {
	return math.Abs(g.predicted(p)-g.Wanted) <= g.allowed(p)
}

// isDoubted reports whether a warning concerns the goal. If kinds are given, only those count.
func (g *goal) isDoubted(p *theory.Prediction, kinds ...theory.WarningKind) bool {
	return slices.ContainsFunc(p.Warnings, func(w theory.Warning) bool {
		return (kinds == nil || slices.Contains(kinds, w.Kind)) &&
			slices.Contains(w.StatisticsOf(g.Population), g.row.Key)
	})
}

func (j *job) readGoals() error {
	for _, text := range j.Targets {
		g, err := j.readTarget(text)
		if err != nil {
			return study.Inputf("--target %s: %w", text, err)
		}
		j.goals = append(j.goals, g)
	}
	if j.Like != nil {
		if err := j.readLike(); err != nil {
			return err
		}
	}
	j.steps = theory.StepSolve
	for _, g := range j.goals {
		if _, solved := statistic.Field[float64](&theory.Statistics{}, g.row.Predicted); !solved {
			j.steps |= theory.StepCurves
		}
		if g.row.Key == statistic.PopulationPeak || g.row.Predicted == "SharedRateShift" {
			j.steps |= theory.StepDiagnostics
		}
	}
	return nil
}

func (j *job) populationNames() (names []string) {
	for _, p := range j.base.Populations {
		names = append(names, p.Name)
	}
	return names
}

func (j *job) hasGoal(population, key string) bool {
	return slices.ContainsFunc(j.goals, func(g goal) bool { return g.Population == population && g.row.Key == key })
}

func (j *job) newGoal(population string, row statistic.Row, wanted, size float64) goal {
	share, nan := j.Tolerances.Other, math.NaN()
	if row.Tolerance == statistic.OfRate {
		share = j.Tolerances.Rate
	}
	return goal{
		Target: Target{
			Population: population, Statistic: compare.Statistic(row.Key), Wanted: wanted, Tolerance: share * size,
			Simulation: nan, StdErr: nan,
		},
		row: row, population: slices.Index(j.populationNames(), population), size: size,
	}
}

func (j *job) readTarget(text string) (goal, error) {
	equals := strings.LastIndex(text, "=")
	dot := strings.LastIndex(text[:max(equals, 0)], ".")
	if dot < 0 {
		return goal{}, fmt.Errorf("write POPULATION.KEY=VALUE, as in %s.rate_hz=5", j.base.Populations[0].Name)
	}
	population, key := strings.TrimSpace(text[:dot]), strings.TrimSpace(text[dot+1:equals])
	var keys []string
	for _, row := range statistic.Where(statistic.Row.IsPredicted) {
		keys = append(keys, row.Key)
	}
	row := statistic.Find(key)
	wanted, err := readValue(text[equals+1:], row.Unit)
	switch {
	case !slices.Contains(j.populationNames(), population):
		err = fmt.Errorf("%s has no population %q; %s", j.base.Name, population,
			suggest.Hint(population, j.populationNames()))
	case !row.IsPredicted():
		err = fmt.Errorf("the theory predicts no statistic %q; %s", key, suggest.Hint(key, keys))
	case j.hasGoal(population, key):
		err = fmt.Errorf("%s.%s has a target already", population, key)
	case err == nil && (wanted == 0 || wanted < 0 && row.Predicted != "SharedRateShift"):
		err = fmt.Errorf("the %s must lie above 0, since its tolerance is a share of it", row.Label)
	}
	return j.newGoal(population, row, wanted, math.Abs(wanted)), err
}

// readValue reads a plain number as one in the given unit, and converts one that has a unit.
func readValue(text, unit string) (float64, error) {
	if x, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && !math.IsNaN(x-x) {
		return x, nil
	}
	q, err := models.ParseQuantity(text)
	if err != nil {
		return 0, err
	}
	return q.In(unit)
}

// readLike makes a goal of each number that gets a verdict, if the recording tells it.
func (j *job) readLike() error {
	for i := range j.Like.Populations {
		p := j.Like.Populations[i]
		if p.Recorded == 0 {
			continue
		}
		if len(j.Like.Populations) == 1 && p.Name == "all" && !slices.Contains(j.populationNames(), p.Name) {
			bySize := func(a, b models.Population) int { return a.Size - b.Size }
			p.Name = slices.MaxFunc(j.base.Populations, bySize).Name
			j.notes = append(j.notes, "The recording names no population, so its neurons are taken to be of the "+
				"largest, "+p.Name+". To choose another, write --like NAME=FILE.")
		}
		if !slices.Contains(j.populationNames(), p.Name) {
			return study.Inputf("the spikes have a population %q, but the model has only %s; name it as in "+
				"--like %s=FILE, or with --populations", p.Name, strings.Join(j.populationNames(), ", "),
				j.base.Populations[0].Name)
		}
		var lacking []string
		isSource := !j.base.Populations[slices.Index(j.populationNames(), p.Name)].Neuron.Has(models.TakesInput)
		for _, row := range statistic.Where(statistic.Row.IsCheckedNumber) {
			if j.hasGoal(p.Name, row.Key) || isSource && row.Key != statistic.Rate {
				continue
			}
			if g, ok := j.measuredGoal(&p, row); ok {
				j.goals = append(j.goals, g)
			} else {
				lacking = append(lacking, row.Label)
			}
		}
		if lacking != nil {
			j.notes = append(j.notes, "The recording of "+p.Name+" does not tell these, so they are no targets: "+
				strings.Join(lacking, ", ")+".")
		}
	}
	if len(j.goals) == 0 {
		return study.Inputf("the spikes are too few to give any target")
	}
	return nil
}

func (j *job) measuredGoal(p *compare.Population, row statistic.Row) (goal, bool) {
	e := p.Number(compare.Statistic(row.Key))
	sd, size := (e.High-e.Low)/(2*z95), e.Value
	switch row.Key { // these can be zero, and then have the floors of the theory's record
	case statistic.RateSD:
		size = max(size, p.Rate.Value/4)
	case statistic.S0OverRate:
		size = max(size, 0.1)
	}
	lags := p.Autocorrelation.X
	outlasts := row.NeedsAllLags && len(lags) > 0 && lags[len(lags)-1] < 3*p.TauC.Value
	g := j.newGoal(p.Name, row, e.Value, size)
	g.measured, g.noise, g.oneWired = true, sd/size, j.Like.Networks == 1
	return g, size > 0 && g.noise < 1 && !outlasts
}

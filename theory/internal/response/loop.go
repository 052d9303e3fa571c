package response

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// MaxPopulations bounds the networks whose Loop is analysed. Like populations each count.
const MaxPopulations = 1024

// Loop is the feedback between the activities of whole populations. Each activity x is its
// neurons' own noise plus their linear response to the others, x = noise + W x (Brunel and
// Hakim 1999; Lindner, Doiron and Longtin 2005). Here the noise and the response are those of
// the self-consistent state.
//
// A Loop is safe for concurrent use.
type Loop struct {
	net    *field.Network
	paths  []field.Path
	into   [][]int // the paths into each population
	groups []loopGroup
	// delays are those of the paths, each once, and delayOf tells each path's.
	delays  []*field.Delay
	delayOf []int
	// slow is, for each path and current, half the rise of the free voltage's variance for a unit rise of
	// the source's rate that comes from the source's autocorrelation.
	slow [][field.MaxCurrents]float64

	// Each population has one or two activities, as closure.Plain and closure.ByRate define
	// them. The second is measured in units of the spread of the rates.
	activities int

	// loopOf numbers the populations as field.Network.Loops does. It is nil unless spectra.within is needed.
	loopOf []int
}

// Trains describes the spike trains of a group's neurons.
type Trains struct {
	Rate     float64
	Spectrum func(f float64) float64 // of one neuron, averaged over the group
}

type loopGroup struct {
	Trains
	*closure.Susceptibility
	taus  []float64
	units [closure.Activities]float64
}

// newLoop linearizes the state that s evaluated last, in which each group fires the given trains, gets
// the given shots and shares the given voltage.
func newLoop(s *solve.System, trains []Trains, shots []field.Shots, shared []closure.Fluctuation) *Loop {
	l := &Loop{net: s.Net, paths: s.Net.Paths(), into: make([][]int, len(s.Net.GroupOf)), activities: 1}
	l.groups = parallel.Map(len(trains), func(i int) loopGroup {
		beyond := closure.BeyondGaussian{Shared: shared[i], Shots: shots[i]}
		return loopGroup{
			Trains: trains[i], Susceptibility: s.Neurons[i].Susceptibility(&s.Inputs[i], trains[i].Rate, beyond),
			taus: s.Net.Groups[i].SynapticTimes(), units: [...]float64{1, 1},
		}
	})
	for i := range l.groups {
		own := &l.groups[i]
		if spread := math.Sqrt(own.WhiteNoise[2]); spread > 1e-6*own.Rate {
			l.activities, own.units[closure.ByRate] = closure.Activities, spread
		}
	}
	l.slow = make([][field.MaxCurrents]float64, len(l.paths))
	product, known := s.Lags.NewCurve(), map[*field.Delay]int{}
	for i, path := range l.paths {
		if _, found := known[path.Delay]; !found {
			known[path.Delay], l.delays = len(l.delays), append(l.delays, path.Delay)
		}
		l.delayOf, l.into[path.To] = append(l.delayOf, known[path.Delay]), append(l.into[path.To], i)
		source, target := s.Net.GroupOf[path.From], s.Net.GroupOf[path.To]
		if from := &l.groups[source]; from.Rate > field.NegligibleRate && !s.Net.Groups[target].Classical {
			for current := range l.groups[target].taus {
				floats.MulTo(product, s.Neurons[target].WhiteResponse(current), s.Sources[source].Correlation)
				half, power := path.Dynamic[current]*s.Lags.Integral(product), from.BumpPower
				if half < 0 {
					power = from.DipPower
				}
				l.slow[i][current] = half * power / from.Rate
			}
		}
	}
	return l
}

func (l *Loop) populations() int { return len(l.net.GroupOf) }

func (l *Loop) groupOf(population int) *loopGroup { return &l.groups[l.net.GroupOf[population]] }

// index returns the row of one activity of a population.
func (l *Loop) index(population, activity int) int { return activity*l.populations() + population }

// point is the loop at one complex frequency s: activities change as exp(st).
type point struct {
	s         complex128
	responses []closure.Response // by group
	delays    []complex128       // the transforms of Loop.delays
}

func (l *Loop) at(s complex128) *point {
	p := &point{s: s, responses: make([]closure.Response, len(l.groups)), delays: make([]complex128, len(l.delays))}
	for i, g := range l.groups {
		p.responses[i] = g.At(s)
	}
	for i, delay := range l.delays {
		p.delays[i] = delay.Transform(s)
	}
	return p
}

// lowestFrequency, in Hz, stands in for zero, where the formulas of the response are 0/0.
const lowestFrequency = 1e-3

func (l *Loop) atFrequency(f float64) *point {
	return l.at(complex(0, 2*math.Pi*max(f, lowestFrequency)))
}

// transmission tells how a change of a source's activity changes the input of a target.
type transmission struct {
	mean, variance complex128 // of the free voltage, before the membrane has filtered them
	// static is the change's covariance with the static input across targets, for each activity.
	static [closure.Activities]complex128
	slow   complex128 // its covariance with the slow fluctuations of the input
}

// transmit returns the transmission of a path, through its delays and its synapses.
func (l *Loop) transmit(p *point, path int) (t transmission) {
	c := &l.paths[path]
	target := l.groupOf(c.To)
	var private complex128
	for current, tau := range target.taus {
		filter := p.delays[l.delayOf[path]] / (1 + p.s*complex(tau, 0))
		t.mean += filter * complex(c.Means[current], 0)
		t.variance += filter * complex(c.Dynamic[current]*target.VariancePerDensity[current], 0)
		t.slow += filter * complex(l.slow[path][current], 0)
		private += filter * complex(c.Private[current], 0)
	}
	t.variance *= p.responses[l.net.GroupOf[c.To]].JumpFactor(c.Jump)
	if source := l.groupOf(c.From); c.PrivateVariance() > 0 && !l.net.Groups[l.net.GroupOf[c.To]].Classical {
		t.static[closure.Plain] = private * complex(c.Static/c.PrivateVariance()*source.Rate, 0)
		t.static[closure.ByRate] = private * complex(source.units[closure.ByRate], 0)
	}
	return t
}

// eachEntry calls add with what one path contributes to W, in two parts: one grows in
// proportion to the path's weights, and the other with their square.
func (l *Loop) eachEntry(p *point, path int, t *transmission, add func(row, column int, linear, quadratic complex128)) {
	c := &l.paths[path]
	r := &p.responses[l.net.GroupOf[c.To]]
	for k := range l.activities {
		row, scale := l.index(c.To, k), complex(1/l.groupOf(c.To).units[k], 0)
		mean, variance := r.ToMean[k]*t.mean, r.ToVariance[k]*t.variance+r.ToSlow[k]*t.slow
		for j := range l.activities {
			add(row, l.index(c.From, j), scale*mean, scale*(variance+r.ToStatic[k]*t.static[j]))
			mean, variance = 0, 0 // they follow the plain activity only
		}
	}
}

// longestDelay returns the longest delay that matters at a frequency.
func (l *Loop) longestDelay(f float64) (longest float64) {
	for _, delay := range l.delays {
		longest = max(longest, delay.LongestAt(f))
	}
	return longest
}

// feedbackDelays returns the longest delay within any loop, and the fastest decay that those delays allow a mode.
func (l *Loop) feedbackDelays() (longest, fastestDecay float64) {
	loops, fastestDecay := l.net.Loops(), math.Inf(1)
	for i := range l.paths {
		if p := &l.paths[i]; loops[l.net.GroupOf[p.From]] == loops[l.net.GroupOf[p.To]] {
			longest, fastestDecay = max(longest, p.Delay.Longest()), min(fastestDecay, p.Delay.FastestDecay())
		}
	}
	return longest, fastestDecay
}

// fastestRate returns the highest rate of any group that responds to input.
func (l *Loop) fastestRate() float64 {
	return slices.MaxFunc(l.groups, func(a, b loopGroup) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
}

// Model returns the model of the network.
func (l *Loop) Model() *models.Model { return l.net.Model }

// Own returns a population's single-neuron spectrum at a frequency, its rate and its size.
func (l *Loop) Own(population int, f float64) (spectrum, rate, size float64) {
	g := l.groupOf(population)
	return g.Spectrum(f), g.Rate, float64(l.net.Model.Populations[population].Size)
}

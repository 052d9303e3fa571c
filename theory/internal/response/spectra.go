package response

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/rhythm"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/linear"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// spectra holds those of each population at one frequency.
type spectra struct {
	own      []float64 // of a single neuron, by group
	activity []float64 // the part of the mean activity's that starts as the neurons' own noise
	signals  []float64 // what the random signals add to that
	// shared is that of the input which all neurons have in common, after the synapse, in mV²/Hz. Within is the part
	// of it that starts as noise in the population's own loop.
	shared, within []float64
}

// noise is the spectral matrix of the noise that one population's neurons give to its activities.
type noise [closure.Activities][closure.Activities]float64

// noises returns that of each population, and the single-neuron spectrum of each group.
func (l *Loop) noises(p *point) (noises []noise, own []float64) {
	noises, own = make([]noise, l.populations()), make([]float64, len(l.groups))
	for i, g := range l.groups {
		own[i] = g.Spectrum(p.frequency())
	}
	for i := range noises {
		g, spectrum, size := l.groupOf(i), own[l.net.GroupOf[i]], float64(l.net.Model.Populations[i].Size)
		for j := range l.activities {
			for k := range l.activities {
				density := g.Rate*g.WhiteNoise[j+k] + (spectrum-g.Rate)*g.ColouredNoise[j+k]
				noises[i][j][k] = density / (size * g.units[j] * g.units[k])
			}
		}
	}
	return noises, own
}

// power returns the spectrum of something that answers each activity's noise by the given factors. The second result
// counts only the noise of the populations in one's loop.
func (l *Loop) power(factors []complex128, noises []noise, population int) (all, within float64) {
	for i := range noises {
		n, x := &noises[i], factors[i]
		part := n[0][0] * squared(x)
		if l.activities > 1 {
			y := factors[len(noises)+i]
			part += n[1][1]*squared(y) + 2*n[0][1]*(real(x)*real(y)+imag(x)*imag(y))
		}
		if all += part; l.loopOf != nil && l.loopOf[i] == l.loopOf[population] {
			within += part
		}
	}
	return all, within
}

// ownSpectra returns those that need no look at the input, with the noises.
func (l *Loop) ownSpectra(c *closed, inverse [][]complex128) (s spectra, noises []noise) {
	noises, s.own = l.noises(c.point)
	s.activity, s.signals = make([]float64, len(noises)), make([]float64, len(noises))
	for i := range noises {
		s.activity[i], _ = l.power(inverse[i], noises, i)
	}
	for _, signal := range l.net.Signals {
		for i, activity := range l.follow(c, signal)[:len(noises)] {
			s.signals[i] += squared(activity) * signal.Spectrum(c.frequency())
		}
	}
	return s, noises
}

// spectraOf takes (1 − W)⁻¹. It forms no cross-spectra, whose work grows with the cube of the populations.
func (l *Loop) spectraOf(c *closed, inverse [][]complex128) spectra {
	s, noises := l.ownSpectra(c, inverse)
	s.shared, s.within = make([]float64, len(noises)), make([]float64, len(noises))
	input := make([]complex128, len(inverse))
	for target, paths := range l.into {
		clear(input)
		for _, i := range paths {
			cmplxs.AddScaled(input, c.means[i], inverse[l.paths[i].From])
		}
		s.shared[target], s.within[target] = l.power(input, noises, target)
	}
	return s
}

// PowerSpectra returns the diagonal of [Loop.CrossSpectra], which is far less work.
func (l *Loop) PowerSpectra(f float64) []float64 {
	c := l.close(l.atFrequency(f))
	defer c.release()
	s, _ := l.ownSpectra(c, c.Inverse())
	floats.Add(s.activity, s.signals)
	return s.activity
}

// CrossSpectra returns the spectra of the populations' mean activities at a frequency, and those
// between them, in Hz: C = (1 − W)⁻¹ diag(S_a/N_a) (1 − W)⁻ᴴ, and what the random signals add.
func (l *Loop) CrossSpectra(f float64) [][]complex128 { return l.crossSpectra(l.atFrequency(f)) }

func (l *Loop) crossSpectra(p *point) [][]complex128 {
	c := l.close(p)
	defer c.release()
	noises, _ := l.noises(p)
	inverse, cross, weighted := c.Inverse(), newTable[complex128](len(noises)), make([]complex128, c.w.Size)
	for a := range cross {
		clear(weighted)
		for i := range noises {
			for j := range l.activities {
				for k := range l.activities {
					weighted[l.index(i, k)] += inverse[a][l.index(i, j)] * complex(noises[i][j][k], 0)
				}
			}
		}
		for b := range a + 1 {
			cross[a][b] = cmplxs.Dot(inverse[b], weighted)
			cross[b][a] = cmplx.Conj(cross[a][b])
		}
	}
	for _, signal := range l.net.Signals {
		activities, density := l.follow(c, signal), complex(signal.Spectrum(p.frequency()), 0)
		for a, row := range cross {
			for b := range row {
				row[b] += activities[a] * cmplx.Conj(activities[b]) * density
			}
		}
	}
	return cross
}

// Peaks returns for each population the frequency of the highest peak in its spectrum, or NaN.
// A peak must rise by a fifth above the level of independent Poisson trains, and above the
// lowest value at any lower frequency.
func (a *Analysis) Peaks() []float64 {
	const prominence = 1.2
	peaks := make([]float64, a.populations())
	for i, population := range a.net.Model.Populations {
		peaks[i] = math.NaN()
		value := func(k int) float64 { return a.samples[k].activity[i] }
		highest, lowest := prominence*a.groupOf(i).Rate/float64(population.Size), value(0)
		for k := 1; k < len(a.samples)-1; k++ {
			lowest = min(lowest, value(k))
			if v := value(k); v > highest && v > prominence*lowest && v >= value(k-1) && v > value(k+1) {
				// Near a peak the inverse of the spectrum is a parabola.
				x0, x1, x2 := a.samples[k-1].frequency(), a.samples[k].frequency(), a.samples[k+1].frequency()
				left, right := (1/v-1/value(k-1))/(x1-x0), (1/value(k+1)-1/v)/(x2-x1)
				highest, peaks[i] = v, (x0+x1)/2-left/(right-left)*(x2-x0)/2
			}
		}
	}
	return peaks
}

// independentInput returns what a path would add to the shared input if its sources fired independently.
func (l *Loop) independentInput(p *sample, path *field.Path) (density float64) {
	for current, tau := range l.groupOf(path.To).taus {
		x := imag(p.s) * tau
		density += path.Shared[current] * p.own[l.net.GroupOf[path.From]] / (1 + x*x)
	}
	return density
}

// leftOut returns the shared input, less the part that the stationary state already holds as noise.
func (l *Loop) leftOut(s *sample) []float64 {
	shared := slices.Clone(s.shared)
	for i := range l.paths {
		if path := &l.paths[i]; path.Uncancelled != 0 {
			shared[path.To] -= path.Uncancelled * l.independentInput(s, path)
		}
	}
	return shared
}

// SharedSpectra returns what the shared input adds to the single-neuron spectrum of each
// population, in Hz. That addition also reaches other neurons as part of their private input, and
// is thus amplified.
func (l *Loop) SharedSpectra(f float64) []float64 { return l.sharedSpectra(l.sampleAt(f)) }

func (l *Loop) sharedSpectra(s *sample) []float64 {
	added, private := l.leftOut(s), linear.Matrix[float64]{Size: l.populations()}
	power := func(population int) float64 { return s.responses[l.net.GroupOf[population]].Power }
	for i := range added {
		added[i] *= power(i)
	}
	for i := range l.paths {
		path := &l.paths[i]
		for current, tau := range l.groupOf(path.To).taus {
			x := imag(s.s) * tau
			private.Add(path.To, path.From, power(path.To)*path.Private[current]/(1+x*x))
		}
	}
	var factors linear.LU[float64]
	if !factors.Factorize(1, private) {
		floats.Scale(math.NaN(), added)
	}
	factors.Solve(added)
	return added
}

// Rhythms returns the fluctuations of each population's rate, as linear response has them.
func (a *Analysis) Rhythms() (rhythms []rhythm.Rhythm) {
	edges := []float64{0}
	for k, s := range a.samples {
		edges = append(edges, (s.frequency()+a.samples[min(k+1, len(a.samples)-1)].frequency())/2)
	}
	for i, population := range a.net.Model.Populations {
		spectrum, size := rhythm.Spectrum{Rate: a.groupOf(i).Rate, Edges: edges}, float64(population.Size)
		for k := 0; k < len(a.samples) && size > 1; k++ {
			p := a.samples[k]
			whole := p.activity[i] + p.signals[i]
			spectrum.Shared = append(spectrum.Shared, (size*whole-p.own[a.net.GroupOf[i]])/(size-1))
		}
		rhythms = append(rhythms, rhythm.Find(spectrum))
	}
	return rhythms
}

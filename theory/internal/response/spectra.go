package response

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/internal/rhythm"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// CrossSpectra returns the spectra of the populations' mean activities at a frequency, and those
// between them, in Hz: C = (1 − W)⁻¹ diag(S_a/N_a) (1 − W)⁻ᴴ, and what the random signals add.
func (l *Loop) CrossSpectra(f float64) [][]complex128 { return l.withSignals(l.atFrequency(f)) }

// crossSpectra returns the part that starts as the neurons' own noise.
func (l *Loop) crossSpectra(p *point) matrix {
	if p.spectra != nil { // an Analysis has set those of its samples before anyone shares it
		return p.spectra
	}
	for _, g := range l.groups {
		p.own = append(p.own, g.Spectrum(imag(p.s)/(2*math.Pi)))
	}
	p.spectra = l.spectraFrom(p, l.propagator(p), func(int) bool { return true })
	return p.spectra
}

// spectraFrom returns the part of the cross-spectra that starts as the noise of the chosen populations.
func (l *Loop) spectraFrom(p *point, inverse matrix, chosen func(population int) bool) matrix {
	c := newMatrix(l.populations())
	for source, population := range l.net.Model.Populations {
		if !chosen(source) {
			continue
		}
		g, spectrum := l.groupOf(source), p.own[l.net.GroupOf[source]]
		for j := range l.activities {
			for k := range l.activities {
				noise := g.Rate*g.WhiteNoise[j+k] + (spectrum-g.Rate)*g.ColouredNoise[j+k]
				noise /= float64(population.Size) * g.units[j] * g.units[k]
				for a, row := range c {
					left := inverse[a][l.index(source, j)] * complex(noise, 0)
					for b := range row {
						row[b] += left * cmplx.Conj(inverse[b][l.index(source, k)])
					}
				}
			}
		}
	}
	return c
}

// Peaks returns for each population the frequency of the highest peak in its spectrum, or NaN.
// A peak must rise by a fifth above the level of independent Poisson trains, and above the
// lowest value at any lower frequency.
func (a *Analysis) Peaks() []float64 {
	const prominence = 1.2
	spectra := make([]matrix, len(a.samples))
	for k, s := range a.samples {
		spectra[k] = a.crossSpectra(s.point)
	}
	peaks := make([]float64, a.populations())
	for i, population := range a.net.Model.Populations {
		peaks[i] = math.NaN()
		value := func(k int) float64 { return real(spectra[k][i][i]) }
		highest, lowest := prominence*a.groupOf(i).Rate/float64(population.Size), value(0)
		for k := 1; k < len(spectra)-1; k++ {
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

// sharedInput returns the spectrum of the input that all neurons of each population have in
// common, after the synapse, in mV²/Hz, if the activities have the cross-spectra c.
func (l *Loop) sharedInput(p *point, c matrix) []float64 {
	weights := newMatrix(l.populations())
	for i, path := range l.paths {
		weights[path.To][path.From] += l.transmit(p, i).mean
	}
	shared := make([]float64, len(c))
	for target, row := range weights {
		for a, left := range row {
			for b, right := range row {
				shared[target] += real(left * c[a][b] * cmplx.Conj(right))
			}
		}
	}
	return shared
}

// independentInput returns what a path would add to sharedInput if its sources fired independently.
func (l *Loop) independentInput(p *point, path *field.Path) (density float64) {
	for current, tau := range l.groupOf(path.To).taus {
		x := imag(p.s) * tau
		density += path.Shared[current] * p.own[l.net.GroupOf[path.From]] / (1 + x*x)
	}
	return density
}

// leftOut returns the shared input, less the part that the stationary state already holds as noise.
func (l *Loop) leftOut(p *point) []float64 {
	shared := l.sharedInput(p, l.crossSpectra(p))
	for i := range l.paths {
		shared[l.paths[i].To] -= l.paths[i].Uncancelled * l.independentInput(p, &l.paths[i])
	}
	return shared
}

// SharedSpectra returns what the shared input adds to the single-neuron spectrum of each
// population, in Hz. That addition also reaches other neurons as part of their private input, and
// is thus amplified.
func (l *Loop) SharedSpectra(f float64) []float64 { return l.sharedSpectra(l.atFrequency(f)) }

func (l *Loop) sharedSpectra(p *point) []float64 {
	n := l.populations()
	added, private := mat.NewVecDense(n, l.leftOut(p)), mat.NewDense(n, n, nil)
	power := func(population int) float64 { return p.responses[l.net.GroupOf[population]].Power }
	for i := range n {
		added.SetVec(i, added.AtVec(i)*power(i))
		private.Set(i, i, 1)
	}
	for _, path := range l.paths {
		for current, tau := range l.groupOf(path.To).taus {
			x := imag(p.s) * tau
			private.Set(path.To, path.From, private.At(path.To, path.From)-power(path.To)*path.Private[current]/(1+x*x))
		}
	}
	if added.SolveVec(private, added) != nil {
		added.ScaleVec(math.NaN(), added)
	}
	return added.RawVector().Data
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
			p := a.samples[k].point
			whole := real(a.withSignals(p)[i][i])
			spectrum.Shared = append(spectrum.Shared, (size*whole-p.own[a.net.GroupOf[i]])/(size-1))
		}
		rhythms = append(rhythms, rhythm.Find(spectrum))
	}
	return rhythms
}

// CountCorrelations returns the mean correlation of the spike counts of two different neurons
// in a window of the given length, for each pair of populations: their mean covariance, over the
// root of the two populations' mean variances.
func (a *Analysis) CountCorrelations(window float64) [][]float64 {
	n := a.populations()
	covariances, variances := make([][]float64, n), make([]float64, n)
	for i := range n {
		covariances[i], variances[i] = make([]float64, n), a.groupOf(i).Rate
	}
	// A count's variance over the window is the integral of the spectrum times window·sinc²(πf·window).
	add := func(p *point, weight float64) {
		c := a.withSignals(p)
		for i, population := range a.net.Model.Populations {
			g, size := a.groupOf(i), float64(population.Size)
			own := p.own[a.net.GroupOf[i]]
			variances[i] += weight * (own - g.Rate)
			for j := range n {
				covariance := real(c[i][j])
				if i == j { // a neuron does not pair with itself
					covariance = (covariance*size - own) / (size - 1)
				}
				covariances[i][j] += weight * covariance
			}
		}
	}
	// The first lobes of the sinc² are resolved, and beyond them it counts by its mean.
	const lobes, perLobe = 8, 8
	for k := range lobes * perLobe {
		x := (float64(k) + 0.5) / perLobe
		add(a.atFrequency(x/window), 2*math.Pow(math.Sin(math.Pi*x)/(math.Pi*x), 2)/perLobe)
	}
	for k, s := range a.samples {
		from := max(lobes, window*(a.samples[max(k-1, 0)].frequency()+s.frequency())/2)
		to := window * (s.frequency() + a.samples[min(k+1, len(a.samples)-1)].frequency()) / 2
		if to > from {
			add(s.point, (1/from-1/to)/(math.Pi*math.Pi))
		}
	}
	for i, row := range covariances {
		for j := range row {
			row[j] /= math.Sqrt(variances[i] * variances[j])
		}
	}
	return covariances
}

package theory

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
)

// State grades the stability of the asynchronous state.
type State string

// The grades of stability. A finite network blurs the boundary, so a mode that neither clearly
// grows nor clearly decays is marginal: its growth rate lies within 3% of its angular frequency,
// or within 1/s, of zero.
const (
	Stable   State = "stable"
	Marginal State = "marginal"
	Unstable State = "unstable"
)

// Stability describes the least damped mode of the populations' activities. If all modes decay
// faster than the membrane, it describes the one that is largest soon after a disturbance.
type Stability struct {
	State State
	// Frequency, in Hz, is 0 for a mode that does not oscillate. Growth, in 1/s, is negative for
	// one that decays. Both are NaN if no mode was found, as in a network without feedback, or
	// in one whose long tail of delays outlasts all modes.
	Frequency, Growth float64

	// Sensitivity tells which projections make the mode. It is the rise of Growth, in 1/s, for a
	// relative increase of the weights from one population to another, with a row for each target
	// and a column for each source. An entry of 50 means that weights stronger by 1% add 0.5/s.
	// The neurons' response is held fixed. It is nil if no mode was found.
	Sensitivity [][]float64
}

func (s Stability) verdict() string {
	if s.State == Marginal {
		return "The asynchronous state lies at the edge of stability"
	}
	return "The asynchronous state is " + string(s.State)
}

// String describes the stability in a sentence or two.
func (s Stability) String() string {
	if math.IsNaN(s.Growth) {
		return s.verdict() + "."
	}
	mode, change := "Its least damped mode", "decays"
	if s.Growth > 0 {
		change = "grows"
	}
	if s.Frequency > 0 {
		mode += " oscillates at " + digits.Significant(s.Frequency, 3) + " Hz, and"
	}
	return fmt.Sprintf("%s. %s %s at a rate of %s/s.",
		s.verdict(), mode, change, digits.Significant(math.Abs(s.Growth), 2))
}

// findStability adds the theory of whole populations, unless the model is too large for it.
func (j *job) findStability(ctx context.Context) {
	if !j.guided {
		j.p.Stability = j.observedStability()
		return
	}
	if len(j.p.Populations) > response.MaxPopulations {
		return
	}
	trains := make([]response.Trains, len(j.groups))
	for i := range trains {
		trains[i] = response.Trains{Rate: j.asynchronous[i].Rate, Spectrum: j.asynchronous[i].Spectrum}
	}
	j.analysis = response.Analyse(ctx, j.sol.System, trains)
	if ctx.Err() != nil {
		return
	}
	if j.p.Stability = newStability(j.analysis); j.p.Stability.State == Unstable {
		return
	}
	j.p.linear = j.analysis.Loop
	if j.findParadox(); j.p.spectra != nil {
		return
	}
	j.p.loop, j.p.spectra = j.analysis, j.analysis
	for i, peak := range j.analysis.Peaks() {
		q := &j.p.Populations[i]
		q.PopulationPeak, q.Regime.SharedSD = peak, math.Sqrt(j.sharedVariance(j.net.GroupOf[i]))
	}
}

// sharedVariance returns that of the voltage which a group's neurons have in common, or 0 if it is not known.
func (j *job) sharedVariance(group int) float64 {
	if j.p.loop == nil {
		return 0
	}
	return j.p.loop.Shared[group].Variance
}

func newStability(a *response.Analysis) *Stability {
	s := &Stability{State: Stable, Frequency: math.NaN(), Growth: math.NaN(), Sensitivity: a.Sensitivity()}
	if !cmplx.IsNaN(a.Mode) {
		s.Frequency, s.Growth = imag(a.Mode)/(2*math.Pi), real(a.Mode)
	}
	if len(s.Sensitivity) > statistic.MostListed && imag(a.Mode) < -0.01*real(a.Mode) {
		s.Frequency = 0 // in a crowd of modes some turn, but far too slowly to see
	}
	if a.IsMarginal() {
		s.State = Marginal
	} else if a.Unstable {
		s.State = Unstable
	}
	return s
}

// populationSpectra describes the fluctuations of whole populations.
type populationSpectra interface {
	CrossSpectra(f float64) [][]complex128
	PowerSpectra(f float64) []float64
	Own(population int, f float64) (spectrum, rate, size float64)
	CountCorrelations(window float64) [][]float64
	OwnCountCorrelations(window float64) []float64
}

// HasPopulationSpectra reports whether the fluctuations of whole populations are predicted. They are not without a
// solution, and only [Mesoscopic] has them where that is unstable. The methods that give them then return nil.
func (p *Prediction) HasPopulationSpectra() bool { return p.spectra != nil }

// CrossSpectra returns the spectra of the populations' activities at a frequency, in Hz, and off
// the diagonal the cross-spectra between them. A population's activity is the mean of its spike trains.
func (p *Prediction) CrossSpectra(f float64) [][]complex128 {
	if p.spectra == nil {
		return nil
	}
	return p.spectra.CrossSpectra(math.Abs(f))
}

// PopulationSpectra returns the spectrum of each population's activity at a frequency, over that of
// as many independent Poisson trains at the same rate. Recorded holds the size of a random sample
// of each population, or is nil for all neurons. The entry of a silent population is NaN.
func (p *Prediction) PopulationSpectra(f float64, recorded []int) []float64 {
	if p.spectra == nil {
		return nil
	}
	return p.overPoisson(p.spectra.PowerSpectra(math.Abs(f)), f, recorded)
}

// PopulationSpectraFrom is [Prediction.PopulationSpectra] for a caller that already has what
// [Prediction.CrossSpectra] returns at that frequency, which is most of the work.
func (p *Prediction) PopulationSpectraFrom(cross [][]complex128, f float64, recorded []int) []float64 {
	var powers []float64
	for i, row := range cross {
		powers = append(powers, real(row[i]))
	}
	return p.overPoisson(powers, f, recorded)
}

func (p *Prediction) overPoisson(powers []float64, f float64, recorded []int) (spectra []float64) {
	for i, power := range powers {
		own, rate, size := p.spectra.Own(i, f)
		whole := size * power
		if i < len(recorded) && size > 1 { // the part of the pairs of neurons grows with their number
			whole = own + (whole-own)*(float64(recorded[i])-1)/(size-1)
		}
		spectra = append(spectra, whole/rate)
	}
	return spectra
}

// SharedSpectra returns what the input that neurons share adds to the single-neuron spectrum of each
// population, in Hz. [Population.Spectrum] leaves that part out, as the paper does. It is predicted
// for networks without LIF neurons. Under [Mesoscopic] it is nil, since the spectrum holds it.
func (p *Prediction) SharedSpectra(f float64) []float64 {
	if p.loop == nil || !hasClosedForm(p.loop.Model()) {
		return nil
	}
	return p.loop.SharedSpectra(math.Abs(f))
}

// CountCorrelations returns the mean correlation between the spike counts of two different neurons,
// in windows of the given length, for each pair of populations.
func (p *Prediction) CountCorrelations(window float64) [][]float64 {
	if p.spectra == nil || !(window > 0) {
		return nil
	}
	return p.spectra.CountCorrelations(window)
}

func (p *Prediction) ownCountCorrelations() []float64 {
	if p.spectra == nil {
		return nil
	}
	return p.spectra.OwnCountCorrelations(CountWindow)
}

// WritesPairs reports whether JSON and CSV hold the numbers of all pairs of populations: the cross-spectra, the count
// correlations and the transfer function. Above 64 populations they do so only with [Options.CrossSpectra].
func (p *Prediction) WritesPairs() bool {
	return p.pairsWanted || len(p.Populations) <= field.ManyPopulations
}

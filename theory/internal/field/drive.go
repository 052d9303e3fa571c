package field

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
)

// Drive is the external input of a population, as part of u = τ_m η.
type Drive struct {
	Mean   float64
	Spread Spread
	White  [MaxCurrents]float64 // spectral density, with the white parts of the noises
	Shots  Shots                // the Poisson input, which is part of Mean and White too
	Noises []*models.Noise      // those that are not white; they enter the first current
}

// externalDrive sums the inputs of one population that act throughout the recording.
// Poisson input gives a mean and white noise (the paper's section "External input").
func (net *Network) externalDrive(population int) Drive {
	var d Drive
	var shaped []models.Value
	p := &net.Model.Populations[population]
	addMean := func(v models.Value) {
		mean, variance := v.Moments()
		if d.Mean += mean; isGaussian(v) {
			d.Spread.Gaussian += variance
		} else {
			shaped = append(shaped, v)
		}
	}
	for i := range net.Model.Inputs {
		in := &net.Model.Inputs[i]
		if in.To != population || !net.Acts(in.Active) {
			continue
		}
		switch in.Kind {
		case models.Constant:
			addMean(in.Mean)
		case models.Poisson:
			jump, rate := p.Neuron.TauM*in.Weight, float64(in.Sources)*in.Rate
			d.Mean += jump * rate
			d.White[p.Neuron.Route().Of(in.Weight)] += jump * jump * rate
			d.Shots.add(jump*jump*rate, in.Weight)
		case models.Gaussian:
			addMean(in.Mean)
			d.White[Excitatory] += in.Noise.Spectrum(math.Inf(1))
			if NoiseMemory(&in.Noise) > 0 && (in.Noise.Kind != models.OrnsteinUhlenbeck || in.Noise.SD > 0) {
				d.Noises = append(d.Noises, &in.Noise)
			}
		}
	}
	if len(shaped) > 1 {
		net.Warn(Gaussian, p.Name, "Several inputs to %s draw their mean from a distribution that is not normal. "+
			"All but the widest are taken as normal; join them into one input to avoid that.", p.Name)
	}
	d.Spread.addShapes(shaped)
	return d
}

// addShapes adds drawn values to s. The widest keeps its shape, and the others count as Gaussian.
func (s *Spread) addShapes(values []models.Value) {
	if len(values) == 0 {
		return
	}
	variances := make([]float64, len(values))
	for i, v := range values {
		_, variances[i] = v.Moments()
	}
	widest := slices.Index(variances, slices.Max(variances))
	s.Shape = newHistogram(values[widest])
	for _, variance := range slices.Delete(variances, widest, widest+1) {
		s.Gaussian += variance
	}
}

// Acts reports whether something that is active for the given span acts throughout the
// recording. Only that is part of a stationary state.
func (net *Network) Acts(span models.Span) bool {
	run := &net.Model.Run
	return span.Covers(run.Warmup, run.Warmup+run.Duration)
}

// warnOfTimedInputs names the inputs and the sources that the theory leaves out.
func (net *Network) warnOfTimedInputs() {
	m := net.Model
	warn := func(what, population string, span models.Span) {
		if net.Acts(span) {
			return
		}
		when := fmt.Sprintf("from %g s on", span.Start)
		if span.Stop > 0 {
			when = fmt.Sprintf("from %g s to %g s", span.Start, span.Stop)
		}
		net.Warn(TimedInput, population, "The theory leaves out %s %s, active %s, since it describes only what acts "+
			"throughout the recording (%g s to %.9g s).", what, population, when, m.Run.Warmup,
			m.Run.Warmup+m.Run.Duration)
	}
	for _, in := range m.Inputs {
		warn(fmt.Sprintf("the %s input to", in.Kind), m.Populations[in.To].Name, in.Active)
	}
	for _, p := range m.Populations {
		warn("the sources", p.Name, p.Neuron.Active)
	}
}

package field

import (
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

// externalDrive sums the inputs of one population.
// Poisson input gives a mean and white noise (the paper's section "External input").
func (net *Network) externalDrive(population int) Drive {
	var d Drive
	var shaped []models.Value
	p := &net.Model.Populations[population]
	addMean := func(v models.Value) {
		mean, variance := v.Moments()
		if d.Mean += mean; IsGaussian(v) {
			d.Spread.Gaussian += variance
		} else {
			shaped = append(shaped, v)
		}
	}
	for _, in := range net.InputsOf(population) {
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

// InputsOf returns the inputs under which a population's neurons are independent. They have no modulation, and
// noise stands in for the random signals; see [Options.SignalNoise].
func (net *Network) InputsOf(population int) (inputs []models.Input) {
	for _, in := range net.Model.Inputs {
		if in.To == population {
			inputs = append(inputs, Held(net.Model, in, 0))
		}
	}
	if noises := net.options.SignalNoise; noises != nil && noises[population] != nil {
		inputs = append(inputs, models.Input{To: population, Kind: models.Gaussian, Noise: *noises[population]})
	}
	return inputs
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

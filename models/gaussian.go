package models

import "math"

// readGaussian reads the noise of a Gaussian input, and its static part.
func (s *section) readGaussian(input *Input, to *arrival) {
	tauM := 1.0 // if the target is faulty, this avoids further messages about NaN
	if input.To != unknown && s.model.Populations[input.To].Neuron.TauM > 0 {
		tauM = s.model.Populations[input.To].Neuron.TauM
	}
	check := fault(s.fault)
	var shift, staticSD float64
	noise := &input.Noise
	noise.Kind = NoiseKind(
		s.choice("noise", string(White), string(OrnsteinUhlenbeck), string(GammaTrains), string(Tabulated)))
	switch noise.Kind {
	case White:
		noise.SD, noise.Tau = s.level("amplitude", to), tauM
	case OrnsteinUhlenbeck:
		s.readOrnsteinUhlenbeck(noise, to, tauM)
	case GammaTrains:
		shift, staticSD = s.readGamma(input, to, tauM)
	case Tabulated:
		if s.readSpectrum(noise); to.conducts || math.Abs(to.total()-1) > shareSlack {
			s.fault("spectrum", "a spectrum is in mV²/Hz, so it needs receptors without a reversal potential, "+
				"and fractions that add up to 1")
		}
	}
	if s.has("mean") {
		s.readMean(input, to, shift)
	} else {
		input.Mean.Mean, input.AsCurrent = shift, shift != 0 && to.drawsTauM()
	}
	if s.has("static_sd") {
		if given := s.level("static_sd", to); check.notNegative("static_sd", given, voltage) {
			staticSD = addInQuadrature(staticSD, given)
		}
	}
	if staticSD > 0 {
		if input.Mean.Kind != Fixed {
			s.fault("mean", "this input has a static part already, so its mean is one number; "+
				"a second, constant input can add more")
		}
		input.Mean = NormalValue(input.Mean.Mean, staticSD)
	}
}

// level reads the size of a noise: a voltage, or a conductance if that is where it arrives.
func (s *section) level(key string, to *arrival) float64 {
	return s.convert(key, s.require(key), func(a amount) (float64, error) {
		if _, err := a.as(voltage); err != nil && !to.conducts && a.dim != conductance {
			return 0, err
		}
		return to.steady(a)
	})
}

// refuseSpreadOfWhiteNoise explains why white noise has no key that names a
// standard deviation.
func (s *section) refuseSpreadOfWhiteNoise() {
	for _, key := range []string{"sigma", "sd", "std"} {
		if s.has(key) {
			s.excuse("amplitude")
			s.fault(key, `white noise takes amplitude, which is Brunel's σ. With noise = "ou", sigma is the standard `+
				"deviation of the free voltage and sd that of the noise; amplitude is √2 times the former")
		}
	}
}

// addInQuadrature is math.Hypot with the same bits on every CPU.
func addInQuadrature(a, b float64) float64 { return math.Sqrt(float64(a*a) + float64(b*b)) }

// readOrnsteinUhlenbeck takes either sd, of the noise itself, or sigma, of the
// noise after a membrane has filtered it.
func (s *section) readOrnsteinUhlenbeck(noise *Noise, to *arrival, tauM float64) {
	noise.Tau = s.quantity("tau", duration)
	if s.has("sd") {
		noise.SD = s.level("sd", to)
		if s.has("sigma") {
			s.fault("sigma", "give sigma or sd, not both")
		}
		return
	}
	if to.conducts {
		s.fault("sigma", "noise in a conductance takes sd, in nS")
		return
	}
	if sigma := s.level("sigma", to); fault(s.fault).notNegative("sigma", sigma, voltage) && noise.Tau > 0 {
		noise.SD = sigma * math.Sqrt(1+tauM/noise.Tau)
	}
}

// readGamma reads the input that gamma-process spike trains would give. With K
// trains of weight J and rate ν, the mean is τ_m K J ν and g² = K J². If each of
// N trains connects with probability p, then K = pN, g² = (1 − p) K J², and the
// spread of the indegree adds a static part τ_m g ν.
func (s *section) readGamma(input *Input, to *arrival, tauM float64) (mean, staticSD float64) {
	noise, check := &input.Noise, fault(s.fault)
	noise.Rate, noise.CV = s.quantity("rate", frequency), s.quantity("cv", number)
	if s.has("gain") {
		noise.Gain = s.convert("gain", s.require("gain"), to.gain)
		for _, key := range []string{"sources", "weight", "probability"} {
			if s.has(key) {
				s.fault(key, "give gain, or sources and weight, not both")
			}
		}
		return 0, 0
	}
	p := s.optional("probability", number, 1)
	valid := check.probability("probability", p)
	sources, weights := s.require("sources").list(), s.require("weight").list()
	if len(sources) != len(weights) || len(sources) == 0 {
		if s.has("sources") {
			s.fault("weight", "expected one weight for each entry of sources")
		}
		return 0, 0
	}
	var first, second float64 // Σ K J and Σ K J²
	for i := range sources {
		k := p * s.convert("sources", sources[i], whole)
		j := s.convert("weight", weights[i], to.weight)
		if j < 0 && s.model.kinetics(input.To).Split() {
			s.note("%s:%d: Gaussian noise passes through the excitatory tau_s, even that of negative weights",
				s.file.name, weights[i].line)
		}
		first += float64(k * j)
		second += float64(k * j * j)
	}
	if !valid || math.IsNaN(first) || !(noise.Rate >= 0) {
		return 0, 0
	}
	if s.has("probability") {
		second *= 1 - p
		staticSD = tauM * math.Sqrt(second) * noise.Rate
	}
	noise.Gain = tauM * tauM * second
	return float64(tauM * first * noise.Rate), staticSD
}

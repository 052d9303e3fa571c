package models

import "math"

// PSP returns the peak of the potential, in mV, that one spike of the weight J gives n at rest. The shares
// are those of its projection or input. The exponential term of an EIF neuron is left out.
func (n *Neuron) PSP(shares Shares, weight float64) float64 {
	receptors := n.Receptors()
	if receptors.Instantaneous() || weight == 0 {
		return weight
	}
	// The trapezoidal rule is stable with any step, so the steps can grow with the time
	// since the spike. The peak is then good to 10⁻⁶, whatever the time constants.
	const growth = 1e-3
	fastest, slowest := receptors.TimeRange()
	fastest, slowest = min(fastest, n.TauM), max(slowest, n.TauM)
	rising, falling := n.SharesOf(shares, weight), make([]float64, len(receptors)) // the charge in each stage
	for i, r := range receptors {
		if rising[i] *= weight; r.Rise == 0 {
			rising[i], falling[i] = 0, rising[i]
		}
	}
	w := make([]float64, len(n.Adaptation))
	var v, peak float64
	for t := 0.0; t < 3*slowest; {
		h := float64(growth * (t + fastest))
		t += h
		shunt, drive := h/n.TauM, 0.0 // in this step, v gains drive − shunt × its mean
		for i, r := range receptors {
			passed := 0.0
			if r.Rise > 0 {
				passed = rising[i] * h / (r.Rise + h/2)
			}
			out := (falling[i] + passed/2) * h / (r.Tau + h/2)
			rising[i], falling[i] = rising[i]-passed, falling[i]+passed-out
			if r.Conductance {
				shunt, out = shunt+out, float64(out*r.Reversal)
			}
			drive += out
		}
		for i, a := range n.Adaptation {
			follows := h / (2*a.Tau + h)
			shunt, drive = shunt+h*follows*a.Coupling/n.TauM, drive-h*(1-follows)*w[i]/n.TauM
		}
		mean := (2*v + drive) / (2 + shunt)
		for i, a := range n.Adaptation {
			w[i] += (float64(a.Coupling*mean) - w[i]) * h / (a.Tau + h/2)
		}
		if v = 2*mean - v; math.Abs(v) > math.Abs(peak) {
			peak = v
		}
	}
	return peak
}

// weightOfPSP returns the weight J with which a spike at one receptor gives a peak. For a conductance,
// the peak must lie between rest and the reversal potential.
func (n *Neuron) weightOfPSP(receptor int, peak float64) float64 {
	receptors := n.Receptors()
	shares := make(Shares, len(receptors))
	shares[receptor] = 1
	if !receptors[receptor].Conductance {
		return peak / n.PSP(shares, 1)
	}
	// The peak saturates at the reversal potential. Its odds are nearly proportional to the weight.
	reversal := receptors[receptor].Reversal
	odds := func(v float64) float64 { return v / (reversal - v) }
	weight := odds(peak)
	for range 100 {
		ratio := odds(peak) / odds(n.PSP(shares, weight))
		if weight *= ratio; !(math.Abs(ratio-1) > 1e-9) {
			break
		}
	}
	return weight
}

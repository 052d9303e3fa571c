package response

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/linear"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Tail describes how a group's autocorrelation decays at long lags. What is undefined is NaN.
type Tail struct {
	Gain     float64 // dC_λ(∞)/dC_V(∞)
	LoopGain float64
	Tau      float64 // τ_∞ (eq:def_tauinf)
}

// Tails returns the tail of each group.
func Tails(s *solve.System) []Tail {
	gains := make([]float64, len(s.Neurons))
	for i, n := range s.Neurons {
		gains[i] = n.Gain(s.Inputs[i].Mean, s.Inputs[i].Spread)
	}
	tails, known := make([]Tail, len(gains)), map[string]float64{}
	for i, g := range s.Net.Groups {
		tails[i] = Tail{gains[i], math.NaN(), math.NaN()}
		if rate := tailRate(s.Net, i, gains, known); rate > 0 {
			tails[i].LoopGain, tails[i].Tau = max(0, 1-rate*g.Neuron.TauM*g.Neuron.TauM), 1/math.Sqrt(rate)
		}
	}
	return tails
}

// tailRate returns 1/τ_∞² for a group. At long lags the voltage covariances obey Δ″ = MΔ
// with M = 1/τ_m² − g²·gain, which is eq:GLM_tau_inf for several populations. The slowest mode
// among the group and all that feeds it sets the tail. Groups with the same sources share
// their result through known.
func tailRate(net *field.Network, group int, gains []float64, known map[string]float64) float64 {
	if math.IsNaN(gains[group]) {
		return math.NaN()
	}
	var upstream []int
	for i, feeds := range net.Upstream(group) {
		if g := net.Groups[i]; !feeds || g.IsSource() {
			continue
		} else if math.IsNaN(gains[i]) || len(g.Drive.Noises) > 0 || !g.Neuron.Receptors().Instantaneous() {
			return math.NaN()
		}
		upstream = append(upstream, i)
	}
	key := fmt.Sprint(upstream)
	if rate, ok := known[key]; ok {
		return rate
	}
	// The slowest mode is the rightmost of 1 − M, with time in units of the slowest membrane.
	m, unit := linear.Matrix[float64]{Size: len(upstream)}, 0.0
	for _, i := range upstream {
		unit = max(unit, net.Groups[i].Neuron.TauM)
	}
	for row, target := range upstream {
		g := net.Groups[target]
		speed := unit * unit / (g.Neuron.TauM * g.Neuron.TauM)
		m.Add(row, row, 1-speed)
		for _, c := range g.FromGroup {
			if column, feeds := slices.BinarySearch(upstream, c.Source); feeds {
				m.Add(row, column, speed*c.Variance()*gains[c.Source])
			}
		}
	}
	known[key] = math.NaN()
	if modes := linear.Modes(m); modes != nil {
		known[key] = (1 - real(modes[0].Value)) / (unit * unit)
	}
	return known[key]
}

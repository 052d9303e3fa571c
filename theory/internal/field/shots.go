package field

import (
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Shots describes how the input from a limited number of synapses differs from a Gaussian one.
type Shots struct {
	// Trains has one entry for the positive weights and one for the negative.
	Trains [2]Shot
	// StaticCumulant is the third cumulant across neurons of the static input, in mV³.
	StaticCumulant float64
}

// Shot stands for many spike trains: it is the one Poisson train that has the same second and
// third cumulant.
type Shot struct {
	Density float64 // its white spectral density, τ_m² J² times its rate
	Weight  float64 // J
}

func (s *Shots) add(density, weight float64) {
	shot := &s.Trains[0]
	if weight < 0 {
		shot = &s.Trains[1]
	}
	if density > 0 {
		shot.Density += density
		shot.Weight += (weight - shot.Weight) * density / shot.Density
	}
}

// Shots returns the shots that each group gets from its drive and from the network.
//
// A regular train is less skewed than a Poisson train. So only that share of a train counts as shots
// which its spectrum holds at every frequency; the rest of it counts as Gaussian.
func (net *Network) Shots(lags *lag.Grid, activities []Activity) []Shots {
	floors := make([]float64, len(activities))
	for i, a := range activities {
		if floors[i] = a.Rate; net.Groups[i].Neuron.Has(models.Resets) {
			for f := 0.5; f < 2*a.Rate+20; f *= 1.5 {
				floors[i] = max(0, min(floors[i], a.Rate+lags.Transform(a.Correlation, f)))
			}
		}
	}
	shots := make([]Shots, len(net.Groups))
	for i, g := range net.Groups {
		shots[i] = g.Drive.Shots
	}
	for i, c := range net.Projections {
		p := &net.Model.Projections[i]
		if target := net.GroupOf[p.To]; net.Groups[target].Members[0] == p.To && c.Variance() > 0 {
			density := c.Variance() * floors[net.GroupOf[p.From]]
			w := net.options.synapses.weights()[i]
			negative, positive := w.negative[2], w.positive[2]
			negativeCubed, positiveCubed := w.negative[3], w.positive[3]
			shots[target].add(density*positive/(positive+negative), positiveCubed/positive)
			shots[target].add(density*negative/(positive+negative), -negativeCubed/negative)

			// The sources' rates are taken as gamma-distributed, which gives their third moment.
			if a := &activities[net.GroupOf[p.From]]; a.Rate > 0 {
				jump := (positiveCubed - negativeCubed) / (positive + negative)
				static := c.PrivateVariance()*a.Variance + c.Static*a.Rate*a.Rate
				tau := net.Groups[target].Neuron.TauM
				shots[target].StaticCumulant += static * tau * jump * (a.Rate + 2*a.Variance/a.Rate)
			}
		}
	}
	return shots
}

// ThirdCumulant returns the third cumulant that the shots give to the free voltage of n, in mV³
// (Campbell's theorem).
func (s Shots) ThirdCumulant(n *models.Neuron) (sum float64) {
	for _, shot := range s.Trains {
		tau := n.Receptors()[n.Route().Of(shot.Weight)].Tau
		sum += shot.Density * shot.Weight * 2 * n.TauM / (3 * (n.TauM + 2*tau) * (2*n.TauM + tau))
	}
	return sum
}

// StaticInput returns the static input of the neurons with score z. It skews a Gaussian spread by the
// shots' cumulant, to the shape of a gamma distribution (Wilson and Hilferty 1931).
func (s Shots) StaticInput(spread Spread, z float64) float64 {
	if s.StaticCumulant == 0 || spread.Shape != nil || spread.Gaussian == 0 {
		return spread.Offset(z)
	}
	sd := math.Sqrt(spread.Gaussian)
	k := min(max(s.StaticCumulant/(sd*sd*sd), -2), 2) / 6
	if math.Abs(k) < 1e-6 {
		return sd * z
	}
	return sd * (math.Pow(max(0, 1+k*z-k*k), 3) - 1) / (3 * k)
}

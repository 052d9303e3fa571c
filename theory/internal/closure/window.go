package closure

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/internal/special"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Window is the layout in time of one round of simulation.
type Window struct {
	step, warmup float64
	bin          float64 // an odd number of steps, so that no lag or interval lies on an edge
	bins         int     // in the recording
	lags         int     // bins within which spikes may be correlated
}

// NewWindow sizes the recording by a rough estimate of each group's activity.
func NewWindow(net *field.Network, grid *lag.Grid, activities []field.Activity) Window {
	shortest, longest, memory := math.Inf(1), 0.0, 0.0
	for i, g := range net.Groups {
		if g.IsSource() {
			continue
		}
		shortest, longest = min(shortest, g.SlowestTime()), max(longest, g.SlowestTime(), g.Neuron.Refractory)
		if tau := activities[i].Statistics(grid).TauCMoment; tau > 0 {
			memory = max(memory, 8*tau)
		}
		for _, noise := range g.Drive.Noises {
			memory = max(memory, 3*field.NoiseMemory(noise))
		}
	}
	memory = min(max(memory, 25*longest), 500*longest, grid.Horizon())
	step := net.Model.Run.Step
	bin := step * (2*math.Floor(max(shortest/40, memory/20000)/step/2) + 1)
	lags := max(8, int(memory/bin))
	return Window{
		step: step, warmup: step * math.Ceil(15*longest/step), bin: bin,
		bins: max(4*lags, int(160*longest/bin)), lags: lags,
	}
}

// Shifted returns the window with a warm-up that differs in each round. Very
// regular neurons remember their start, and would repeat the same error.
func (w Window) Shifted(round int) Window {
	_, share := math.Modf(float64(round) * math.Phi)
	w.warmup += w.step * math.Round(share*w.warmup/4/w.step)
	return w
}

func (w Window) duration() float64 { return float64(w.bins) * w.bin }

// LongestLag returns the lag up to which correlations are measured.
func (w Window) LongestLag() float64 { return float64(w.lags) * w.bin }

// Fade returns the weight of what is measured at a lag. It falls smoothly to
// zero at the longest lag, since a sharp end would ring in the spectrum.
func (w Window) Fade(lag float64) float64 {
	return (1 - math.Cos(2*math.Pi*min(max(lag/w.LongestLag(), 0.5), 1))) / 2
}

// Work returns the cost of simulating and measuring one neuron of each group, given the groups' rates
// and shots. Its unit is one time step of one neuron on the grid.
func (w Window) Work(net *field.Network, activities []field.Activity, shots []field.Shots) (work float64) {
	const perSpike, perPair, perExactStep, perExactShot = 40, 0.5, 8, 20
	time := w.warmup + w.duration()
	for i, g := range net.Groups {
		if g.IsSource() {
			continue
		}
		a, steps, arrivals := &activities[i], time/w.step, 0.0
		for _, shot := range shots[i].Trains {
			if jump := g.Neuron.TauM * shot.Weight; shot.Density > 0 {
				arrivals += time * shot.Density / (jump * jump)
			}
		}
		if net.Model.Run.Timing == models.Exact {
			steps = perExactStep*steps + perExactShot*arrivals
		} else if arrivals > 0 {
			steps *= 1.5
		}
		// The neurons with the highest static input are sampled more often than the rest.
		occupied := min(a.Rate+math.Sqrt(a.Variance), 1/w.bin)
		work += steps + time*(perSpike*a.Rate+perPair*occupied*occupied*w.LongestLag())
	}
	return work
}

// Stratify returns n scores with their weights. They are evenly spaced
// quantiles of a wider Gaussian, which puts more neurons where rates are high.
func Stratify(n int) []field.Node {
	nodes, total := make([]field.Node, n), 0.0
	for i := range nodes {
		x := distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(n))
		z := 0.2 + 1.35*x
		nodes[i] = field.Node{
			Weight: special.NormalPDF(z) / special.NormalPDF(x), Score: min(max(z, -field.MaxScore), field.MaxScore),
		}
		total += nodes[i].Weight
	}
	for i := range nodes {
		nodes[i].Weight /= total
	}
	return nodes
}

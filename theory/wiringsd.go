package theory

import (
	"cmp"
	"context"
	"math"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/response"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// analyticWiringSD takes the spreads between wirings from the closure's own solution, if that can tell them.
func analyticWiringSD(ctx context.Context, j *job) {
	if approximate := !hasClosedForm(j.model); j.Classical && approximate || j.net.Symmetric {
		j.scaleWiringSD(ctx, roughSolution(ctx, j.net), approximate)
		return
	}
	sds, overall := response.WiringSD(ctx, j.sol.Coarser)
	for i, sd := range sds {
		j.p.Populations[i].WiringSD = Statistics(sd)
	}
	j.p.MeanRateWiringSD = overall
}

// borrowedWiringSD serves a closure that simulates. It takes the spreads between wirings from the
// paper's closure if that has about the same rate, and else from the rough neuron.
func borrowedWiringSD(ctx context.Context, j *job) {
	net := j.net.Full(true)
	if closure.RescaledHertz.Obstacle(j.model) == "" && !net.IsUniform() && !net.Symmetric {
		paper := solve.Solve(ctx, net, &closure.RescaledHertz, solve.Search{})
		if paper.Status == solve.Converged && math.Abs(paper.MeanRate()-j.p.MeanRate) <= 0.2*j.p.MeanRate {
			j.scaleWiringSD(ctx, paper, false)
			return
		}
	}
	j.scaleWiringSD(ctx, roughSolution(ctx, j.net), true)
}

// roughSolution solves a network with the rough neuron of the Monte Carlo closure, which holds on both
// sides of the threshold but knows only rates. Populations that a wiring could tell apart stay apart.
func roughSolution(ctx context.Context, net *field.Network) *solve.Solution {
	if net = net.Full(true); net.Symmetric && len(net.GroupOf) <= maxGroups {
		net = net.Full(false)
	}
	return solve.Sketch(ctx, net, &closure.MonteCarlo)
}

// scaleWiringSD serves the closures that cannot tell how wirings differ. It takes over the relative
// spreads between wirings that another closure's solution has. With ratesOnly, those of the
// statistics other than the rate and its spread stay unknown.
func (j *job) scaleWiringSD(ctx context.Context, other *solve.Solution, ratesOnly bool) {
	p, net := j.p, other.Net
	uniform := net.IsUniform()
	var sds, theirs []field.Statistics
	if p.MeanRateWiringSD = math.NaN(); uniform {
		p.MeanRateWiringSD = 0
	} else if other.Status == solve.Converged && !net.Symmetric && !j.symmetryBroken {
		s := cmp.Or(other.Coarser, other.Solver)
		theirs = s.Statistics()
		sds, p.MeanRateWiringSD = response.WiringSD(ctx, s)
		p.MeanRateWiringSD = scaledSD(p.MeanRateWiringSD, s.MeanRate(), p.MeanRate)
	}
	for i := range p.Populations {
		ours := field.Statistics(p.Populations[i].Statistics)
		var sd field.Statistics
		for k, x := range sd.Fields() {
			switch value := *ours.Fields()[k]; {
			case uniform:
				*x = 0 * value // undefined stays undefined
			case sds == nil || ratesOnly && x != &sd.Rate && x != &sd.RateSD && sds[i].Rate != 0:
				*x = math.NaN()
			default:
				*x = scaledSD(*sds[i].Fields()[k], *theirs[net.GroupOf[i]].Fields()[k], value)
			}
		}
		p.Populations[i].WiringSD = Statistics(sd)
	}
}

// scaledSD turns the SD of their value into that of ours.
func scaledSD(sd, theirs, ours float64) float64 {
	if sd == 0 {
		return 0
	}
	return sd * ours / theirs
}

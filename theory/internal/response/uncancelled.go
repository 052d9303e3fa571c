package response

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// CountSharedInput returns a network whose neurons also get the shared input that feedback does not cancel.
//
// Targets that have sources in common share a part of their input. Within a feedback loop the sources answer
// that part and cancel it, so the paper leaves it out. A projection that enters from outside the target's loop
// gets no such answer. Its shared part counts as noise, by the share that the linear response of the rough neuron
// leaves of it. Where that response is not known, it counts in full.
func CountSharedInput(ctx context.Context, net *field.Network) *field.Network {
	const passes = 3 // the share changes the response only a little
	m, merged := net.Model, net.Full(true)
	loops, loopOf := merged.Loops(), make([]int, len(m.Populations))
	for i, group := range merged.GroupOf {
		loopOf[i] = loops[group]
	}
	var entering []int
	shares := make([]float64, len(m.Projections))
	for i, c := range merged.Projections {
		p := &m.Projections[i]
		source := merged.Groups[merged.GroupOf[p.From]]
		silent := source.IsSource() && source.Neuron.Rate == 0
		if loopOf[p.From] != loopOf[p.To] && floats.Sum(c.Shared[:]) > 0 && !silent {
			entering, shares[i] = append(entering, i), 1
		}
	}
	if entering == nil {
		return net
	}
	large := len(loopOf) > field.ManyPopulations
	if large { // one pass without the spread of the rates takes a twentieth of the time
		merged = net.Classical()
	}
	for range passes {
		if len(loopOf) > MaxPopulations || closure.MonteCarlo.Obstacle(m) != "" {
			break
		}
		rough := solve.Sketch(ctx, merged.With(shares), &closure.MonteCarlo)
		if rough.Status != solve.Converged {
			break
		}
		left, before := uncancelled(ctx, rough.System, loopOf), shares
		shares = slices.Clone(before)
		for _, i := range entering { // like populations stay alike
			shares[i] = left[merged.Groups[merged.GroupOf[m.Projections[i].To]].Members[0]]
		}
		if large || floats.EqualApprox(shares, before, 1e-3) {
			break
		}
	}
	return net.With(shares)
}

// uncancelled returns for each population the variance of the shared voltage that comes from outside its
// loop, over what independent sources would give it without any feedback. Correlated sources can give
// more, but they are no Gaussian noise of that spectrum, so the result is at most 1.
func uncancelled(ctx context.Context, s *solve.System, loopOf []int) []float64 {
	a := &Analysis{Loop: bareLoop(s)}
	a.loopOf = loopOf
	a.sweep(ctx)
	all := a.voltages(func(s *sample) []float64 { return s.shared })
	own := a.voltages(func(s *sample) []float64 { return s.within })

	// The sweep ends where the loop is too weak to change the input any more. So the shared voltage is that of
	// independent sources over all frequencies, plus the difference over those of the sweep.
	swept := func(counts func(*field.Path) bool) []closure.Fluctuation {
		return a.voltages(func(s *sample) []float64 {
			density := make([]float64, len(loopOf))
			for i := range a.paths {
				if path := &a.paths[i]; counts(path) {
					density[path.To] += a.independentInput(s, path)
				}
			}
			return density
		})
	}
	isWithin := func(path *field.Path) bool { return loopOf[path.From] == loopOf[path.To] }
	sweptAll, sweptOwn := swept(func(*field.Path) bool { return true }), swept(isWithin)
	for i := range all {
		all[i].Variance -= sweptAll[i].Variance
		own[i].Variance -= sweptOwn[i].Variance
	}
	independent := make([]float64, len(loopOf)) // from outside the loop
	for i := range a.paths {
		path := &a.paths[i]
		whole := independentVoltage(s, path)
		if all[path.To].Variance += whole; isWithin(path) {
			own[path.To].Variance += whole
		} else {
			independent[path.To] += whole
		}
	}
	shares := slices.Repeat([]float64{1}, len(loopOf))
	for i, offset := range a.offsetUpstream(own, loopOf) {
		if share := (all[i].Variance - own[i].Variance - offset) / independent[i]; share < 1 {
			shares[i] = max(0, share)
		}
	}
	return shares
}

// offsetUpstream returns for each population the shared variance that the state of its sources already stands for.
// A loop makes up for its own shared voltage by shifting its rates, and the theory leaves out both. A population that
// listens to the loop misses that shift, so it must miss as much of the voltage, or it would fire too fast.
func (a *Analysis) offsetUpstream(own []closure.Fluctuation, loopOf []int) []float64 {
	p, n := a.samples[0].point, a.populations()
	toVariance := func(row int) float64 {
		return real(p.responses[a.net.GroupOf[row%n]].ToVariance[row/n]) / a.groupOf(row % n).units[row/n]
	}
	c := a.close(p)
	defer c.release()
	shifts := make([]complex128, a.activities*n)
	for row := range shifts {
		shifts[row] = complex(toVariance(row)*own[row%n].Variance, 0)
	}
	c.Solve(shifts)
	missed, offsets := make([]float64, n), make([]float64, n)
	for _, e := range c.w.Entries {
		if int(e.Row) < n && loopOf[int(e.Column)%n] != loopOf[e.Row] {
			missed[e.Row] += real(e.Value) * real(shifts[e.Column])
		}
	}
	for i := range offsets {
		if toVariance(i) > 0 {
			offsets[i] = max(0, -missed[i]/toVariance(i))
		}
	}
	return offsets
}

// independentVoltage returns the variance of the voltage that a path's targets share if its sources are independent.
func independentVoltage(s *solve.System, path *field.Path) (variance float64) {
	source, target := &s.Outputs[s.Net.GroupOf[path.From]], s.Net.GroupOf[path.To]
	for current := range s.Inputs[target].Noise {
		unit := s.Neurons[target].WhiteResponse(current)
		coloured := 2 * s.Lags.Integral(floats.MulTo(s.Lags.NewCurve(), unit, source.Correlation))
		variance += path.Shared[current] * (source.Rate*unit[0] + coloured)
	}
	return variance
}

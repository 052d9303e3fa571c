package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/linear"
)

// The channels through which a group feels the state.
const (
	viaMean    = iota // the mean input
	viaStatic         // its variance across neurons
	viaDynamic        // the variance in time of the free voltage
	channels
)

// jacobian approximates G′ by a product R·B of low rank. B maps a change of
// the state to the channels of each group, and R holds the response of each
// group to its channels. This captures the steep directions of a balanced
// network. A group responds to its own input only, so R costs three evaluations
// of G, however many groups there are.
type jacobian struct {
	system   *System
	x        []float64
	sources  []field.Activity
	response [channels][]float64    // R, as one state for each channel
	kernels  [][][]float64          // by group and current: σ_U² for a coloured input is a dot product with this
	cv       [][channels]float64    // by group: the response of the mean CV, which the state does not hold
	loop     linear.Matrix[float64] // B·R, which is as sparse as the couplings
	first    []int                  // by group: where its rows begin among the entries of loop

	shift   float64
	factors linear.LU[float64] // of shift·I − B·R

	column  []float64
	changes [channels][]field.Activity // scratch, by group
	louder  []field.Input              // scratch, by group
}

func newJacobian(s *System) *jacobian {
	n := len(s.Net.Groups)
	j := &jacobian{
		system: s, x: s.newState(), sources: s.newActivities(), cv: make([][channels]float64, n),
		loop: linear.Matrix[float64]{Size: channels * n}, column: make([]float64, channels*n),
	}
	for c := range channels {
		j.response[c], j.changes[c] = s.newState(), s.newActivities()
	}
	for i, g := range s.Net.Groups {
		kernels := make([][]float64, len(s.Inputs[i].Noise))
		for current := range kernels {
			kernels[current] = floats.MulTo(s.Lags.NewCurve(), s.Neurons[i].WhiteResponse(current), s.Lags.Weights)
			floats.Scale(2, kernels[current])
		}
		j.kernels, j.louder = append(j.kernels, kernels), append(j.louder, g.NewInput(s.Lags))
		j.first = append(j.first, len(j.loop.Entries))
		for _, link := range g.FromGroup {
			for k := range channels * channels {
				j.loop.Add(channels*i+k%channels, channels*link.Source+k/channels, 0)
			}
		}
	}
	return j
}

// update linearizes the system at x, which must be the state it last evaluated.
func (j *jacobian) update(x []float64) {
	s := j.system
	s.evaluations += channels
	copy(j.x, x)
	parallel.For(len(s.Net.Groups), func(i int) {
		s.decode(&j.sources[i], i, s.block(x, i))
		j.differentiate(i)
		for c := range channels {
			j.toActivity(&j.changes[c][i], i, s.block(j.response[c], i))
		}
	})
	parallel.For(len(s.Net.Groups), func(target int) {
		links, next := s.Net.Groups[target].FromGroup, j.first[target]
		for k := range links {
			for c := range channels {
				for _, value := range j.toChannels(target, &links[k], j.changes[c]) {
					j.loop.Entries[next].Value = value
					next++
				}
			}
		}
	})
}

// differentiate sets a group's blocks of R by forward differences.
func (j *jacobian) differentiate(group int) {
	const step = 1e-5
	s := j.system
	r, in, g := s.Neurons[group], &s.Inputs[group], s.Net.Groups[group]
	base, out := make([]float64, s.blockSize()), &j.changes[0][group]
	s.encode(base, group, &s.Outputs[group])
	column := func(channel int, change, mean float64, static field.Spread) {
		r.Respond(mean, static, out)
		block := s.block(j.response[channel], group)
		s.encode(block, group, out)
		floats.Sub(block, base)
		floats.Scale(1/change, block)
		j.cv[group][channel] = (out.MeanCV - s.Outputs[group].MeanCV) / change
	}
	scale := r.Width()*r.Width() + in.Spread.Variance()
	column(viaMean, step*math.Sqrt(scale), in.Mean+step*math.Sqrt(scale), in.Spread)
	if !s.Net.Wired && !s.Net.HasUniformInput(group) && !g.Classical {
		wider := in.Spread
		wider.Gaussian += step * scale
		column(viaStatic, step*scale, in.Mean, wider)
	}

	change := step * r.Width() * r.Width()
	if !g.IsSource() && r.SetNoise(j.addNoise(group, change)) {
		column(viaDynamic, change, in.Mean, in.Spread)
	} else {
		clear(s.block(j.response[viaDynamic], group))
	}
	r.SetNoise(in.Noise)
}

// addNoise returns a group's noise when the variance of its free voltage is higher by change.
// What it adds is more of the recurrent noise, or white noise if there is none.
func (j *jacobian) addNoise(group int, change float64) []field.Noise {
	s := j.system
	r, noises, drive := s.Neurons[group], s.Inputs[group].Noise, &s.Net.Groups[group].Drive
	recurrent := 0.0
	for i, n := range noises {
		recurrent += (n.White-drive.White[i])*r.WhiteResponse(i)[0] + floats.Dot(j.kernels[group][i], n.Coloured)
	}
	more, white := change/recurrent, 0.0
	if !(more > 0 && more < 1e3) {
		more, white = 0, change/r.WhiteResponse(field.Excitatory)[0]
	}
	louder := j.louder[group].Noise
	for i, n := range noises {
		louder[i].White = n.White + more*(n.White-drive.White[i])
		floats.ScaleTo(louder[i].Coloured, 1+more, n.Coloured)
	}
	louder[field.Excitatory].White += white
	return louder
}

// toActivity sets change to what a change d of a group's block does to its activity.
func (j *jacobian) toActivity(change *field.Activity, group int, d []float64) {
	s := j.system
	a, block := &j.sources[group], s.block(j.x, group)
	rate := a.Rate + rateFloor
	change.Rate = rate * d[atRate]
	change.Variance = 2*a.Variance*d[atRate] + (rate*rate+a.Variance)*d[atSpread]
	scale, quadratic := s.correlationScale(group, block)
	growth := d[atRate]
	if quadratic {
		growth = 2*d[atRate] + d[atSpread]
	}
	floats.ScaleTo(change.Correlation, growth, a.Correlation)
	floats.AddScaled(change.Correlation, scale, d[atCorrelation:])
}

// toChannels returns what one link brings to a group's channels, given the change of each activity.
func (j *jacobian) toChannels(target int, link *field.Link, changes []field.Activity) (y [channels]float64) {
	s, change := j.system, &changes[link.Source]
	y[viaMean] = link.Mean * change.Rate
	if !s.Net.Groups[target].Classical {
		y[viaStatic] = link.PrivateVariance()*change.Variance + 2*link.Static*j.sources[link.Source].Rate*change.Rate
	}
	for current := range j.kernels[target] {
		if link.Dynamic[current] != 0 {
			noise := field.Noise{White: change.Rate, Coloured: change.Correlation}
			y[viaDynamic] += link.Dynamic[current] * j.variance(target, current, noise)
		}
	}
	return y
}

// variance returns what noise in one current adds to the variance of a group's free voltage.
func (j *jacobian) variance(group, current int, noise field.Noise) float64 {
	white := j.system.Neurons[group].WhiteResponse(current)[0] * noise.White
	if j.system.Net.Groups[group].Classical {
		return white
	}
	return white + floats.Dot(j.kernels[group][current], noise.Coloured)
}

// factorize prepares solve for the matrix shift·I − R·B. It reports whether
// the determinant is positive, as it is unless a mode of G′ exceeds shift.
func (j *jacobian) factorize(shift float64) bool {
	j.shift = shift
	return j.factors.Factorize(shift, j.loop) && math.Cos(imag(j.factors.LogDet())) > 0
}

// solve sets d to (shift·I − R·B)⁻¹ r by the Woodbury identity.
func (j *jacobian) solve(d, r []float64) {
	s, changes := j.system, j.changes[0]
	for i := range s.Net.Groups {
		j.toActivity(&changes[i], i, s.block(r, i))
	}
	clear(j.column)
	for i, g := range s.Net.Groups {
		for k := range g.FromGroup {
			for c, value := range j.toChannels(i, &g.FromGroup[k], changes) {
				j.column[channels*i+c] += value
			}
		}
	}
	j.factors.Solve(j.column)
	copy(d, r)
	for i := range s.Net.Groups {
		for c := range channels {
			floats.AddScaled(s.block(d, i), j.column[channels*i+c], s.block(j.response[c], i))
		}
	}
	floats.Scale(1/j.shift, d)
}

// noiseGain returns the factor by which a group amplifies its own fluctuations.
func (j *jacobian) noiseGain(group int) float64 {
	for _, e := range j.loop.Entries[j.first[group]:] {
		if e.Row == e.Column && int(e.Row) == channels*group+viaDynamic {
			return e.Value
		}
	}
	return 0
}

// hasGrowingMode reports whether x′ = G(x) − x has a mode that grows without oscillating.
// Whether the network oscillates depends on its delays, which this equation does not hold.
func (j *jacobian) hasGrowingMode() bool {
	return slices.ContainsFunc(linear.Modes(j.loop), func(m linear.Mode) bool {
		return m.Settled && real(m.Value) > 1.001 && imag(m.Value) == 0
	})
}

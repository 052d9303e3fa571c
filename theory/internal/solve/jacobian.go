package solve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/theory/internal/field"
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
	response [channels][]float64 // R, as one state for each channel
	kernels  [][][]float64       // by group and current: σ_U² for a coloured input is a dot product with this
	loop     blas64.General      // B·R

	shift   float64
	factors blas64.General // LU of shift·I − B·R
	pivots  []int

	column       []float64
	base, moved  []float64     // blocks
	louder       []field.Input // scratch, by group
	changed, out field.Activity
}

func newJacobian(s *System) *jacobian {
	n := channels * len(s.Net.Groups)
	square := func() blas64.General { return blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)} }
	j := &jacobian{
		system: s, x: s.newState(), sources: s.newActivities(),
		loop: square(), factors: square(), pivots: make([]int, n), column: make([]float64, n),
		base: make([]float64, s.blockSize()), moved: make([]float64, s.blockSize()),
		changed: field.Activity{Correlation: s.Lags.NewCurve()}, out: field.Activity{Correlation: s.Lags.NewCurve()},
	}
	for c := range j.response {
		j.response[c] = s.newState()
	}
	for i, g := range s.Net.Groups {
		kernels := make([][]float64, len(s.Inputs[i].Noise))
		for current := range kernels {
			kernels[current] = floats.MulTo(s.Lags.NewCurve(), s.Neurons[i].WhiteResponse(current), s.Lags.Weights)
			floats.Scale(2, kernels[current])
		}
		j.kernels, j.louder = append(j.kernels, kernels), append(j.louder, g.NewInput(s.Lags))
	}
	return j
}

// update linearizes the system at x, which must be the state it last evaluated.
func (j *jacobian) update(x []float64) {
	s := j.system
	s.evaluations += channels
	copy(j.x, x)
	for i := range s.Net.Groups {
		s.decode(&j.sources[i], i, s.block(x, i))
		j.differentiate(i)
	}
	for i := range s.Net.Groups {
		for c := range channels {
			clear(j.column)
			j.toChannels(j.column, i, s.block(j.response[c], i))
			for row, value := range j.column {
				j.loop.Data[row*j.loop.Stride+channels*i+c] = value
			}
		}
	}
}

// differentiate sets a group's blocks of R by forward differences.
func (j *jacobian) differentiate(group int) {
	const step = 1e-5
	s := j.system
	r, in, g := s.Neurons[group], &s.Inputs[group], s.Net.Groups[group]
	s.encode(j.base, group, &s.Outputs[group])
	column := func(channel int, change, mean float64, static field.Spread) {
		r.Respond(mean, static, &j.out)
		s.encode(j.moved, group, &j.out)
		block := floats.SubTo(s.block(j.response[channel], group), j.moved, j.base)
		floats.Scale(1/change, block)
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

// toChannels adds to y the image under B of a change d to one group's block.
func (j *jacobian) toChannels(y []float64, source int, d []float64) {
	s := j.system
	a, block := &j.sources[source], s.block(j.x, source)
	rate := a.Rate + rateFloor
	dRate := rate * d[atRate]
	dVariance := 2*a.Variance*d[atRate] + (rate*rate+a.Variance)*d[atSpread]
	scale, quadratic := s.correlationScale(source, block)
	growth := d[atRate]
	if quadratic {
		growth = 2*d[atRate] + d[atSpread]
	}
	dCorrelation := floats.ScaleTo(j.changed.Correlation, growth, a.Correlation)
	floats.AddScaled(dCorrelation, scale, d[atCorrelation:])

	for target, g := range s.Net.Groups {
		c, row := &g.FromGroup[source], y[channels*target:]
		row[viaMean] += c.Mean * dRate
		row[viaStatic] += c.PrivateVariance()*dVariance + 2*c.Static*a.Rate*dRate
		for current, kernel := range j.kernels[target] {
			if c.Dynamic[current] == 0 {
				continue
			}
			change := s.Neurons[target].WhiteResponse(current)[0] * dRate
			if !g.Classical {
				change += floats.Dot(kernel, dCorrelation)
			}
			row[viaDynamic] += c.Dynamic[current] * change
		}
	}
}

// factorize prepares solve for the matrix shift·I − R·B. It reports whether
// the determinant is positive, as it is unless a mode of G′ exceeds shift.
func (j *jacobian) factorize(shift float64) bool {
	j.shift = shift
	floats.ScaleTo(j.factors.Data, -1, j.loop.Data)
	diagonal := j.factors.Stride + 1
	for i := range j.pivots {
		j.factors.Data[i*diagonal] += shift
	}
	if !lapack64.Getrf(j.factors, j.pivots) {
		return false
	}
	positive := true
	for i, pivot := range j.pivots {
		if (pivot != i) != (j.factors.Data[i*diagonal] < 0) {
			positive = !positive
		}
	}
	return positive
}

// solve sets d to (shift·I − R·B)⁻¹ r by the Woodbury identity.
func (j *jacobian) solve(d, r []float64) {
	s := j.system
	clear(j.column)
	for i := range s.Net.Groups {
		j.toChannels(j.column, i, s.block(r, i))
	}
	column := blas64.General{Rows: len(j.column), Cols: 1, Stride: 1, Data: j.column}
	lapack64.Getrs(blas.NoTrans, j.factors, column, j.pivots)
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
	return j.loop.Data[(channels*group+viaDynamic)*(j.loop.Stride+1)]
}

// hasGrowingMode reports whether x′ = G(x) − x has a mode that grows without oscillating.
// Whether the network oscillates depends on its delays, which this equation does not hold.
func (j *jacobian) hasGrowingMode() bool {
	var eigen mat.Eigen
	if sum := floats.Sum(j.loop.Data); math.IsNaN(sum-sum) ||
		!eigen.Factorize(mat.NewDense(j.loop.Rows, j.loop.Cols, j.loop.Data), mat.EigenNone) {
		return false
	}
	return slices.ContainsFunc(eigen.Values(nil), func(v complex128) bool { return real(v) > 1.001 && imag(v) == 0 })
}

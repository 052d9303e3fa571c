package theory

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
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
// group to its channels. This captures all that makes a balanced network
// stiff. A group responds to its own input only, so R costs three evaluations
// of G, however many groups there are.
type jacobian struct {
	system   *system
	x        []float64
	sources  []activity
	response [channels][]float64 // R, as one state for each channel
	kernels  [][]float64         // by group: σ_U² for a coloured input is a dot product with this
	loop     blas64.General      // B·R

	shift   float64
	factors blas64.General // LU of shift·I − B·R
	pivots  []int

	column       []float64
	base, moved  []float64 // blocks
	coloured     []float64
	changed, out activity
}

func newJacobian(s *system) *jacobian {
	n := channels * len(s.net.groups)
	square := func() blas64.General { return blas64.General{Rows: n, Cols: n, Stride: n, Data: make([]float64, n*n)} }
	j := &jacobian{
		system: s, x: s.newState(), sources: s.newActivities(),
		loop: square(), factors: square(), pivots: make([]int, n), column: make([]float64, n),
		base: make([]float64, s.blockSize()), moved: make([]float64, s.blockSize()), coloured: s.lags.newCurve(),
		changed: activity{correlation: s.lags.newCurve()}, out: activity{correlation: s.lags.newCurve()},
	}
	for c := range j.response {
		j.response[c] = s.newState()
	}
	for _, r := range s.responders {
		kernel := floats.MulTo(s.lags.newCurve(), r.whiteResponse(), s.lags.weights)
		floats.Scale(2, kernel)
		j.kernels = append(j.kernels, kernel)
	}
	return j
}

// update linearizes the system at x, which must be the state it last evaluated.
func (j *jacobian) update(x []float64) {
	s := j.system
	copy(j.x, x)
	for i := range s.net.groups {
		s.decode(&j.sources[i], i, s.block(x, i))
		j.differentiate(i)
	}
	for i := range s.net.groups {
		for c := range channels {
			clear(j.column)
			j.spreadOut(j.column, i, s.block(j.response[c], i))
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
	r, in, g := s.responders[group], &s.inputs[group], s.net.groups[group]
	s.encode(j.base, group, &s.outputs[group])
	column := func(channel int, change, mean float64, static spread) {
		r.respond(mean, static, &j.out)
		s.encode(j.moved, group, &j.out)
		block := floats.SubTo(s.block(j.response[channel], group), j.moved, j.base)
		floats.Scale(1/change, block)
	}
	scale := r.width()*r.width() + in.spread.variance()
	column(viaMean, step*math.Sqrt(scale), in.mean+step*math.Sqrt(scale), in.spread)
	if !s.net.wired {
		column(viaStatic, step*scale, in.mean, spread{in.spread.gaussian + step*scale, in.spread.shape})
	}

	// More recurrent noise of the same colour, or white noise if there is none.
	change := step * r.width() * r.width()
	white, unit := in.white-g.drive.white, r.whiteResponse()[0]
	more := change / (white*unit + floats.Dot(j.kernels[group], in.coloured))
	if !(more > 0 && more < 1e3) {
		white, more = in.white+change/unit, 0
	} else {
		white = in.white + more*white
	}
	if r.listen(white, floats.ScaleTo(j.coloured, 1+more, in.coloured)) {
		column(viaDynamic, change, in.mean, in.spread)
	} else {
		clear(s.block(j.response[viaDynamic], group))
	}
	r.listen(in.white, in.coloured)
}

// spreadOut adds to y the image under B of a change d to one group's block.
func (j *jacobian) spreadOut(y []float64, source int, d []float64) {
	s := j.system
	a, block := &j.sources[source], s.block(j.x, source)
	rate := a.rate + rateFloor
	dRate := rate * d[atRate]
	dVariance := 2*a.variance*d[atRate] + (rate*rate+a.variance)*d[atSpread]
	scale := s.correlationScale(source, block)
	growth := d[atRate]
	if _, isGLM := s.responders[source].(*glm); isGLM {
		growth = 2*d[atRate] + d[atSpread]
	}
	dCorrelation := floats.ScaleTo(j.changed.correlation, growth, a.correlation)
	floats.AddScaled(dCorrelation, scale, d[atCorrelation:])

	for target, g := range s.net.groups {
		c, row := &g.fromGroup[source], y[channels*target:]
		row[viaMean] += c.mean * dRate
		row[viaStatic] += c.variance*dVariance + 2*c.static*a.rate*dRate
		if c.variance != 0 {
			row[viaDynamic] += c.variance * (s.responders[target].whiteResponse()[0]*dRate + floats.Dot(j.kernels[target], dCorrelation))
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
	for i := range s.net.groups {
		j.spreadOut(j.column, i, s.block(r, i))
	}
	lapack64.Getrs(blas.NoTrans, j.factors, blas64.General{Rows: len(j.column), Cols: 1, Stride: 1, Data: j.column}, j.pivots)
	copy(d, r)
	for i := range s.net.groups {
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

// growingModes reports whether x′ = G(x) − x has a mode that grows steadily,
// and whether it has one that grows as it oscillates.
func (j *jacobian) growingModes() (steady, oscillating bool) {
	var eigen mat.Eigen
	if sum := floats.Sum(j.loop.Data); math.IsNaN(sum-sum) ||
		!eigen.Factorize(mat.NewDense(j.loop.Rows, j.loop.Cols, j.loop.Data), mat.EigenNone) {
		return false, false
	}
	for _, value := range eigen.Values(nil) {
		if real(value) > 1.001 {
			steady, oscillating = steady || imag(value) == 0, oscillating || imag(value) != 0
		}
	}
	return steady, oscillating
}

package response

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/theory/internal/closure"
)

// Analysis holds what a sweep along the real frequencies tells of a Loop.
type Analysis struct {
	*Loop
	// Unstable says that some mode grows.
	Unstable bool
	// Mode is the s of the least damped mode that matters, which goes as exp(st). It is NaN if none was
	// found, as in a network without feedback.
	Mode complex128

	// Shared is, for each group, the part of the free voltage that all neurons of a population have in
	// common. The stationary theory leaves that part out. It is zero if a mode clearly grows.
	Shared []closure.Fluctuation
	// SlowGain is the factor by which the network amplifies slow fluctuations of single neurons' rates in one
	// pass. Towards 1 they grow large and long, and make successive intervals depend on each other.
	SlowGain float64

	samples []*sample // by frequency
}

// IsMarginal reports whether the least damped mode neither clearly grows nor clearly decays.
func (a *Analysis) IsMarginal() bool { return math.Abs(real(a.Mode)) < max(0.03*imag(a.Mode), 1) }

// analyse finds the modes of the loop, which are the zeros of det(1 − W). The turns of that
// determinant around zero along the real frequencies count those that grow (Nyquist's criterion).
func (l *Loop) analyse(ctx context.Context) *Analysis {
	a := &Analysis{Loop: l}
	a.sweep(ctx)
	first, last := a.samples[0], a.samples[len(a.samples)-1]
	phase := 0.0
	for _, s := range a.samples {
		phase += s.turn
	}
	a.Unstable = math.Cos(imag(first.logDet)) < 0 || math.Abs(phase-imag(last.logDet)) > math.Pi/2
	a.Mode = a.leading(ctx, a.guesses())
	if a.Unstable && !(a.isLarge() && real(a.Mode) > 0) {
		a.Mode = a.leading(ctx, append(a.growingGuesses(), a.Mode))
	} else if !a.outlastsMembrane(a.Mode) && len(a.paths) > 0 {
		a.Mode = a.leading(ctx, append(a.decayingGuesses(), a.Mode))
	}
	if a.isLarge() {
		a.climb(ctx)
	}
	if a.Unstable = a.Unstable || real(a.Mode) > 0; a.Unstable && real(a.Mode) < -1 {
		a.Mode = cmplx.NaN() // it is not the one that grows
	}
	if a.Shared = make([]closure.Fluctuation, len(a.groups)); !a.Unstable || a.IsMarginal() {
		a.sumSharedVoltage()
	}
	return a
}

// climb moves Mode to the edge of its crowd. The mode that is nearest to a point on the right of another is
// damped no more than that one.
func (a *Analysis) climb(ctx context.Context) {
	const most = 8 // rounds
	for round := 0; round < most && a.outlastsMembrane(a.Mode); round++ {
		from, scale := a.Mode, cmplx.Abs(a.Mode)+10
		var guesses []complex128
		for _, step := range []complex128{0.03 + 0.02i, 0.03 - 0.02i, 0.1, 0.3} {
			guesses = append(guesses, from+step*complex(scale, 0))
		}
		mode := a.leading(ctx, guesses)
		if !(real(mode) > real(from)+1e-4*scale) {
			return
		}
		a.Mode = mode
	}
}

// guesses returns where modes may lie, the least damped first. A curve through three
// neighbouring samples points to a zero, and that is trusted where it lies nearest.
func (a *Analysis) guesses() (guesses []complex128) {
	const most = 8
	if a.isLarge() {
		guesses = a.resonances()
		return guesses[:min(len(guesses), most/2)]
	}
	n := max(0, len(a.samples)-2)
	zeros, distances := make([]complex128, n), make([]float64, n)
	for i := range zeros {
		p, q, r := a.samples[i], a.samples[i+1], a.samples[i+2]
		zeros[i] = rationalZero([3]complex128{p.s, q.s, r.s}, [3]complex128{
			cmplx.Exp(p.logDet), cmplx.Exp(q.logDet), cmplx.Exp(r.logDet),
		})
		distances[i] = cmplx.Abs(zeros[i] - q.s)
	}
	for i, d := range distances {
		if d <= distances[max(i-1, 0)] && d <= distances[min(i+1, len(zeros)-1)] && !math.IsInf(d, 0) {
			guesses = append(guesses, zeros[i])
		}
	}
	slices.SortFunc(guesses, func(p, q complex128) int { return cmp.Compare(real(q), real(p)) })
	return guesses[:min(len(guesses), most)]
}

// resonances returns the real frequencies at which the loop comes nearest to a mode, the nearest first.
func (a *Analysis) resonances() (points []complex128) {
	var peaks []*sample
	for i, s := range a.samples {
		if s.resonance > 0 && s.resonance >= a.samples[max(i-1, 0)].resonance &&
			s.resonance >= a.samples[min(i+1, len(a.samples)-1)].resonance {
			peaks = append(peaks, s)
		}
	}
	slices.SortStableFunc(peaks, func(p, q *sample) int { return cmp.Compare(q.resonance, p.resonance) })
	for _, s := range peaks {
		points = append(points, s.s)
	}
	return points
}

// rationalZero returns the zero of the ratio of two linear functions that has the values f at the points s.
// A secant would not do, since weak feedback leaves each mode next to a pole of the neurons' response.
func rationalZero(s, f [3]complex128) complex128 {
	first, second := (f[1]-f[0])/(s[1]-s[0]), (f[2]-f[1])/(s[2]-s[1])
	return s[2] - f[2]/(second-f[1]*(second/first-1)/(s[2]-s[0]))
}

// growingGuesses covers the half plane of growing modes, for those too far from the real
// frequencies to show there.
func (a *Analysis) growingGuesses() (guesses []complex128) {
	for size := 2.0; size < imag(a.samples[len(a.samples)-1].s); size *= 2 {
		guesses = append(guesses, complex(size, 0), complex(size/2, size))
	}
	return guesses
}

// decayingGuesses stands for the modes that decay too fast to show along the real frequencies: those that the
// membrane leaves, and the slowest oscillation that the delays allow.
func (a *Analysis) decayingGuesses() []complex128 {
	membrane, delay := a.membraneRate(), 1/a.longestDelay(0)
	return []complex128{complex(-0.9*membrane, 0), complex(-1.5*membrane, 0), complex(-delay/2, delay)}
}

// membraneRate returns 1/τ_m of the slowest membrane.
func (l *Loop) membraneRate() float64 {
	slowest := 0.0
	for _, g := range l.net.Groups {
		slowest = max(slowest, g.Neuron.TauM)
	}
	return 1 / slowest
}

// leading returns the mode that matters most among those that the guesses lead to. That is the least damped one,
// if any outlasts the membrane. The faster ones include those in which single neurons relax, which hardly move
// the populations and are hard to find. So of these it takes the one that is largest soon after a disturbance.
func (a *Analysis) leading(ctx context.Context, guesses []complex128) complex128 {
	var modes []complex128
	delay, fastest := a.feedbackDelays()
	rivals := len(a.net.Rivals()) > 0
	for _, mode := range atPoints(a.Loop, len(guesses), func(i int) complex128 {
		mode := cmplx.NaN()
		if !a.isLarge() {
			mode = a.findMode(ctx, guesses[i], a.vanishing)
		}
		if cmplx.IsNaN(mode) && (rivals || a.isLarge()) {
			// The search can also stall where two eigenvalues are equally large, since the function jumps there.
			mode = a.findMode(ctx, guesses[i], a.inverseResonance)
			if cmplx.IsNaN(mode) || !(cmplx.Abs(a.inverseResonance(mode)) < 1e-3) {
				return cmplx.NaN()
			}
		}
		return mode
	}) {
		known := slices.ContainsFunc(modes, func(other complex128) bool {
			return cmplx.Abs(other-mode) < cmplx.Abs(beside(mode))
		})
		if !known && real(mode) > -fastest {
			modes = append(modes, mode)
		}
	}
	if len(modes) == 0 {
		return cmplx.NaN()
	}
	best := slices.MaxFunc(modes, func(p, q complex128) int { return cmp.Compare(real(p), real(q)) })
	if a.outlastsMembrane(best) {
		return best
	}
	soon, largest := delay+0.5/a.membraneRate(), 0.0
	for _, mode := range modes {
		if size := a.amplitude(mode) * math.Exp(real(mode)*soon); size > largest {
			best, largest = mode, size
		}
	}
	return best
}

// amplitude returns the size with which a decaying mode answers a disturbance, from the integral of
// 1/[Analysis.vanishing] around it. Modes that nearly coincide count as one, since each alone is huge.
func (a *Analysis) amplitude(mode complex128) float64 {
	var residue complex128
	for _, corner := range []complex128{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i} {
		step := corner * complex(0.05*real(mode), 0)
		residue += step / a.vanishing(mode+step) / 4
	}
	return cmplx.Abs(residue)
}

func (l *Loop) outlastsMembrane(mode complex128) bool { return real(mode) > -l.membraneRate() }

// beside returns a step from a mode that is small, but far above the error of the mode.
func beside(mode complex128) complex128 { return complex(0, 1e-4*(cmplx.Abs(mode)+1)) }

// vanishing returns a function that is zero at the modes. That is det(1 − W), unless the loop is large.
func (a *Analysis) vanishing(s complex128) complex128 {
	if a.isLarge() {
		return a.inverseResonance(s)
	}
	c := a.close(a.at(s))
	defer c.release()
	return cmplx.Exp(c.LogDet())
}

// inverseResonance follows only the mode that is nearest. It also has a simple zero where like populations give the
// determinant a multiple one, which is hard to converge on.
func (a *Analysis) inverseResonance(s complex128) complex128 {
	c := a.close(a.at(s))
	defer c.release()
	if resonance := c.resonance(); !cmplx.IsNaN(resonance) || !math.IsInf(real(c.LogDet()), -1) {
		return 1 / resonance
	}
	return 0 // 1 − W is singular
}

// findMode looks for a mode near a guess, as a zero of the given function. It returns NaN if it finds none.
func (a *Analysis) findMode(ctx context.Context, guess complex128, vanishing func(complex128) complex128) complex128 {
	const fastestDecay = 2000 // in 1/s; a mode that is gone sooner tells nothing
	var s, f [3]complex128    // the last three points
	for i := range 30 {
		if !(real(guess) > -fastestDecay && cmplx.Abs(guess) < 2*math.Pi*a.highestFrequency()) || ctx.Err() != nil {
			break
		}
		s, f = [3]complex128{s[1], s[2], guess}, [3]complex128{f[1], f[2], vanishing(guess)}
		if i < 2 {
			guess += 10 * beside(guess)
			continue
		}
		step := rationalZero(s, f) - guess
		size, scale := cmplx.Abs(step), cmplx.Abs(guess)+10
		guess += step * complex(min(1, 0.5*scale/size), 0)
		if size < 1e-6*scale && cmplx.Abs(s[2]-s[1]) < 1e-2*scale {
			if math.Abs(imag(guess)) < 1e-4*scale {
				return complex(real(guess), 0)
			}
			return complex(real(guess), math.Abs(imag(guess)))
		}
	}
	return cmplx.NaN()
}

// Sensitivity returns by how much the growth rate of the least damped mode rises, in 1/s, for
// a relative increase of the weights from one population to another: a row for each target and
// a column for each source. The neurons' response is held fixed (Bos, Diesmann and Helias 2016).
// It returns nil without a mode.
func (a *Analysis) Sensitivity() [][]float64 {
	if cmplx.IsNaN(a.Mode) {
		return nil
	}
	// Next to a mode, (1 − W)⁻¹ is the product of the mode's two eigenvectors, times a large number.
	step := beside(a.Mode)
	p := a.at(a.Mode + step)
	before, after := a.open(a.at(a.Mode-step)), a.close(p)
	defer before.release()
	defer after.release()
	inverse, table := after.Inverse(), newTable[float64](a.populations())
	var slope complex128
	for i, e := range after.w.Entries {
		slope += inverse[e.Column][e.Row] * (e.Value - before.w.Entries[i].Value) / (2 * step)
	}
	for i, path := range a.paths {
		t := a.transmit(p, i)
		a.eachEntry(p, i, &t, func(row, column int, linear, quadratic complex128) {
			table[path.To][path.From] -= real(inverse[column][row] * (linear + 2*quadratic) / slope)
		})
	}
	return table
}

// Shape returns how the least damped mode moves each population's rate, relative to the
// population that moves most. It returns nil without a mode.
func (a *Analysis) Shape() []complex128 {
	if cmplx.IsNaN(a.Mode) {
		return nil
	}
	c := a.close(a.at(a.Mode + beside(a.Mode)))
	defer c.release()
	inverse := c.Inverse()
	var column int
	var largest complex128
	for _, row := range inverse[:a.populations()] {
		for j, x := range row {
			if cmplx.Abs(x) > cmplx.Abs(largest) {
				column, largest = j, x
			}
		}
	}
	shape := make([]complex128, a.populations())
	for i := range shape {
		shape[i] = inverse[i][column] / largest
	}
	return shape
}

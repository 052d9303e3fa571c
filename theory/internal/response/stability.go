package response

import (
	"cmp"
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
	// Mode is the s of the least damped mode, which goes as exp(st). It is NaN if none was
	// found, as in a network without feedback.
	Mode complex128

	// Shared is, for each group, the part of the free voltage that all neurons of a population have in
	// common. The stationary theory leaves that part out. It is zero if a mode clearly grows.
	Shared []closure.Fluctuation
	// SlowGain is the factor by which the network amplifies slow fluctuations of single neurons' rates in one
	// pass. Towards 1 they grow large and long, and make successive intervals depend on each other.
	SlowGain float64

	samples []sample // by frequency
}

// IsMarginal reports whether the least damped mode neither clearly grows nor clearly decays.
func (a *Analysis) IsMarginal() bool { return math.Abs(real(a.Mode)) < max(0.03*imag(a.Mode), 1) }

// sample is the loop at one real frequency.
type sample struct {
	*point
	det complex128 // of 1 − W
}

func (s *sample) frequency() float64 { return imag(s.s) / (2 * math.Pi) }

// analyse finds the modes of the loop, which are the zeros of det(1 − W). The turns of that
// determinant around zero along the real frequencies count those that grow (Nyquist's criterion).
func (l *Loop) analyse() *Analysis {
	a := &Analysis{Loop: l}
	a.sweep()
	first, last := a.samples[0], a.samples[len(a.samples)-1]
	phase := 0.0
	for i, s := range a.samples[1:] {
		phase += cmplx.Phase(s.det / a.samples[i].det)
	}
	a.Unstable = real(first.det) < 0 || math.Abs(phase-cmplx.Phase(last.det)) > math.Pi/2
	a.Mode = a.leastDamped(a.guesses())
	if a.Unstable {
		a.Mode = a.leastDamped(append(a.growingGuesses(), a.Mode))
	} else if !(real(a.Mode) > -a.membraneRate()) && len(a.paths) > 0 {
		a.Mode = a.leastDamped(append(a.decayingGuesses(), a.Mode))
	}
	if a.Unstable = a.Unstable || real(a.Mode) > 0; a.Unstable && real(a.Mode) < -1 {
		a.Mode = cmplx.NaN() // it is not the one that grows
	}
	if a.Shared = make([]closure.Fluctuation, len(a.groups)); !a.Unstable || a.IsMarginal() {
		a.sumSharedVoltage()
	}
	return a
}

// highestFrequency is the limit of what the model's time step can hold.
func (l *Loop) highestFrequency() float64 { return min(1/(2*l.net.Model.Run.Step), 10_000) }

// sweep samples the loop up to the frequency where it has become too weak to turn the
// determinant. The steps follow the delays and the neurons' resonances.
func (a *Analysis) sweep() {
	const most = 5000 // samples
	relative := 0.15
	for _, g := range a.groups {
		if g.Sharpness > 0 {
			relative = min(relative, max(g.Sharpness, 0.005))
		}
	}
	widest := 1 / (8 * a.longestDelay())
	evaluate := func(f float64) (s sample, norm float64) {
		p := a.atFrequency(f)
		w := a.feedback(p)
		norm = w.norm()
		return sample{p, w.closeLoop(nil)}, norm
	}
	var extend func(to sample, depth int)
	extend = func(to sample, depth int) {
		from := a.samples[len(a.samples)-1]
		if depth > 0 && cmplx.Abs(to.det-from.det) > 0.5*min(cmplx.Abs(to.det), cmplx.Abs(from.det)) {
			middle, _ := evaluate((from.frequency() + to.frequency()) / 2)
			extend(middle, depth-1)
			extend(to, depth-1)
			return
		}
		a.samples = append(a.samples, to)
	}
	first, _ := evaluate(0)
	a.samples = []sample{first}
	strong := 1.0 // the last frequency at which the loop was strong
	for f := 0.5; f < a.highestFrequency() && len(a.samples) < most; {
		s, norm := evaluate(f)
		if extend(s, 8); norm > 0.5 {
			strong = max(strong, f)
		}
		if f > 2*strong && f > 3*a.fastestRate() && f > 50 {
			break
		}
		if f < a.fastestRate()/4 { // below any resonance of single neurons
			f += min(max(0.15*f, 0.5), widest)
		} else {
			f += min(max(relative*f, 0.5), widest)
		}
	}
}

// guesses returns where modes may lie, the least damped first. A secant through two
// neighbouring samples points to a zero, and that is trusted where it lies nearest.
func (a *Analysis) guesses() (guesses []complex128) {
	const most = 8
	zeros, distances := make([]complex128, len(a.samples)-1), make([]float64, len(a.samples)-1)
	for i := range zeros {
		p, q := a.samples[i], a.samples[i+1]
		zeros[i] = q.s - q.det*(q.s-p.s)/(q.det-p.det)
		distances[i] = cmplx.Abs(zeros[i] - (p.s+q.s)/2)
	}
	for i, d := range distances {
		if d <= distances[max(i-1, 0)] && d <= distances[min(i+1, len(zeros)-1)] && !math.IsInf(d, 0) {
			guesses = append(guesses, zeros[i])
		}
	}
	slices.SortFunc(guesses, func(p, q complex128) int { return cmp.Compare(real(q), real(p)) })
	return guesses[:min(len(guesses), most)]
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
	membrane, delay := a.membraneRate(), 1/a.longestDelay()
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

// damping returns the rate at which a mode decays. A plain decay that is faster than the membrane's says little
// about the network and makes no peak, so it counts twice, and yields to an oscillation of similar damping.
func (l *Loop) damping(mode complex128) float64 {
	if imag(mode) == 0 && -real(mode) > l.membraneRate() {
		return -2 * real(mode)
	}
	return -real(mode)
}

// leastDamped returns the least damped of the modes that the guesses lead to.
func (a *Analysis) leastDamped(guesses []complex128) complex128 {
	best := cmplx.NaN()
	for _, guess := range guesses {
		mode, found := a.findMode(guess, a.determinant)
		if !found && len(a.net.Rivals()) > 0 {
			mode, found = a.findMode(guess, a.inverseTrace)
		}
		if found && !(a.damping(mode) >= a.damping(best)) {
			best = mode
		}
	}
	return best
}

func (a *Analysis) determinant(s complex128) complex128 { return a.feedback(a.at(s)).closeLoop(nil) }

// inverseTrace returns the inverse of the trace of (1 − W)⁻¹. Like populations give the determinant multiple zeros,
// which are hard to converge on, and this has the same zeros once.
func (a *Analysis) inverseTrace(s complex128) complex128 {
	var trace complex128
	for i, row := range a.propagator(a.at(s)) {
		trace += row[i]
	}
	return 1 / trace
}

// findMode looks for a mode by the secant method, as a zero of the given function.
func (a *Analysis) findMode(s complex128, vanishing func(complex128) complex128) (mode complex128, found bool) {
	const fastestDecay = 2000 // in 1/s; a mode that is gone sooner tells nothing
	previous := s + complex(0, 1e-3*(cmplx.Abs(s)+1))
	before := vanishing(previous)
	for range 30 {
		if !(real(s) > -fastestDecay && cmplx.Abs(s) < 2*math.Pi*a.highestFrequency()) {
			break
		}
		now := vanishing(s)
		step := -now * (s - previous) / (now - before)
		size, scale := cmplx.Abs(step), cmplx.Abs(s)+10
		if size < 1e-6*scale && cmplx.Abs(s-previous) < 1e-2*scale {
			if s += step; math.Abs(imag(s)) < 1e-4*scale {
				return complex(real(s), 0), true
			}
			return complex(real(s), math.Abs(imag(s))), true
		}
		previous, before, s = s, now, s+step*complex(min(1, 0.5*scale/size), 0)
	}
	return 0, false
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
	step := complex(0, 1e-4*(cmplx.Abs(a.Mode)+1))
	p := a.at(a.Mode + step)
	inverse, before, after := a.propagator(p), a.feedback(a.at(a.Mode-step)), a.feedback(p)
	var slope complex128
	for row := range after {
		for column := range after {
			slope += inverse[column][row] * (after[row][column] - before[row][column]) / (2 * step)
		}
	}
	table := make([][]float64, a.populations())
	for i := range table {
		table[i] = make([]float64, a.populations())
	}
	for i, path := range a.paths {
		a.eachEntry(p, i, func(row, column int, linear, quadratic complex128) {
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
	inverse := a.propagator(a.at(a.Mode + complex(0, 1e-4*(cmplx.Abs(a.Mode)+1))))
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

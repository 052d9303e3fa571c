package response

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/theory/internal/linear"
)

// sample is the loop at one real frequency.
type sample struct {
	*point
	spectra
	logDet    complex128 // of 1 − W
	norm      float64    // of W
	turn      float64    // of the determinant's phase since the sample before; NaN until that is known
	resonance float64    // the size of [closed.resonance], in a large loop

	// These serve a large loop until the next sample's turn is known.
	entries    []linear.Entry[complex128] // of W
	transposed []complex128               // (1 − W)⁻¹ opposite each of them
}

func (p *point) frequency() float64 { return imag(p.s) / (2 * math.Pi) }

// isLarge reports whether the determinant is a product of so many factors that their smooth change hides a single mode.
func (l *Loop) isLarge() bool { return l.populations() > 16 }

func (l *Loop) sampleAt(f float64) *sample {
	c := l.close(l.atFrequency(f))
	defer c.release()
	inverse := c.Inverse()
	s := &sample{point: c.point, spectra: l.spectraOf(c, inverse), logDet: c.LogDet(), norm: c.norm(), turn: math.NaN()}
	if l.isLarge() {
		s.entries, s.transposed = slices.Clone(c.w.Entries), make([]complex128, len(c.w.Entries))
		for i, e := range s.entries {
			s.transposed[i] = inverse[e.Column][e.Row]
		}
		s.resonance = cmplx.Abs(c.resonance())
	}
	return s
}

// highestFrequency is the limit of what the model's time step can hold.
func (l *Loop) highestFrequency() float64 { return min(1/(2*l.net.Model.Run.Step), 10_000) }

// sweep samples the loop up to the frequency where it has become too weak to turn the
// determinant. The steps follow the delays and the neurons' resonances.
func (a *Analysis) sweep(ctx context.Context) {
	const most = 5000 // samples
	relative, fastest := 0.15, a.fastestRate()
	for _, g := range a.groups {
		if g.Sharpness > 0 {
			relative = min(relative, max(g.Sharpness, 0.005))
		}
	}
	together := 1 // frequencies; it does not follow the number of threads, so that the samples do not
	if a.populations() >= parallel.Fewest {
		together = 8
	}
	a.samples = []*sample{a.sampleAt(0)}
	a.samples[0].turn = 0
	strong, ended := 1.0, false // the last frequency at which the loop was strong
	for f := 0.5; f < a.highestFrequency() && len(a.samples) < most && !ended && ctx.Err() == nil; {
		var frequencies []float64
		for len(frequencies) < together && f < a.highestFrequency() {
			step := relative * f
			if frequencies = append(frequencies, f); f < fastest/4 { // below any resonance of single neurons
				step = 0.15 * f
			}
			f += min(max(step, 0.5), 1/(8*a.longestDelay(f)))
		}
		next := atPoints(a.Loop, len(frequencies), func(i int) *sample { return a.sampleAt(frequencies[i]) })
		for i, at := range frequencies {
			if next[i].norm > 0.5 {
				strong = max(strong, at)
			}
			if ended = at > 2*strong && at > 3*fastest && at > 50; ended {
				next = next[:i+1]
				break
			}
		}
		a.extend(ctx, next)
	}
}

// extend appends some samples, and more between them until each turn of the determinant is certain.
func (a *Analysis) extend(ctx context.Context, next []*sample) {
	const halvings = 8
	last := len(a.samples) - 1
	a.samples = append(a.samples, next...)
	for round := 0; ; round++ {
		var gaps []int // before these samples
		for i := last + 1; i < len(a.samples); i++ {
			if s := a.samples[i]; math.IsNaN(s.turn) {
				if turn, certain := a.turn(a.samples[i-1], s); certain || round == halvings || ctx.Err() != nil {
					s.turn = turn
				} else {
					gaps = append(gaps, i)
				}
			}
		}
		if gaps == nil {
			break
		}
		middles := atPoints(a.Loop, len(gaps), func(k int) *sample {
			return a.sampleAt((a.samples[gaps[k]-1].frequency() + a.samples[gaps[k]].frequency()) / 2)
		})
		for k, i := range slices.Backward(gaps) {
			a.samples = slices.Insert(a.samples, i, middles[k])
		}
	}
	for _, s := range a.samples[last : len(a.samples)-1] {
		s.entries, s.transposed = nil, nil
	}
}

// turn returns by how much the phase of the determinant changes between two samples. It is not certain if a mode may
// lie near them.
//
// A small loop's determinant must change little. That of a large loop may turn several times in a step, since each
// area adds its share. Jacobi's formula, d ln det(1 − W) = −tr((1 − W)⁻¹ dW), counts those turns. Its trapezoidal
// rule errs by the cubes of the eigenvalues of (1 − W)⁻¹ ΔW, so it holds unless one mode changes the determinant much.
func (l *Loop) turn(from, to *sample) (phase float64, certain bool) {
	change := to.logDet - from.logDet
	if !l.isLarge() {
		ratio := cmplx.Exp(change)
		return cmplx.Phase(ratio), !(cmplx.Abs(ratio-1) > 0.5*min(cmplx.Abs(ratio), 1))
	}
	var forward, backward complex128
	for i, e := range to.entries {
		step := from.entries[i].Value - e.Value
		forward, backward = forward+from.transposed[i]*step, backward+to.transposed[i]*step
	}
	miss := change - (forward+backward)/2
	miss = complex(real(miss), math.Remainder(imag(miss), 2*math.Pi))
	// A double mode midway would miss by a whole turn, and make the two ends differ by 8.
	return imag((forward+backward)/2 + miss), !(cmplx.Abs(miss) > 0.05 || cmplx.Abs(forward-backward) > 4)
}

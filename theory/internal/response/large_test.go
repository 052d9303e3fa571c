package response

import (
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/numtest"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// ring has populations that each inhibit themselves with one gain, and their successor with another.
type ring struct {
	size                      int
	own, ownDelay, next, late float64
}

func (r ring) model() *models.Model {
	one, m := numtest.AllToAll(r.own, r.ownDelay), numtest.AllToAll(r.own+r.next, 0)
	population, input := m.Populations[0], m.Inputs[0]
	own, next := one.Projections[0], numtest.AllToAll(r.next, r.late).Projections[0]
	m.Populations, m.Inputs, m.Projections = nil, nil, nil
	for i := range r.size {
		population.Name, input.To = fmt.Sprint("P", i), i
		own.From, own.To, next.From, next.To = i, i, i, (i+1)%r.size
		m.Populations, m.Inputs = append(m.Populations, population), append(m.Inputs, input)
		m.Projections = append(m.Projections, own, next)
	}
	return m
}

// wave returns (1 + sτ_m)(1 − W) for the k-th wave around the ring, whose zeros are that wave's modes.
func (r ring) wave(k int, s complex128) complex128 {
	return 1 + 0.02*s + complex(r.own, 0)*cmplx.Exp(-s*complex(r.ownDelay, 0)) +
		cmplx.Rect(r.next, 2*math.Pi*float64(k)/float64(r.size))*cmplx.Exp(-s*complex(r.late, 0))
}

// leading finds the least damped mode by Newton's method, from many starts for each wave.
func (r ring) leading() complex128 {
	best := complex(math.Inf(-1), 0)
	for k := range r.size {
		for omega := 0.0; omega < 1500; omega += 100 {
			s := complex(0, omega)
			for range 30 {
				s -= 1e-4 * r.wave(k, s) / (r.wave(k, s+1e-4) - r.wave(k, s))
			}
			if cmplx.Abs(r.wave(k, s)) < 1e-9 && real(s) > real(best) {
				best = complex(real(s), math.Abs(imag(s)))
			}
		}
	}
	return best
}

func TestARingHasItsClosedForm(t *testing.T) {
	rings := []ring{
		{40, 1, 0.002, -1.8, 0.005}, // a slow mode that all populations share
		{41, 1, 0.002, 1.9, 0.005},  // neighbours take turns
		{40, 1, 0.002, 2.05, 0.005}, // and move apart
		{40, 14, 0.002, 2.1, 0.005}, // a rhythm that just decays
		{40, 14, 0.002, 2.5, 0.005}, // a few waves grow
		{40, 14, 0.002, 8, 0.005},   // half of them do
		{60, 16, 0.002, 0, 0.001},   // copies of one circuit
		{60, 16.7, 0.002, 0, 0.001}, // which all oscillate
	}
	if os.Getenv("SPIKEFIELD_LONG") != "" {
		rings = append(rings, ring{1024, 14, 0.002, 1.5, 0.005})
	}
	for _, r := range rings {
		t.Run(fmt.Sprint(r), func(t *testing.T) {
			a, want := analysed(t, r.model()), r.leading()
			if a.Unstable != (real(want) > 0) {
				t.Errorf("unstable is %v, with a mode at %.5g", a.Unstable, want)
			}
			// The modes of neighbouring waves lie close together, and the search may end on one of those.
			nearComplex(t, "mode", a.Mode, want, 0.02)
			numtest.Near(t, "growth", real(a.Mode), real(want), 0.05)
			for _, f := range []float64{1, 30, 130} {
				s, power := complex(0, 2*math.Pi*f), 0.0
				for k := range r.size {
					power += 10. / 400 * squared((1+0.02*s)/r.wave(k, s)) / float64(r.size)
				}
				numtest.Near(t, "spectrum", a.PowerSpectra(f)[r.size/2], power, 1e-5)
			}
		})
	}
}

// The dense determinant, in steps so fine that it turns little in each, must turn as the sweep says.
func TestUnlikeAreasMatchTheDenseDeterminant(t *testing.T) {
	for _, slower := range []float64{1, 2.5} {
		file, err := models.Parse("areas.toml", zoo.Areas(3, 1), "")
		if err != nil {
			t.Fatal(err)
		}
		m, err := file.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		for i := range m.Projections { // late inhibition makes one area oscillate
			if p := &m.Projections[i]; p.To < 8 && p.Weight.Mean < 0 {
				p.Delay = models.Value{Mean: slower * p.Delay.Mean}
				p.Weight.Mean *= 1.5
			}
		}
		net := field.Reduce(m, field.Options{Classical: true})
		a := bareLoop(solve.Sketch(t.Context(), net, &closure.Diffusion).System).analyse(t.Context())
		det := func(s complex128) complex128 { return denseDeterminant(a.open(a.at(s))) }
		dense, swept, last := 0.0, 0.0, det(a.samples[0].s)
		for k, s := range a.samples[1:] {
			const steps = 3
			from, step := a.samples[k].s, (s.s-a.samples[k].s)/steps
			for i := range steps {
				next := det(from + complex(float64(i+1), 0)*step)
				turn := cmplx.Phase(next / last)
				last = next
				if dense += turn; !(math.Abs(turn) < 1.5) {
					t.Fatalf("the dense determinant turns by %g in one step", turn)
				}
			}
			swept += s.turn
		}
		nearComplex(t, "turn of the determinant", complex(swept+1, 0), complex(dense+1, 0), 1e-4)
		if grows := dense < -math.Pi; a.Unstable != grows || grows != (slower > 2) || grows != (real(a.Mode) > 0) {
			t.Errorf("delays × %g: unstable is %v, with a turn of %g and a mode at %g",
				slower, a.Unstable, dense, a.Mode)
		}
		if ratio := cmplx.Abs(det(a.Mode) / det(a.Mode+beside(a.Mode))); !(ratio < 0.1) {
			t.Errorf("delays × %g: the determinant has no zero at %g", slower, a.Mode)
		}
	}
}

// denseDeterminant returns det(1 − W), by elimination with full rows.
func denseDeterminant(c *closed) complex128 {
	n := c.w.Size
	m, det := mat.NewCDense(n, n, nil), complex(1, 0)
	for i := range n {
		m.Set(i, i, 1)
	}
	for _, e := range c.w.Entries {
		m.Set(int(e.Row), int(e.Column), m.At(int(e.Row), int(e.Column))-e.Value)
	}
	for k := range n {
		det *= m.At(k, k)
		for i := k + 1; i < n; i++ {
			factor := m.At(i, k) / m.At(k, k)
			for j := k; j < n; j++ {
				m.Set(i, j, m.At(i, j)-factor*m.At(k, j))
			}
		}
	}
	return det
}

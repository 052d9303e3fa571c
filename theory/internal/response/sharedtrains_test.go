package response

import (
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

// N Poisson neurons that inhibit each other at once, with the gain G, share an intensity whose correlation
// is A exp(−(1 + G)τ/τ_m). Its spectrum at zero is ν G²/(N (1 + G)²).
func TestSharedInputAddsItsOwnCorrelation(t *testing.T) {
	const gain, rate, size, tauM, own = 1, 10., 400, 0.02, 0.5
	const slowPower, tau = gain * gain / (size * (1. + gain) * (1 + gain)), tauM / (1 + gain)
	m := numtest.AllToAll(gain, 1e-4)
	got := analysed(t, m).SharedEffects(func(int) field.Activity { return field.Activity{Rate: rate} },
		func(_ int, lag float64) float64 { return own * math.Exp(-lag/tauM) })[0]
	numtest.Near(t, "change of S(0)/ν", got.S0OverRate, slowPower, 1e-3)
	// The sweep ends at three times the width of the spectrum, beyond which lies a fifth of the variance.
	height := slowPower * rate / (2 * tau)
	numtest.Near(t, "change of τ_c", got.TauC, (own*tauM+height*tau)/(own+height)/tauM-1, 0.2)
}

// With f = c₁ exp(c₂V), the correlation of shot noise is ν² (exp(c₂²C + c₂³(κ₂₁ + κ₁₂)/2) − 1).
func TestSkewedInputChangesTheSlowPower(t *testing.T) {
	const rate, weight, c2, tauM = 100, 0.2, 0.2, 0.02
	m := numtest.AllToAll(0, 1e-3)
	m.Projections, m.Inputs = nil, []models.Input{{Kind: models.Poisson, Sources: 1, Rate: rate, Weight: weight}}
	sol := solved(t, m)
	third := rate * weight * weight * weight * tauM / 3
	want := sol.Outputs[0].Rate * c2 * c2 * c2 * third * (tauM + tauM/2)
	numtest.Near(t, "change of S(0)/ν", Diagnose(sol.Solver, nil, nil)[0].SkewOfSlowPower, want, 0.02)
}

package samebits

import (
	"math"
	"testing"
)

func TestSinTurns(t *testing.T) {
	for x := -2.0; x < 2; x += 1. / 1024 {
		if got, want := SinTurns(1e6+x), math.Sin(2*math.Pi*x); !(math.Abs(got-want) <= 2e-15) {
			t.Fatalf("the sine of %v turns is %v, want %v", x, got, want)
		}
	}
}

func TestAgainstStandardLibrary(t *testing.T) {
	near := func(name string, x, got, want float64) {
		t.Helper()
		if !(math.Abs(got-want) <= 1e-15*math.Abs(want)) {
			t.Fatalf("%s(%v) = %v, want %v", name, x, got, want)
		}
	}
	for magnitude := 1e-12; magnitude < 700; magnitude *= 1.003 {
		for _, x := range []float64{magnitude, -magnitude} {
			near("Exp", x, Exp(x), math.Exp(x))
			near("Exprel", x, Exprel(x), math.Expm1(x)/x)
			near("Log", math.Exp(x), Log(math.Exp(x)), math.Log(math.Exp(x)))
		}
	}
	for x := -7.0; x < 26; x += 0.0037 {
		if got, want := Erfc(x), math.Erfc(x); !(math.Abs(got/want-1) <= 1e-15*(1+x*x)) {
			t.Fatalf("Erfc(%v) = %v, want %v", x, got, want)
		}
	}
	near("Erfc", math.Inf(1), Erfc(math.Inf(1)), 0)
	near("Erfc", math.Inf(-1), Erfc(math.Inf(-1)), 2)
	near("Exprel", 0, Exprel(0), 1)
	near("Exp", math.Inf(-1), Exp(math.Inf(-1)), 0)
}

// Package fft has a Fourier transform of real signals that takes about a third of the time of gonum's.
package fft

import (
	"math"
	"math/cmplx"
)

// Real transforms signals of one length, by Stockham's algorithm on the signal packed into half as many complex
// numbers. It holds scratch space, and is not safe for concurrent use.
type Real struct {
	roots     []complex128 // exp(−2πik/length)
	data, out []complex128
}

// FastLength returns the largest even number up to n whose only factors are 2, 3 and 5.
func FastLength(n int) (best int) {
	for a := 2; a <= n; a *= 2 {
		for b := a; b <= n; b *= 3 {
			for c := b; c <= n; c *= 5 {
				best = max(best, c)
			}
		}
	}
	return best
}

// New takes a length that FastLength returned.
func New(length int) *Real {
	f := &Real{make([]complex128, length), make([]complex128, length/2), make([]complex128, length/2)}
	for k := range length / 2 {
		f.roots[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(length))
		f.roots[k+length/2] = -f.roots[k]
	}
	return f
}

// Coefficients sets the first coefficients of a signal, of which there are length/2 + 1.
func (f *Real) Coefficients(first []complex128, signal []float64) {
	half := len(f.data)
	for k := range f.data {
		f.data[k] = complex(signal[2*k], signal[2*k+1])
	}
	for stride := 1; stride < half; {
		for _, radix := range []int{5, 4, 3, 2} {
			if half/stride%radix == 0 {
				f.pass(radix, stride)
				f.data, f.out, stride = f.out, f.data, stride*radix
				break
			}
		}
	}
	for k := range first {
		a, b := f.data[0], cmplx.Conj(f.data[0])
		if k > 0 && k < half {
			a, b = f.data[k], cmplx.Conj(f.data[half-k])
		}
		first[k] = scale(0.5, a+b+f.roots[k]*turn(1, a-b))
	}
}

// turn returns −i·x·z, and scale returns x·z.
func turn(x float64, z complex128) complex128  { return complex(x*imag(z), -x*real(z)) }
func scale(x float64, z complex128) complex128 { return complex(x*real(z), x*imag(z)) }

// pass splits each of the stride interleaved transforms into radix shorter ones.
func (f *Real) pass(radix, stride int) {
	const (
		sin3       = 0.8660254037844386
		cos5, sin5 = 0.30901699437494745, 0.9510565162951535 // of 72°
		cos4, sin4 = -0.8090169943749475, 0.5877852522924731 // of 144°
	)
	gap := len(f.data) / radix
	for first := 0; first < gap; first += stride {
		x, y := f.data[first:], f.out[radix*first:]
		var w [5]complex128
		for j := range radix {
			w[j] = f.roots[2*j*first]
		}
		for q := range stride {
			a, b := x[q], x[q+gap]
			switch radix {
			case 2:
				y[q], y[q+stride] = a+b, (a-b)*w[1]
			case 3:
				c := x[q+2*gap]
				even, odd := a-scale(0.5, b+c), turn(sin3, b-c)
				y[q], y[q+stride], y[q+2*stride] = a+b+c, (even+odd)*w[1], (even-odd)*w[2]
			case 4:
				c, d := x[q+2*gap], x[q+3*gap]
				odd := turn(1, b-d)
				y[q], y[q+2*stride] = a+c+(b+d), (a+c-(b+d))*w[2]
				y[q+stride], y[q+3*stride] = (a-c+odd)*w[1], (a-c-odd)*w[3]
			case 5:
				c, d, e := x[q+2*gap], x[q+3*gap], x[q+4*gap]
				even1, odd1 := a+scale(cos5, b+e)+scale(cos4, c+d), turn(sin5, b-e)+turn(sin4, c-d)
				even2, odd2 := a+scale(cos4, b+e)+scale(cos5, c+d), turn(sin4, b-e)-turn(sin5, c-d)
				y[q] = a + (b + e) + (c + d)
				y[q+stride], y[q+4*stride] = (even1+odd1)*w[1], (even1-odd1)*w[4]
				y[q+2*stride], y[q+3*stride] = (even2+odd2)*w[2], (even2-odd2)*w[3]
			}
		}
	}
}

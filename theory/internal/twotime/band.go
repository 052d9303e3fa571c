package twotime

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// filter follows the covariance of y in τ y′ = −y + u, for an input u that is constant between two rows. A row holds
// the covariance of the present with each of some earlier rows, starting with itself.
type filter struct {
	decay float64 // from one row to the next
	row   []float64
}

func newFilter(tau, spacing float64, lags int) *filter {
	return &filter{math.Exp(-spacing / tau), make([]float64, lags)}
}

// advance takes the next row of the input's covariance, and returns that of the output.
//
// It filters along the earlier time first, and then along the later. Beyond its last lag the input's row is taken to
// be constant. That is what makes a band of lags enough, although the static part of a covariance never decays.
func (f *filter) advance(input []float64) []float64 {
	a, b, last := f.decay, 1-f.decay, len(input)-1
	half := input[last]
	for lag := last; lag > 0; lag-- {
		half = a*half + b*input[lag]
		f.row[lag] = a*f.row[lag-1] + b*half
	}
	f.row[0] = a*f.row[1] + b*(a*half+b*input[0])
	return f.row
}

// covariance is one part of the voltage's covariance. Its input arrives through the currents, or directly.
type covariance struct {
	synapses []*filter
	inputs   [][]float64 // of the next row, by current
	direct   []float64
	membrane *filter
}

func newCovariance(tauM float64, taus []float64, spacing float64, lags int) *covariance {
	c := &covariance{direct: make([]float64, lags), membrane: newFilter(tauM, spacing, lags)}
	for _, tau := range taus {
		c.synapses, c.inputs = append(c.synapses, newFilter(tau, spacing, lags)),
			append(c.inputs, make([]float64, lags))
	}
	return c
}

// advance uses up the inputs.
func (c *covariance) advance() {
	for i, synapse := range c.synapses {
		floats.Add(c.direct, synapse.advance(c.inputs[i]))
		clear(c.inputs[i])
	}
	c.membrane.advance(c.direct)
	clear(c.direct)
}

// history holds the latest values of a series, with the newest first.
type history[T any] struct {
	values        []T // twice the length, so that the latest lie side by side
	first, length int
}

func newHistory[T any](length int, value T) *history[T] {
	h := &history[T]{values: make([]T, 2*length), length: length}
	for i := range h.values {
		h.values[i] = value
	}
	return h
}

func (h *history[T]) add(value T) {
	h.first = (h.first + h.length - 1) % h.length
	h.values[h.first], h.values[h.first+h.length] = value, value
}

func (h *history[T]) latest() []T { return h.values[h.first:][:h.length] }

// Package closure describes one neuron under Gaussian input: it turns the input of
// package field into spike statistics.
//
// For GLM neurons and Poisson sources that is exact. For LIF neurons it takes an
// approximation, a [Method], and each of those has its own file. To add one, write that
// file and list the method in the table of package theory. The table kinds says which kind of
// neuron gets which code.
//
// Labels such as eq:LIF_n1 name equations in the source of the paper.
package closure

import (
	"math"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/lag"
)

// Method is one closure for LIF neurons.
type Method struct {
	Name string
	// Classical says that LIF neurons take their input as Poisson trains of equal rate.
	Classical bool
	// Simulated says that the method's own neuron is only a rough guide, which
	// simulated neurons must correct.
	Simulated bool
	// Shares says that the simulated neurons also get the activity that their populations share.
	Shares bool
	// Refusal returns why the method does not exist for such a LIF neuron, or "". It may be nil.
	Refusal func(*models.Neuron) string

	newLIF func(name string, s Setting) Neuron
}

// Resolution says how finely the equations are discretized.
type Resolution struct {
	Level int // each level halves the steps in time and adds quadrature nodes
	Span  int // each span doubles the lags that are covered
}

// Setting is what a neuron is made for.
type Setting struct {
	Group *field.Group
	Lags  *lag.Grid
	Resolution
}

// Neuron gives the spike statistics of one kind of neuron under Gaussian input, which
// the paper calls the coloured-noise problem. It holds scratch space, and is not safe
// for concurrent use.
type Neuron interface {
	// SetNoise sets the fluctuating input of each current, for the calls that follow.
	// It reports false if the covariance is not that of any process.
	SetNoise(noise []field.Noise) bool
	// VoltageVariance returns σ_U², the variance in time of the free voltage.
	VoltageVariance() float64
	// WhiteResponse returns the free voltage's covariance when one current gets white
	// input of unit density.
	WhiteResponse(current int) []float64
	// Width returns the range of mean voltage over which the rate changes markedly.
	Width() float64

	// Respond sets out to the activity of a population, as far as it acts on others.
	Respond(mean float64, s field.Spread, out *field.Activity)
	// RespondAt does the same for a given mixture of neurons.
	RespondAt(nodes []field.Node, out *field.Activity)
	// Complete adds to the result of Respond what does not act on others. It returns
	// the lags that the correlation then lies on.
	Complete(in *field.Input, out *field.Activity, lags *lag.Grid) *lag.Grid
	// Class describes the neurons at one node.
	Class(n field.Node) Class
	// Transfer returns the rate as a function of the mean free voltage, for voltages
	// between low and high.
	Transfer(low, high float64) func(mean float64) float64

	// Objection returns why the closure does not hold for an input, or "". Coarse says
	// that the input is only a first estimate.
	Objection(population string, in *field.Input, coarse bool) string
	// FinalObjection is an objection that can be judged only at the final resolution.
	FinalObjection(population string, out *field.Activity) string

	// Gain returns dC_λ(∞)/dC_V(∞) in Hz²/mV², or NaN if the neuron has no intensity λ.
	Gain(mean float64, s field.Spread) float64
	// Susceptibility returns the linear response of a population that fires at the given rate. The result
	// does not depend on later calls.
	Susceptibility(in *field.Input, rate float64, beyond BeyondGaussian) *Susceptibility
}

// defaults has the methods of a Neuron that most closures need not write.
type defaults struct{}

func (defaults) Complete(_ *field.Input, _ *field.Activity, lags *lag.Grid) *lag.Grid { return lags }
func (defaults) Objection(string, *field.Input, bool) string                          { return "" }
func (defaults) FinalObjection(string, *field.Activity) string                        { return "" }
func (defaults) Gain(float64, field.Spread) float64                                   { return math.NaN() }

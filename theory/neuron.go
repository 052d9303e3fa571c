package theory

import "gonum.org/v1/gonum/floats"

// input is the Gaussian input u = τ_m η of a group, without the coloured part
// of its external noise, which never changes and is kept by its responder.
type input struct {
	mean     float64
	spread   spread
	white    float64   // spectral density
	coloured []float64 // the rest of the covariance in time
}

// receive adds the input that a source gives through c.
func (in *input) receive(c *coupling, source *activity) {
	in.mean += c.mean * source.rate
	in.spread.gaussian += c.variance*source.variance + c.static*source.rate*source.rate
	in.white += c.variance * source.rate
	if c.variance != 0 {
		floats.AddScaled(in.coloured, c.variance, source.correlation)
	}
}

// activity holds the spike statistics of a population.
type activity struct {
	rate        float64
	variance    float64   // of the rate across neurons
	correlation []float64 // Ĉ, without delta peak and plateau

	meanCV   float64
	n0eta    float64
	leftover float64 // of the correlation at the end of the lags computed, relative to lag 0
}

// add adds weight times the statistics of b.
func (a *activity) add(weight float64, b *activity) {
	a.rate += weight * b.rate
	a.variance += weight * b.variance
	a.meanCV += weight * b.meanCV
	floats.AddScaled(a.correlation, weight, b.correlation)
}

// setRates sets the mean and the variance from the rate at each node.
func (a *activity) setRates(nodes []node, rates []float64) {
	a.rate, a.variance = 0, 0
	for i, n := range nodes {
		a.rate += n.weight * rates[i]
	}
	for i, n := range nodes {
		a.variance += n.weight * (rates[i] - a.rate) * (rates[i] - a.rate)
	}
}

// responder solves the coloured-noise problem of one kind of neuron on a grid.
// It holds scratch space and is not safe for concurrent use.
type responder interface {
	// listen sets the fluctuating input for the calls that follow. It reports
	// false if the covariance is not that of any process.
	listen(white float64, coloured []float64) bool
	// voltageVariance returns σ_U², the variance in time of the free voltage.
	voltageVariance() float64
	// whiteResponse returns the free voltage's covariance for white input of
	// unit density.
	whiteResponse() []float64
	// width returns the range of mean voltage over which the response changes.
	width() float64

	// respond sets out to the activity of a population.
	respond(mean float64, s spread, out *activity)
	// respondAt sets out to the activity of a mixture of neurons.
	respondAt(nodes []node, out *activity)
	// class describes the neurons at one node.
	class(n node) Class
	// transfer returns the rate as a function of the mean free voltage,
	// for voltages between low and high.
	transfer(low, high float64) func(mean float64) float64
}

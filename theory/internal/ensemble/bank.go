package ensemble

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
)

// Drawing fresh input for each neuron would cost more than the neuron. So a bank holds a few lanes of input, each
// the sum of spike trains of the round before, shifted in time at random. A neuron adds up kernel.Copies lanes at
// shifts of its own. That gives it the spectrum and the skew of its sources, for four loads a step.
const (
	lanes = kernel.Word
	// mostArrivals bounds the spikes that reach a neuron within τ_m. Any more are as good as Gaussian, and
	// fewer spikes with larger weights stand for them.
	mostArrivals = 2000
)

// bank is the fluctuating input at one receptor of a group. It is a circle, and each lane has the mean zero.
type bank struct {
	rows  []float32 // for kernel.Reader
	scale float64   // turns them into mV
	// wander is the variance, in mV², that the mean of the input over a recording would have. The lanes lack it.
	wander float64
}

// supply is what one link adds to a bank.
type supply struct {
	*link
	*source
	coupling float64 // the link's dynamic or private
}

// newBank returns the bank of some supplies for neurons with the membrane time constant tau. It has no rows if
// no spike falls into it.
func (e *Ensemble) newBank(supplies []supply, tau float64, stream *random.Stream) (b bank, err error) {
	if b.rows, err = e.takeRows(); err != nil {
		return b, err
	}
	duration := e.window.duration()
	var white, arrivals, power float64
	for _, s := range supplies {
		white += s.coupling * s.rate
		arrivals += s.coupling * s.rate / (tau * s.square)
	}
	kept := min(1, mostArrivals/arrivals)
	for _, s := range supplies {
		spikes := kept * s.coupling * s.rate / (tau * tau * s.square) * duration * lanes / kernel.Copies
		power += b.scatter(s, spikes, s.rate*duration, stream)
	}
	if power == 0 {
		e.returnRows(b.rows)
		return bank{}, nil
	}
	// In these units the power of a Fourier coefficient of a lane is a spectral density of the neuron's input.
	unit := white * lanes / power
	b.scale = math.Sqrt(unit*duration/kernel.Copies) / tau

	var wanted []float64
	if !slices.ContainsFunc(supplies, func(s supply) bool { return s.spectrum == nil }) {
		wanted = make([]float64, blocks/2+1)
		for k := range wanted {
			for _, s := range supplies {
				wanted[k] += s.coupling * max(0, s.rate+s.spectrum[k]) / unit
			}
		}
	}
	b.wander = unit * b.shape(e.path, wanted) / duration
	return b, nil
}

// scatter adds about so many spikes to the lanes, and returns the sum of their squared weights. One of the source's
// neurons is to fire perTrain spikes in a recording.
func (b *bank) scatter(s supply, spikes, perTrain float64, stream *random.Stream) (power float64) {
	rows, lane := len(b.rows)/lanes, stream.Below(lanes)
	weights, choices := newEvenly(silverStride, stream), newEvenly(goldenStride, stream)
	if !(s.spikes > perTrain/2) { // there are no trains yet, or none that are like the source's
		for range int(spikes + stream.Uniform()) {
			weight := s.weight(weights.next())
			b.rows[stream.Below(len(b.rows))] += float32(weight)
			power += weight * weight
		}
		return power
	}
	for range int(spikes/s.spikes + stream.Uniform()) {
		train, weight, shift := s.train(choices.next()), s.weight(weights.next()), stream.Below(rows)
		for _, step := range train {
			row := int(step) - shift
			row += rows & (row >> 63)
			b.rows[row*lanes+lane] += float32(weight)
		}
		power += weight * weight * float64(len(train))
		lane = (lane + 1) % lanes
	}
	return power
}

// shape turns the spikes in the rows into running sums without a trend, and returns a lane's power at
// the lowest frequencies.
//
// A bank is a small sample, and the trains in it belong to the input of the round before. So, if a spectrum is
// wanted, shape also filters the lanes until their mean power is that one at each frequency of the blocks.
func (b *bank) shape(path kernel.Path, wanted []float64) (slowPower float64) {
	size := len(b.rows) / blocks
	sums, ones := make([]float32, blocks*lanes), slices.Repeat([]float32{1}, size/lanes)
	for block := range blocks {
		path.Mix(sums[block*lanes:][:lanes], b.rows[block*size:][:size], ones)
	}

	// Two lanes share a transform, as its real and its imaginary part.
	fft, power := fourier.NewCmplxFFT(blocks), make([]float64, blocks/2+1)
	pairs := make([][blocks]complex128, lanes/2)
	for i := range pairs {
		pair := pairs[i][:]
		for block := range pair {
			pair[block] = complex(float64(sums[block*lanes+2*i]), float64(sums[block*lanes+2*i+1]))
		}
		fft.Coefficients(pair, pair)
		for k := range power {
			power[k] += (squared(pair[k]) + squared(pair[(blocks-k)%blocks])) / (2 * lanes)
		}
	}
	change := make([]float64, len(power))
	change[0] = -1
	for k := 1; k < len(wanted); k++ {
		if power[k] > 0 {
			change[k], power[k] = math.Sqrt(wanted[k]/power[k])-1, wanted[k]
		}
	}
	for i := range pairs {
		pair := pairs[i][:]
		for k, x := range pair {
			factor := change[min(k, blocks-k)] / float64(len(b.rows)/lanes)
			pair[k] = complex(factor*real(x), factor*imag(x))
		}
		for block, x := range fft.Sequence(pair, pair) {
			sums[block*lanes+2*i], sums[block*lanes+2*i+1] = float32(real(x)), float32(imag(x))
		}
	}

	for at := 0; at < len(b.rows); at += lanes {
		row := b.rows[at:][:lanes]
		if path.Mix(row, sums[at/size*lanes:][:lanes], ones[:1]); at > 0 {
			path.Mix(row, b.rows[at-lanes:at], ones[:1])
		}
	}
	return (power[1] + power[2]) / 2
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

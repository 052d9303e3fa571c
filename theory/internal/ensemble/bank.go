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
	// mostArrivals bounds the spikes that reach a neuron within τ_m. Beyond it, fewer spikes with larger weights of
	// both signs give the same variance and skew, and a kurtosis that is too high by about one over this number.
	mostArrivals = 400
)

// bank is the fluctuating input at one receptor. It is a circle, and each lane has the mean zero.
type bank struct {
	supplies []supply
	tau      float64 // τ_m of the targets

	rows  []uint32 // for kernel.Reader; nil if no spike fell into them
	scale float64  // turns what the reader gives into mV
	// wander is the variance, in mV², that the mean of the input over a recording would have. The lanes lack it.
	wander float64
}

// supply is what one link adds to a bank.
type supply struct {
	*link
	*source
	coupling float64 // the link's dynamic or private
}

// shelf holds the banks of one round, so that like populations can share them.
type shelf struct {
	*Ensemble
	banks []*bank
}

// bank returns that of some supplies, for neurons with the membrane time constant tau.
func (s *shelf) bank(supplies []supply, tau float64, stream *random.Stream) (*bank, error) {
	for _, b := range s.banks {
		if b.tau == tau && slices.EqualFunc(b.supplies, supplies, func(x, y supply) bool {
			return x.source == y.source && x.coupling == y.coupling && slices.Equal(x.weights, y.weights)
		}) {
			return b, nil
		}
	}
	b := &bank{supplies: supplies, tau: tau}
	s.banks = append(s.banks, b)
	return b, s.fill(b, stream)
}

// clear gives the memory of the banks back.
func (s *shelf) clear() {
	for _, b := range s.banks {
		s.spareRows.put(b.rows)
	}
	s.banks = nil
}

func (e *Ensemble) fill(b *bank, stream *random.Stream) error {
	steps, duration := e.window.steps(), e.window.duration()
	spikes, err := e.spareLanes.take(&e.pages, lanes*steps)
	if err != nil {
		return err
	}
	defer e.spareLanes.put(spikes)
	white := 0.0
	for _, s := range b.supplies {
		white += s.coupling * s.rate
	}
	var showers []shower
	for _, s := range b.supplies {
		showers = append(showers, newShower(s, b.tau, white, duration, stream))
	}
	power, sums := 0.0, make([][blocks]complex128, lanes/2)
	for i := range lanes {
		lane := spikes[i*steps:][:steps]
		clear(lane)
		for k := range showers {
			power += showers[k].fall(lane, stream)
		}
		addBlockSums(&sums[i/2], lane, [2]complex128{1, 1i}[i%2])
	}
	if power == 0 {
		return nil
	}
	// In this unit the power of a Fourier coefficient of a lane is a spectral density of a neuron's input.
	unit := white * lanes / power
	wanted := make([]float64, blocks/2+1)
	for k := range wanted {
		for _, s := range b.supplies {
			wanted[k] += s.coupling * max(0, s.rate+s.spectrum[k]) / unit
		}
	}
	shape(sums, wanted)
	if b.rows, err = e.spareRows.take(&e.pages, kernel.BankRow*steps); err != nil {
		return err
	}
	level := pack(b.rows, spikes, sums, math.Sqrt(power/lanes))
	b.scale, b.wander = math.Sqrt(unit*duration/kernel.Copies)/b.tau*level/kernel.PairUnit, unit*wanted[0]/duration
	return nil
}

// shower draws the spikes of one supply.
type shower struct {
	supply
	poisson       bool    // there are no trains yet, or none that are like the source's
	perLane, owed float64 // trains, or single spikes
	larger, kept  float64 // the factor on the weights, and the share of them that keep their sign
	picks, sizes  evenly
}

// newShower prepares a supply that is part of an input with the given white density.
func newShower(s supply, tau, white, duration float64, stream *random.Stream) shower {
	arrivals := s.coupling * s.rate / (tau * s.square)
	drawn := min(arrivals, mostArrivals*s.coupling*s.rate/white)
	r := shower{
		supply: s, poisson: !(s.spikes > s.rate*duration/2), perLane: drawn / tau * duration / kernel.Copies,
		owed: stream.Uniform(), picks: newEvenly(goldenStride, stream), sizes: newEvenly(silverStride, stream),
	}
	if drawn > 0 {
		r.larger = math.Sqrt(arrivals / drawn)
		r.kept = (1 + 1/r.larger) / 2
	}
	if !r.poisson {
		r.perLane /= s.spikes
	}
	return r
}

// fall adds one lane's spikes, and returns the sum of their squared weights.
func (s *shower) fall(lane []float32, stream *random.Stream) (power float64) {
	train := []int32{0}
	for s.owed += s.perLane; s.owed >= 1; s.owed-- {
		if !s.poisson {
			train = s.trains[int(s.picks.next()*float64(len(s.trains)))]
		}
		share, weight := s.sizes.next()/s.kept, s.larger
		if share >= 1 {
			share, weight = (share-1)*s.kept/(1-s.kept), -weight
		}
		weight *= s.weights[min(int(share*float64(len(s.weights))), len(s.weights)-1)]
		shift := stream.Below(len(lane))
		for _, step := range train {
			at := int(step) - shift
			lane[at+len(lane)&(at>>63)] += float32(weight)
		}
		power += weight * weight * float64(len(train))
	}
	return power
}

// addBlockSums adds the sum of each block of a lane, times a factor.
func addBlockSums(sums *[blocks]complex128, lane []float32, factor complex128) {
	const together = 4 // the sums of different blocks do not wait for each other
	size := len(lane) / blocks
	for block := 0; block < blocks; block += together {
		part := func(i int) []float32 { return lane[(block+i)*size:][:size] }
		var w, x, y, z float32
		a, b, c, d := part(0), part(1), part(2), part(3)
		for k := range a {
			w, x, y, z = w+a[k], x+b[k], y+c[k], z+d[k]
		}
		for i, sum := range [together]float32{w, x, y, z} {
			sums[block+i] += factor * complex(float64(sum), 0)
		}
	}
}

// shape takes the sums over the blocks of each two lanes, as real and imaginary parts. It replaces them by what must
// be added to each block, so that the lanes lose their means and have the wanted power at each frequency.
//
// That is needed because a bank is a small sample, and its trains belong to the input of the round before.
func shape(sums [][blocks]complex128, wanted []float64) {
	fft, power := fourier.NewCmplxFFT(blocks), make([]float64, blocks/2+1)
	squared := func(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
	for i := range sums {
		pair := fft.Coefficients(sums[i][:], sums[i][:])
		for k := range power {
			power[k] += (squared(pair[k]) + squared(pair[(blocks-k)%blocks])) / (2 * lanes)
		}
	}
	change := make([]float64, len(power))
	change[0] = -1
	for k := 1; k < len(wanted); k++ {
		if power[k] > 0 {
			change[k] = math.Sqrt(wanted[k]/power[k]) - 1
		}
	}
	for i := range sums {
		pair := sums[i][:]
		for k := range pair {
			pair[k] *= complex(change[min(k, blocks-k)]/blocks, 0)
		}
		fft.Sequence(pair, pair)
	}
}

// pack sets the rows to the running sums of the lanes and their changes, in levels whose size it returns. Since the
// sums are rounded, and not the spikes, the errors do not add up. Whole is the SD of a lane's sum over all steps.
func pack(rows []uint32, spikes []float32, changes [][blocks]complex128, whole float64) (level float64) {
	// A neuron's rise in one step has room for eight times what it has in a whole recording.
	level = 8 * whole * math.Sqrt(kernel.Copies) / math.MaxInt16
	steps := len(spikes) / lanes
	size, running := steps/blocks, make([]complex128, len(changes))
	perLevel := 1 / level
	round := func(x float64) uint32 { return uint32(math.Float64bits(x*perLevel + kernel.Rounder)) }
	const together = 8 // blocks, whose rows stay in the cache while all lanes are written
	for first := 0; first < blocks; first += together {
		for i, sum := range running {
			for block := first; block < first+together; block++ {
				change, out := changes[i][block]*complex(1/float64(size), 0), rows[block*size*kernel.BankRow+i:]
				a, b := spikes[2*i*steps+block*size:][:size], spikes[(2*i+1)*steps+block*size:][:size]
				for k := range a {
					sum += complex(float64(a[k]), float64(b[k])) + change
					out[k*kernel.BankRow] = kernel.Pair(round(real(sum)), round(imag(sum)))
				}
			}
			running[i] = sum
		}
	}
	return level
}

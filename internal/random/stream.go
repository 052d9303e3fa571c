// Package random provides the simulator's random numbers.
//
// Every stream is named by the seed, a purpose and the thing that it serves (a
// source neuron, a block of neurons). No stream is shared between threads, so
// the numbers do not depend on how the work is divided.
package random

import (
	"math/bits"

	"golang.org/x/exp/rand" //nolint:staticcheck // frozen upstream, which keeps a seed's numbers fixed

	"github.com/spikefield/spikefield/internal/samebits"
)

// Purpose separates the streams of one seed.
type Purpose uint64

// The purposes. Their numbers decide a seed's spikes.
const (
	Targets Purpose = iota + 1
	OutDegrees
	Synapses
	InitialVoltage
	StaticInput
	Firing
	PoissonDrive
	Noise
	Recording
	trials
	Ensemble
	Constants
	Signal
)

// Stream is a PCG generator.
type Stream struct{ rand.PCGSource }

// New returns the stream with the given name.
func New(seed uint64, purpose Purpose, group, member int) Stream {
	key := Scramble(seed)
	for _, part := range [...]uint64{uint64(purpose), uint64(group), uint64(member)} {
		key = Scramble(key ^ part)
	}
	var s Stream
	s.Seed(key)
	return s
}

// TrialSeed returns the seed of what differs between the trials of one network.
// That of the first trial is the network's own.
func TrialSeed(seed uint64, trial int) uint64 {
	if trial <= 1 {
		return seed
	}
	s := New(seed, trials, trial, 0)
	return s.Uint64()
}

const goldenGamma = 0x9e3779b97f4a7c15

// Scramble is one step of SplitMix64 (Steele, Lea and Flood 2014).
func Scramble(x uint64) uint64 {
	x += goldenGamma
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Uniform returns a number strictly between 0 and 1.
func (s *Stream) Uniform() float64 { return toUniform(s.Uint64()) }

func toUniform(r uint64) float64 { return float64(float64(int64(r>>11|1)) * 0x1p-53) }

// Below returns an integer in [0, n), with a bias under n/2⁶⁴.
func (s *Stream) Below(n int) int {
	high, _ := bits.Mul64(s.Uint64(), uint64(n))
	return int(high)
}

// Exponential returns a draw with mean 1.
func (s *Stream) Exponential() float64 { return -samebits.Log(s.Uniform()) }

// Burst is Wang Yi's wyrand generator, for the innermost loops: it stays in a
// register, and its draws do not wait for each other.
type Burst uint64

// Burst returns a generator for a short run of draws.
func (s *Stream) Burst() Burst { return Burst(s.Uint64()) }

// Next returns a word, and the generator of those that follow.
func (b Burst) Next() (uint64, Burst) {
	b += 0xa0761d6478bd642f
	high, low := bits.Mul64(uint64(b), uint64(b)^0xe7037ed1a0b428db)
	return high ^ low, b
}

// Distinct appends k different integers below n to dst, in no particular
// order, by Floyd's algorithm. The bit set taken has room for n bits; it is
// clear before and after.
func (s *Stream) Distinct(dst []uint32, k, n int, taken []uint64) []uint32 {
	start := len(dst)
	for last := n - k; last < n; last++ {
		pick := s.Below(last + 1)
		if taken[pick/64]>>(pick%64)&1 != 0 {
			pick = last
		}
		taken[pick/64] |= 1 << (pick % 64)
		dst = append(dst, uint32(pick))
	}
	for _, pick := range dst[start:] {
		taken[pick/64] = 0
	}
	return dst
}

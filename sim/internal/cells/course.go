package cells

import (
	"math"

	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/internal/samebits"
	"github.com/spikefield/spikefield/models"
)

// Course follows a modulation through a run, with its mean factor in each step. Whoever needs
// the factors has a Course of its own, and computes the same ones, so threads share nothing.
type Course struct {
	modulation *models.Modulation
	step       float64
	signal     Signal
	done       int     // steps
	factor     float64 // in the last of them
}

// NewCourse returns nil if there is no modulation.
func (p *Population) NewCourse(m *models.Modulation) *Course {
	if m == nil {
		return nil
	}
	c := &Course{modulation: m, step: p.step}
	if m.Kind == models.Random {
		c.signal = NewSignal(m, p.step, p.trialSeed)
	}
	return c
}

// At returns the factor in the step that holds a time. The times of the calls must not go back.
func (c *Course) At(time float64) float64 {
	step, m := int(time/c.step)+1, c.modulation
	if m.Kind != models.Random && c.done < step {
		c.done, c.factor = step, m.Mean(StepTime(step-1, c.step), StepTime(step, c.step))
	}
	for ; c.done < step; c.done++ {
		c.factor = 1 + float64(m.Depth*c.signal.Next())
	}
	return c.factor
}

// Peak returns the greatest size that a factor is likely to have before a time.
func Peak(m *models.Modulation, end float64) float64 {
	if m != nil && m.Kind == models.Random {
		return 1 + float64(4*m.Depth)
	}
	low, high := m.Range(0, end)
	return max(high, -low)
}

// Signal is a stationary Ornstein–Uhlenbeck signal of variance 1. Its value at the end of each step, and its mean
// over the step, are drawn exactly (Gillespie, Phys. Rev. E 54:2084, 1996), so the step may be of any length.
type Signal struct {
	stream       random.Stream
	value        float64
	decay, kick  float64 // of the value in a step
	share, swing float64 // of the sum of the values at a step's ends in its mean, and the SD of the rest
}

// NewSignal starts the signal of a random modulation.
func NewSignal(m *models.Modulation, step float64, trialSeed uint64) Signal {
	u := step / m.Tau
	s := Signal{stream: random.New(trialSeed, random.Signal, m.Signal, 0), decay: samebits.Exp(-u)}
	s.kick, s.share = math.Sqrt(2*u*samebits.Exprel(-2*u)), samebits.Exprel(-u)/(1+s.decay)
	s.swing = math.Sqrt(max(1-2*s.share, 0) * 2 / u)
	s.value, _ = s.normals()
	return s
}

// Next returns the mean over the next step.
func (s *Signal) Next() float64 {
	x, y := s.normals()
	before := s.value
	s.value = float64(s.decay*before) + float64(s.kick*x)
	return float64(s.share*(before+s.value)) + float64(s.swing*y)
}

// normals draws two by Marsaglia's polar method.
func (s *Signal) normals() (x, y float64) {
	for {
		x, y = 2*s.stream.Uniform()-1, 2*s.stream.Uniform()-1
		if square := float64(x*x) + float64(y*y); square < 1 {
			scale := math.Sqrt(-2 * samebits.Log(square) / square)
			return float64(x * scale), float64(y * scale)
		}
	}
}

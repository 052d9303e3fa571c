// Package outline holds what is true of every recording, in our spike file or in another program's: which neurons
// were watched and for how long, and the limits on both. It lies below package spikes and its importer, which share it.
package outline

import (
	"errors"
	"fmt"
	"math"
)

// Limits on a recording, far above real use, so that a wrong file fails quickly.
const (
	MaxPopulations = math.MaxInt16
	MaxTrials      = math.MaxUint16
	MaxNeurons     = math.MaxInt32
	MaxSpikes      = 4_000_000_000 // 48 GB in memory
)

// Population is a named run of consecutive neuron numbers.
type Population struct {
	Name string
	Size int
}

// Header has those fields of spikes.Header that say how to read the spikes.
type Header struct {
	Populations      []Population
	Recorded         []uint32
	Start, End, Step float64
	CutShort         bool
	Simulated        bool // by spikefield
	Whole            any  // the *spikes.Header that these come from, or nil; only package spikes looks into it
}

// Size returns the number of neurons in all populations.
func (h *Header) Size() (total int) {
	for _, p := range h.Populations {
		total += p.Size
	}
	return total
}

// Check returns an error if the header describes no recording.
func (h *Header) Check() error {
	if n := len(h.Populations); n == 0 || n > MaxPopulations {
		return fmt.Errorf("there are %d populations; a recording has 1 to %d", n, MaxPopulations)
	}
	for _, p := range h.Populations {
		if p.Size < 0 || p.Size > MaxNeurons {
			return fmt.Errorf("population %q has %d neurons; a recording has up to %d", p.Name, p.Size, MaxNeurons)
		}
	}
	size := h.Size()
	if size > MaxNeurons {
		return fmt.Errorf("there are %d neurons; a recording has up to %d", size, MaxNeurons)
	}
	for i, neuron := range h.Recorded {
		if int(neuron) >= size || i > 0 && neuron <= h.Recorded[i-1] {
			return errors.New("the recorded neurons must be in ascending order and lie in the populations")
		}
	}
	if !(h.End >= h.Start) || math.IsInf(h.End-h.Start, 0) || math.IsInf(h.Start, 0) {
		return fmt.Errorf("the window from %g s to %g s is not a span of time", h.Start, h.End)
	}
	if !(h.Step >= 0) || math.IsInf(h.Step, 0) {
		return fmt.Errorf("%g s is not a time step", h.Step)
	}
	return nil
}

// CheckSpikeCount refuses more spikes than a recording may have.
func CheckSpikeCount(spikes int64) error {
	if spikes > MaxSpikes {
		return fmt.Errorf("it holds %d spikes, and the limit is %d", spikes, int64(MaxSpikes))
	}
	return nil
}

// Slack is how far rounding may put a spike beyond the window's edge at t.
func Slack(t float64) float64 { return 1e-9 + 1e-14*math.Abs(t) }

// Outside returns the error for a spike at t that lies outside its window.
func Outside(t, start, end float64) error {
	return fmt.Errorf("a spike at %g s lies outside the window from %g s to %g s", t, start, end)
}

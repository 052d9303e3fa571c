// Package spikes holds spike trains, in memory and on disk.
//
// [Trains] is a list of spikes with a [Header] that says which neurons were
// watched and for how long. The header is what lets a silent neuron count.
//
// On disk a recording is an Arrow IPC file with the columns time_s, neuron and
// population. [Create] streams spikes to one, and [Read] loads it. [Import] and
// [ImportEach] take the files of other programs, and [Trains.Save] writes forms
// that they read.
package spikes

import (
	"errors"
	"fmt"
	"math"
)

// Limits on a recording, far above real use, so that a wrong file fails quickly.
const (
	maxPopulations = math.MaxInt16
	maxNeurons     = math.MaxInt32
	maxSpikes      = 4_000_000_000 // 48 GB in memory
)

// Population is a named run of consecutive neuron numbers.
type Population struct {
	Name string
	Size int
}

// SideFile identifies a table that the model refers to.
type SideFile struct {
	Name   string
	SHA256 string
}

// Header says what was recorded, and how to make it again.
type Header struct {
	Populations []Population // neurons count from 0 through these, in order
	Recorded    []uint32     // the recorded neurons, ascending; nil for all
	Start, End  float64      // the recorded window, in seconds from the start of the simulation
	CutShort    bool         // the run was stopped at End, before its planned end

	Timing    string  // "grid" or "exact"; empty when unknown
	Step      float64 // the grid on which the times lie, in seconds; 0 for none
	Seed      uint64
	Trial     int    // which repetition of the same network or experiment, from 1; 0 counts as the first
	Model     string // the resolved model file; empty for spikes from elsewhere
	SideFiles []SideFile
	Program   string // name and version of the writer
}

// Size returns the number of neurons in all populations, recorded or not.
func (h *Header) Size() int {
	total := 0
	for _, p := range h.Populations {
		total += p.Size
	}
	return total
}

func (h *Header) check() error {
	if n := len(h.Populations); n == 0 || n > maxPopulations {
		return fmt.Errorf("there are %d populations; a recording has 1 to %d", n, maxPopulations)
	}
	for _, p := range h.Populations {
		if p.Size < 0 || p.Size > maxNeurons {
			return fmt.Errorf("population %q has %d neurons; a recording has up to %d", p.Name, p.Size, maxNeurons)
		}
	}
	size := h.Size()
	if size > maxNeurons {
		return fmt.Errorf("there are %d neurons; a recording has up to %d", size, maxNeurons)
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
	if h.Trial < 0 {
		return fmt.Errorf("%d is not the number of a trial, which counts from 1", h.Trial)
	}
	return nil
}

// Sink takes spikes in batches, sorted by time and then by neuron, within a
// batch and from one to the next. The slices are valid during the call only.
type Sink interface {
	Write(times []float64, neurons []uint32) error
}

// Trains is a recording in memory, sorted by time and then by neuron.
type Trains struct {
	Header
	Times   []float64 // seconds from the start of the simulation
	Neurons []uint32
}

// Write appends spikes, which makes a *Trains a [Sink].
func (t *Trains) Write(times []float64, neurons []uint32) error {
	t.Times = append(t.Times, times...)
	t.Neurons = append(t.Neurons, neurons...)
	return nil
}

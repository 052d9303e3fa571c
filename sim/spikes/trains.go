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
	"fmt"

	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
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

// outline returns the part of the header that the internal packages know. That of nil is nil.
func (h *Header) outline() *outline.Header {
	if h == nil {
		return nil
	}
	return &outline.Header{
		Populations: convert[outline.Population](h.Populations), Recorded: h.Recorded,
		Start: h.Start, End: h.End, CutShort: h.CutShort, Step: h.Step, Simulated: h.Model != "", Whole: h,
	}
}

// headerOf is the inverse of [Header.outline].
func headerOf(o outline.Header) (h Header) {
	if whole, ok := o.Whole.(*Header); ok {
		h = *whole
	}
	h.Populations, h.Recorded = convert[Population](o.Populations), o.Recorded
	h.Start, h.End, h.CutShort, h.Step = o.Start, o.End, o.CutShort, o.Step
	return h
}

// convert turns one type of population into another. Nil stays nil.
func convert[To, From Population | outline.Population](from []From) (to []To) {
	if from != nil {
		to = make([]To, len(from))
	}
	for i, p := range from {
		to[i] = To(p)
	}
	return to
}

func (h *Header) check() error {
	if err := h.outline().Check(); err != nil {
		return err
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

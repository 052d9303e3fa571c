// Package spikes holds spike trains, in memory and on disk.
package spikes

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

	Timing    string  // "grid" or "exact"; empty when unknown
	Step      float64 // the grid on which the times lie, in seconds; 0 for none
	Seed      uint64
	Model     string // the resolved model file; empty for spikes from elsewhere
	SideFiles []SideFile
	Program   string // name and version of the writer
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

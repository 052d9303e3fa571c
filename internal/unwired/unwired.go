// Package unwired is all that the closures which simulate borrow from the simulator: neurons without
// synapses, which take one step at a time. The theory supplies their input, and knows nothing of their kind.
package unwired

// Tile is some neurons of one population, with their external input. Different tiles may step at the same time.
type Tile struct {
	Population  int
	Start, Size int // within the population

	// Inflows has an entry for each receptor.
	Inflows []Inflow
	// Latency is the number of steps by which an arriving spike comes too late for the step in which it arrives.
	Latency int
	// Step takes the next step, and appends the neurons that fire, which count from 0 within the population.
	// It returns false if their rate runs away.
	Step func(fired []uint32) ([]uint32, bool)
}

// Inflow is where spikes arrive. One of the weight J, in mV, adds J·Gain to the neuron's State, which
// holds the tile in whole words of the kernels.
type Inflow struct {
	State []float32
	Gain  float64
}

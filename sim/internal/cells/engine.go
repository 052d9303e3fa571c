package cells

// Engine advances a network in windows. A window is no longer than the
// shortest delay, so that within it the parts need nothing from each other.
type Engine interface {
	// Advance takes one part through the next window. Different parts may be
	// advanced at the same time.
	Advance(part int)
	// Collect ends the window once all parts are through. It appends the spikes
	// to out, by time and then by neuron, and returns the time reached.
	Collect(out *Spikes) (float64, error)
}

// Spikes is a batch of spikes.
type Spikes struct {
	Times   []float64
	Neurons []uint32
}

func (s *Spikes) reset() { s.Times, s.Neurons = s.Times[:0], s.Neurons[:0] }

func (s *Spikes) add(time float64, neuron uint32) {
	s.Times, s.Neurons = append(s.Times, time), append(s.Neurons, neuron)
}

// Tracer asks for the state of some neurons at the end of each step.
type Tracer struct {
	Neurons []uint32
	Widths  []int // for each neuron, the number of its [Variables]
	Emit    func(time float64, voltage, intensity []float64, variables [][]float64) error

	// Engines note the steps of a window here, one row for each.
	voltage, intensity []float64
	variables          [][]float64
}

// Probe connects a neuron of a tile to its column in the trace.
type Probe struct{ Neuron, Column int }

// Reserve makes room for windows of up to the given number of steps.
func (t *Tracer) Reserve(steps int) {
	t.voltage, t.intensity = make([]float64, steps*len(t.Neurons)), make([]float64, steps*len(t.Neurons))
	t.variables = make([][]float64, len(t.voltage))
	for i := range t.variables {
		t.variables[i] = make([]float64, t.Widths[i%len(t.Neurons)])
	}
}

// Probes returns the traced neurons among the n that start at first.
func (t *Tracer) Probes(first uint32, n int) []Probe {
	var probes []Probe
	for column, neuron := range t.Neurons {
		if neuron >= first && int(neuron-first) < n {
			probes = append(probes, Probe{int(neuron - first), column})
		}
	}
	return probes
}

// Note stores a probe's reading for a step of the window.
func (t *Tracer) Note(row int, probe Probe, voltage, intensity float64) {
	i := row*len(t.Neurons) + probe.Column
	t.voltage[i], t.intensity[i] = voltage, intensity
}

// NoteVoltage replaces the voltage of a reading.
func (t *Tracer) NoteVoltage(row int, probe Probe, voltage float64) {
	t.voltage[row*len(t.Neurons)+probe.Column] = voltage
}

// Variables returns the room for a probe's [Variables] in a step of the window.
func (t *Tracer) Variables(row int, probe Probe) []float64 {
	return t.variables[row*len(t.Neurons)+probe.Column]
}

// Flush emits one step of the window.
func (t *Tracer) Flush(row int, time float64) error {
	n := len(t.Neurons)
	if n == 0 {
		return nil
	}
	return t.Emit(time, t.voltage[row*n:][:n], t.intensity[row*n:][:n], t.variables[row*n:][:n])
}

package models

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/sim/spikes"
)

// spikeFileKeys say what a replay takes from a file, and supply what the file does not say.
var spikeFileKeys = []string{"population", "trial", "time_unit", "first_neuron"}

// spikeReading is how a spike file is read. A number is 0, and firstNeuron −1, if its key is left out.
type spikeReading struct {
	timeUnit           float64
	firstNeuron, trial int
}

// spikeFile is what a [sideTable] holds of a spike file, beside its times and neurons.
type spikeFile struct {
	reading     spikeReading
	populations []spikes.Population
	notes       []string
}

// flagsAsKeys rewrites what the reader of spike files says about the flags that a replay has as keys.
var flagsAsKeys = strings.NewReplacer(
	"--time-unit s", `time_unit = "s"`, "--time-unit ms", `time_unit = "ms"`,
	"--time-unit 0.1ms", `time_unit = "0.1 ms"`, "--time-unit 1s/30000", `time_unit = "1 s / 30000"`,
	"--time-unit", "time_unit", "--first-neuron ", "first_neuron = ", "--first-neuron", "first_neuron")

// aboutSilence matches the notes on when and which neurons were watched, which do not change a replay.
var aboutSilence = regexp.MustCompile(`--(window|recorded|populations)`)

func (s *section) spikeReading() (r spikeReading, ok bool) {
	r.firstNeuron = -1
	if u, isUnit := units[s.word("time_unit")]; isUnit && u.dim == duration {
		r.timeUnit = shifted(u.factor, u.shift)
	} else if s.has("time_unit") {
		r.timeUnit = s.quantity("time_unit", duration)
		fault(s.fault).positive("time_unit", r.timeUnit, duration)
	}
	if s.has("first_neuron") {
		r.firstNeuron = s.count("first_neuron")
	}
	if s.has("trial") {
		if r.trial = s.count("trial"); r.trial == 0 {
			s.fault("trial", "trials count from 1")
		}
	}
	return r, !slices.ContainsFunc(spikeFileKeys, func(key string) bool { return s.failed[s.node.get(key)] })
}

func (s *section) readSpikeFile(r *ReplayedSpikes) {
	reading, ok := s.spikeReading()
	if !ok {
		s.fail("spikes", errReported)
		return
	}
	table := s.sideFile(tableKey{"spikes", s.node.get("spikes").text},
		func(t *sideTable) bool { return t.reading == reading },
		func(t *sideTable, in io.Reader) error {
			t.reading = reading
			if _, err := io.Copy(io.Discard, in); err != nil { // for the checksum
				return err
			}
			return t.importSpikes(reading.options())
		})
	if table == nil {
		return
	}
	for _, note := range table.notes {
		s.note("%s: %s", table.path, note)
	}
	if r.Times, r.Neurons = table.times, table.neurons; s.has("population") {
		*r = s.choosePopulation(table)
	}
}

func (r spikeReading) options() spikes.ImportOptions {
	o := spikes.ImportOptions{TimeUnit: r.timeUnit}
	if r.firstNeuron >= 0 {
		o.FirstNeuron = &r.firstNeuron
	}
	return o
}

func (t *sideTable) importSpikes(o spikes.ImportOptions) error {
	r, trials := t.reading, 0
	notes, err := spikes.ImportEach(context.Background(), []string{t.path}, o, func(_ string, s *spikes.Trains) error {
		if trials++; r.trial == 0 || r.trial == max(s.Trial, 1) {
			t.times, t.neurons, t.populations = slices.Clip(s.Times), slices.Clip(s.Neurons), s.Populations
			if t.notes = nil; s.Recorded != nil {
				t.notes = []string{fmt.Sprintf("only %d of its %d neurons were recorded, and the others stay silent",
					len(s.Recorded), s.Size())}
			}
		}
		return nil
	})
	switch {
	case err != nil && o.Window == nil && strings.Contains(err.Error(), "--window"): // as for a single volley
		o.Window = &spikes.Span{Start: -maxMagnitude, End: maxMagnitude}
		return t.importSpikes(o)
	case err != nil:
		message := flagsAsKeys.Replace(err.Error())
		if strings.Contains(message, " --") {
			message += "; these flags belong to spikefield convert, which writes a file that needs none"
		}
		return errors.New(message)
	case o.FirstNeuron == nil && strings.Contains(strings.Join(notes, " "), "--first-neuron"):
		// The format leaves it open, and a guess would go wrong whenever neuron 0 is silent.
		o.FirstNeuron = new(0)
		return t.importSpikes(o)
	case r.trial == 0 && trials > 1:
		return fmt.Errorf("%s holds %d trials; choose one, as in trial = 1", t.path, trials)
	case t.populations == nil:
		return fmt.Errorf("%s has no trial %d", t.path, r.trial)
	}
	for _, note := range notes {
		if !aboutSilence.MatchString(note) {
			t.notes = append(t.notes, flagsAsKeys.Replace(note))
		}
	}
	return nil
}

// choosePopulation returns the spikes of the file's population that the section names.
func (s *section) choosePopulation(table *sideTable) (r ReplayedSpikes) {
	name, first := s.text("population", ""), 0
	var names []string
	for _, p := range table.populations {
		if p.Name != name {
			names, first = append(names, p.Name), first+p.Size
			continue
		}
		for i, neuron := range table.neurons {
			if int(neuron) >= first && int(neuron) < first+p.Size {
				r.Times, r.Neurons = append(r.Times, table.times[i]), append(r.Neurons, neuron-uint32(first))
			}
		}
		return r
	}
	s.fault("population", "%s has no population %q; %s", table.path, name, suggest.Hint(name, names))
	return r
}

package interpret

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// The checks of this file look at all files together. Those of checkrows.go and checkignored.go look at one.

const (
	enoughSpikes = 20 // fewer show no pattern, and are taken at their word
	missedSpikes = 30 // a stretch that should hold this many and holds none was not recorded: chance gives e⁻³⁰
)

// stretch is a run of rows.
type stretch struct {
	from, to int
	extent
}

func (in *importer) stretch(from, to int) stretch {
	s := stretch{from: from, to: to}
	for _, t := range in.Times[from:to] {
		s.add(t)
	}
	return s
}

// findRepeat returns two of the stretches that hold spikes of one neuron over the same time.
func (in *importer) findRepeat(stretches []stretch) (a, b int, found bool) {
	if len(stretches) < 2 {
		return 0, 0, false
	}
	type sighting struct {
		key     neuronKey
		stretch int // from 1
	}
	recent := make([]sighting, 1<<14) // spares the map most lookups
	latest := map[neuronKey]int{}     // of the stretches so far with this neuron, the one that ends last
	for _, b := range sortedIndices(stretches, func(a, b stretch) int { return cmp.Compare(a.first, b.first) }) {
		s := &stretches[b]
		for i := s.from; i < s.to; i++ {
			seen := sighting{in.trainOf(i), b + 1}
			slot := &recent[int(seen.key.neuron)%len(recent)]
			if *slot == seen {
				continue
			}
			*slot = seen
			a, known := latest[seen.key]
			if known && a != b && overlap(stretches[a].extent, s.extent) {
				return min(a, b), max(a, b), true
			} else if !known || s.last > stretches[a].last {
				latest[seen.key] = b
			}
		}
	}
	return 0, 0, false
}

// overlap reports whether b, which starts no earlier than a, shares more than a sliver of time with it. A sliver is
// allowed, since a simulator may deliver a spike to its recorder after the next file has begun.
func overlap(a, b extent) bool {
	return b.first == a.first || a.last-b.first > min(a.span(), b.span())/20
}

// checkFilesDiffer refuses files of the same neurons over the same time, unless the user has said what they are.
func (in *importer) checkFilesDiffer() error {
	if in.options.FilesAreOneRecording || in.options.FilesAreNeurons || len(in.parts) < 2 {
		return nil
	}
	var stretches []stretch
	for _, p := range in.parts {
		stretches = append(stretches, in.stretch(p.from, p.to))
	}
	a, b, found := in.findRepeat(stretches)
	if !found {
		return nil
	}
	return fmt.Errorf("%s and %s hold the same neuron numbers over the same time. Say what they are: "+
		"NAME=FILE for each population, --files-are trials, --files-are neurons, or --files-are one-recording",
		in.parts[a].Path, in.parts[b].Path)
}

// checkNoPauses refuses trials on one clock that are not one unbroken recording: their starts are unknown.
func (in *importer) checkNoPauses(trials []extent) error {
	if in.parts[0].trial > 0 {
		return errors.New("the files follow one another in time, and trials must cover the same time: " +
			"count each trial's times from its start, or leave out --files-are to read them as one recording")
	}
	if in.options.Events != nil {
		return nil
	}
	trials = inTimeOrder(trials)
	inTrials, count := 0.0, float64(len(trials))
	for _, e := range trials {
		inTrials += e.span()
	}
	between := trials[len(trials)-1].last - trials[0].first - inTrials
	// Without pauses, about two mean gaps between spikes lie between two trials.
	due := between / inTrials * (float64(len(in.Times)) - count)
	if between > inTrials/100 && due > 4*count+missedSpikes {
		return errors.New("the trials follow one another in time, with pauses that would count as silence: " +
			"give their starts with --events FILE and their length with --around, or, if the pauses were recorded, " +
			"skip the trial column with --columns")
	}
	return nil
}

// checkNotSteps refuses NEST's integer times unless they are clearly milliseconds. NEST itself writes integers only
// for steps, and steps of 0.1 ms that are read as milliseconds give a tenth of the rate.
func (in *importer) checkNotSteps(first, last float64) error {
	const lowestRate = 5 // Hz; as steps the times would then mean over 50 Hz, which few networks reach
	window := in.options.window()
	if !in.integerTimes || len(in.Times) < enoughSpikes || window != nil && last/1000 <= 1.5*window.End ||
		in.spikesPerTrain() >= lowestRate*(last-first)/1000 {
		return nil
	}
	return fmt.Errorf("the times are whole numbers up to %.15g, which NEST writes when it counts in steps: "+
		"give --resolution (such as 0.1ms), or --time-unit ms if they are milliseconds", last)
}

// checkCountsAnew refuses to count the neurons anew in each population if no two populations share a number, though
// by chance several would. The numbers of the other populations would then pass for silent neurons.
func (in *importer) checkCountsAnew(groups []group) error {
	const leastDue = 5 // chance gives none once in e⁵ times
	if in.options.Numbering != "" || len(groups) < 2 {
		return nil
	}
	var all []uint32
	pairs := 0.0 // of neurons in different populations
	for _, members := range in.spikingByGroup() {
		pairs, all = pairs+float64(len(all))*float64(len(members)), append(all, members...)
	}
	if len(distinct(all)) < len(all) || pairs/float64(slices.Max(all)-slices.Min(all)+1) < leastDue {
		return nil
	}
	return errors.New("no neuron number occurs in two populations, so the numbers may run through all of them: " +
		"give --numbering global, or --recorded spiking if the populations are interleaved, " +
		"or --numbering population if the numbers between are silent neurons")
}

// checkNoCopies refuses a recording in which every spike stands several times, as after a recorder was connected
// twice or two tables were joined. The recordings are sorted.
func (in *importer) checkNoCopies() error {
	if in.own != nil || in.options.FilesAreOneRecording || in.options.MinInterval > 0 {
		return nil
	}
	copies, spikes := 0, 0
	for _, t := range in.recordings {
		for i, run := 0, 0; i < len(t.Times) && copies != 1; i, spikes = i+run, spikes+1 {
			run = 1
			for i+run < len(t.Times) && t.Times[i+run] == t.Times[i] && t.Neurons[i+run] == t.Neurons[i] {
				run++
			}
			for rest := run; rest > 0; { // Euclid's greatest common divisor
				copies, rest = rest, copies%rest
			}
		}
	}
	if copies < 2 || spikes < enoughSpikes {
		return nil
	}
	return fmt.Errorf("every spike stands %d times, which multiplies the rates: remove the copies with "+
		"--min-interval 0.01ms, or give --files-are one-recording to count them all", copies)
}

// checkRate refuses a unit of time under which the spikes cannot be those of neurons. The wrong one of s, ms and µs
// changes the rate a thousandfold. A unit that the user states, or with which the spikes fill their window, is
// believed.
func (in *importer) checkRate() error {
	const (
		impossibleRate = 1000 // Hz; a spike lasts about 1 ms
		highRate       = 100  // possible, but only with a refractory time
		lowRate        = 0.02 // hardly the mean of a recording, and what up to 20 Hz in ms become when read as s
		lowForHours    = 0.2  // the same for up to 200 Hz, if that makes the recording last for hours
		hours          = 7200
	)
	e, window := in.extent(), in.options.window()
	fills := window != nil && e.span() > (window.End-window.Start)/2 && e.last < window.End+e.span()/2
	if in.options.TimeUnit > 0 || in.own != nil || e.spikes < enoughSpikes || e.span() == 0 ||
		fills && (e.span() < hours || in.inferredUnit > 0) {
		return nil
	}
	trains := 0
	for _, t := range in.recordings {
		trains += len(distinct(t.Neurons))
	}
	intervals := e.spikes - trains // so that a volley, with one spike of each neuron, has no rate
	rate := float64(intervals) / float64(trains) / e.span()
	reading := fmt.Sprintf("the spikes would span %.3g s, at %.4g Hz for each neuron", e.span(), rate)
	remedy := "state the unit of the times with --time-unit s, ms or us"
	if in.layout.step > 0 {
		remedy = "check --resolution, or state the length of a step with --time-unit"
	}
	mostShort := 0.1 // as in Poisson trains of 200 Hz
	if e.span() < 1 {
		mostShort = 0.02 // so brief a recording is a second sign of seconds that are read as ms
	}
	switch inferred := in.inferredUnit > 0; {
	case intervals < enoughSpikes || fills && rate > lowForHours:
	case rate > impossibleRate:
		return fmt.Errorf("%s, which no neuron does: %s", reading, remedy)
	case inferred && rate > highRate && in.shortIntervalShare() > mostShort,
		inferred && rate < lowRate && intervals >= 10*trains:
		return fmt.Errorf("%s, which is hard to believe: %s", reading, remedy)
	case rate > highRate && in.options.Expected == nil && in.shortIntervalShare() > mostShort:
		in.notef("In the unit that the file states, %s, with no refractory time. "+
			"If trials or neurons share their numbers, that is too high (--columns).", reading)
	case (rate < lowRate || rate < lowForHours && e.span() > hours) && intervals >= 10*trains:
		in.notef("As they are read, %s. If that is too low, the times may be in milliseconds: %s.", reading, remedy)
	}
	return nil
}

// shortIntervalShare returns the share of a neuron's intervals that are below any refractory time, in a sample.
func (in *importer) shortIntervalShare() float64 {
	short, _, all := in.countShortIntervals()
	return short / max(all, 1)
}

// checkNotWrapped refuses whole numbers that fill the range of 32 bits, as samples do that have overflowed it.
func (in *importer) checkNotWrapped(all stretch) error {
	unused := 1 - all.span()/(1<<32)
	if unused > 0 && unused < min(1e-3, missedSpikes/float64(all.spikes)) && in.timesAreMultiplesOf(1) {
		return fmt.Errorf("the times run from %.0f to %.0f, so they have overflowed 32 bits: add 2^32 wherever they "+
			"jump back, and save them as int64", all.first, all.last)
	}
	return nil
}

// checkTrialsShareNeurons refuses trials that are really parts of one recording, such as NEST's files for each
// thread: two of them have no neuron in common, though their neurons fire often.
func (in *importer) checkTrialsShareNeurons() error {
	if in.trialNames == nil || in.own != nil || in.options.Trials > 0 || in.options.FilesAreNeurons {
		return nil
	}
	const spikesPerNeuron = 5
	var first []uint32
	firstName := ""
	for i, t := range in.recordings {
		if len(t.Neurons) < enoughSpikes {
			continue
		}
		neurons := distinct(t.Neurons)
		shared := func(neuron uint32) bool { _, found := slices.BinarySearch(first, neuron); return found }
		switch {
		case len(t.Neurons) < spikesPerNeuron*len(neurons):
		case first == nil:
			first, firstName = neurons, in.trialNames[i]
		case !slices.ContainsFunc(neurons, shared):
			return fmt.Errorf("%s and %s have no neuron in common, so they are not trials of the same neurons: "+
				"give one file or folder for each trial, or leave out --files-are or the trial column (--columns)",
				firstName, in.trialNames[i])
		}
	}
	return nil
}

// checkTrialLengths looks for trials that start later or end earlier than others, which would count as silence.
func (in *importer) checkTrialLengths() error {
	trials := slices.DeleteFunc(slices.Clone(in.recordings), func(t *Recording) bool { return len(t.Times) < 2 })
	if in.own != nil || len(trials) < 2 {
		return nil
	}
	last := func(t *Recording) float64 { return t.Times[len(t.Times)-1] }
	earliest := slices.MinFunc(trials, func(a, b *Recording) int { return cmp.Compare(a.Times[0], b.Times[0]) })
	latest := slices.MaxFunc(trials, func(a, b *Recording) int { return cmp.Compare(last(a), last(b)) })
	var due, empty float64
	for _, t := range trials {
		// Spikes are due in an empty end if both this trial's rate and the longest trial say so.
		before, after := t.Times[0]-earliest.Times[0], last(latest)-last(t)
		rate := float64(len(t.Times)-1) / max(last(t)-t.Times[0], 1e-9)
		due += min(rate*before, float64(earliest.spikesUpTo(t.Times[0]))) +
			min(rate*after, float64(len(latest.Times)-latest.spikesUpTo(last(t))))
		empty += before + after
	}
	// In trials of one length, about one spike is due in each end.
	count := float64(len(trials))
	if share := empty / count / (in.End - in.Start); due <= 8*count+missedSpikes || share < 0.02 {
		return nil
	}
	if in.options.window() != nil || in.options.Events != nil {
		in.notef("Some trials have no spikes at an end of the window. If they were shorter, " +
			"the rates are too low (--window).")
		return nil
	}
	return errors.New("the trials do not seem to cover the same time, and the ends of the shorter ones would count " +
		"as silence: give the --window that all of them cover, or, if all times are on one clock, " +
		"skip the trial column with --columns and give --events")
}

package interpret

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// isEventTime recognizes the names of spike times, and names such as onset_ms, start_time and "stimulus onset (s)".
func isEventTime(name string) bool {
	w := words(name)
	if n := len(w) - 1; n > 0 && decode.TimeUnits[w[n]] > 0 {
		w = w[:n]
	}
	joined := strings.TrimSuffix(strings.TrimSuffix(strings.Join(w, ""), "s"), "time")
	return isTimeName(name) || joined == "event" && len(name) > len("events") ||
		strings.HasSuffix(joined, "onset") || strings.HasSuffix(joined, "start")
}

// ReadEvents returns the times in a file of events, in seconds.
func ReadEvents(path string) (events []float64, err error) {
	o := decode.Options{KnownColumn: isEventTime, IsTime: isEventTime, Shape: decode.OneTrain, AnyOrder: true}
	err = decode.With(path, o, func(t *decode.Table) error {
		isTime := func(c decode.Column) bool { return isEventTime(c.Name) }
		column := slices.IndexFunc(t.Columns, isTime)
		if column < 0 {
			return nil
		}
		c, w := t.Columns[column], words(t.Columns[column].Name)
		if i := slices.IndexFunc(t.Columns[column+1:], isTime); i >= 0 {
			return fmt.Errorf("%s: both %q and %q could be the times of the events: rename or remove one",
				path, c.Name, t.Columns[column+1+i].Name)
		} else if !holdsNumbers(t, column) {
			return fmt.Errorf("%s: column %q holds %s, not numbers", path, c.Name, c.Type)
		}
		named, _ := parseTimeName(c.Name)
		unit := cmp.Or(c.Tick, named, decode.TimeUnits[w[len(w)-1]], decode.TimeUnits[textfile.Key(c.Unit)], 1)
		return t.Scan([]int{column}, func(row decode.Row) error {
			time, err := decode.TimeIn(row, column)
			if math.IsNaN(time) { // a trial that lacks this event
				return nil
			}
			if events = append(events, time*unit); len(events) > outline.MaxTrials {
				return row.Errorf("there are more than %d events, which is the limit", outline.MaxTrials)
			}
			return err
		})
	})
	if err == nil && events == nil {
		err = fmt.Errorf("%s holds no times of events: write one on each line, under the header time_s", path)
	}
	return events, err
}

// observedKey is an entry of a table's metadata: a JSON list of the starts and ends, in seconds, of the stretches in
// which all its neurons were watched.
const observedKey = "spikefield.observed_s"

// observedSlack is how far rounding, as to single precision, may move the edge of such a stretch.
const observedSlack = 1e-3

func (in *importer) adoptObserved(t *decode.Table) error {
	var stretches [][2]float64
	if text, stated := t.Metadata[observedKey]; stated && json.Unmarshal([]byte(text), &stretches) != nil {
		return fmt.Errorf("its metadata is damaged: %s must list pairs of times", observedKey)
	}
	for _, s := range stretches {
		in.observed = append(in.observed, Span{s[0], s[1]})
	}
	return nil
}

// wasObserved reports whether all neurons were watched throughout a time, as far as the files say.
func (in *importer) wasObserved(w Span) bool {
	i := sort.Search(len(in.observed), func(i int) bool { return in.observed[i].End+observedSlack >= w.End })
	return in.observed == nil || i < len(in.observed) && in.observed[i].Start-observedSlack <= w.Start
}

// checkObserved refuses a window in which some neurons were not watched.
func (in *importer) checkObserved() error {
	if in.options.Events != nil || in.wasObserved(Span{in.Start, in.End}) {
		return nil
	}
	var listed []string
	for _, s := range in.observed[:min(len(in.observed), 5)] {
		listed = append(listed, fmt.Sprintf("%.9gs:%.9gs", s.Start, s.End))
	}
	if len(in.observed) > len(listed) {
		listed = append(listed, "…")
	}
	return fmt.Errorf("the units were observed with gaps, which would count as silence: give a --window in %s, "+
		"or cut trials with --events", strings.Join(listed, ", "))
}

// recordedSpan returns the time from which trials may be cut. If nothing states it, it reaches beyond the first and
// the last spike for as long as the neurons may have been silent by chance.
func (in *importer) recordedSpan() Span {
	e := in.extent()
	switch {
	case in.options.Window != nil:
		return *in.options.Window
	case in.own != nil && in.options.TimeUnit == 0:
		return Span{in.Start, in.End}
	case in.observed != nil || e.spikes < 2:
		return Span{math.Inf(-1), math.Inf(1)}
	}
	margin := missedSpikes * e.span() / float64(e.spikes-1)
	if e.first >= 0 {
		return Span{max(0, e.first-margin), e.last + margin}
	}
	return Span{e.first - margin, e.last + margin}
}

// cutTrials replaces the recording by a trial around each event, with its times counted from there.
func (in *importer) cutTrials() error {
	around, all := in.options.Around, in.options.Events
	switch {
	case len(in.recordings) > 1:
		return errors.New("it is in trials already, and --events cuts one recording whose times are on one clock")
	case len(all) == 0 || len(all) > outline.MaxTrials:
		return fmt.Errorf("there are %d events, and there must be 1 to %d", len(all), outline.MaxTrials)
	case slices.ContainsFunc(all, func(t float64) bool { return math.IsNaN(t - t) }):
		return errors.New("the time of an event is not a number: leave it out")
	}
	events, err := in.recordedEvents()
	if err != nil {
		return err
	}
	whole := in.recordings[0]
	in.recordings, in.trialNames, in.ownTrials = nil, nil, nil
	for _, event := range events {
		start, end := event+around.Start, event+around.End
		from, to := whole.spikesUpTo(start-outline.Slack(start)), whole.spikesUpTo(end-outline.Slack(end))
		t := &Recording{Times: make([]float64, to-from), Neurons: slices.Clone(whole.Neurons[from:to])}
		for i, time := range whole.Times[from:to] {
			t.Times[i] = max(time-event, around.Start)
		}
		t.sort() // rounding may have made two times equal
		in.recordings = append(in.recordings, t)
		in.trialNames = append(in.trialNames, fmt.Sprintf("the trial at %.9g s of %s", event, in.source()))
	}
	// The model and the grid of a simulation belong to its own clock.
	in.Header = outline.Header{Populations: in.Populations, Recorded: in.Recorded, Start: around.Start, End: around.End}
	in.notef("The events give %d trials, with %d of the %d spikes. Times count from each event.",
		len(events), in.extent().spikes, len(whole.Times))
	return nil
}

// recordedEvents returns the events whose trials were recorded in full, and checks how far those overlap.
func (in *importer) recordedEvents() ([]float64, error) {
	around, all, recorded := in.options.Around, in.options.Events, in.recordedSpan()
	events := slices.DeleteFunc(slices.Clone(all), func(t float64) bool {
		w := Span{t + around.Start, t + around.End}
		return w.Start < recorded.Start-outline.Slack(t) || w.End > recorded.End+outline.Slack(t) || !in.wasObserved(w)
	})
	e, isStated := in.extent(), in.options.Window != nil || in.observed != nil
	if len(events) == 0 || 2*len(events) < len(all) && !isStated {
		return nil, fmt.Errorf("only %d of %d trials lie in the recorded time: the events run from %.9g s to %.9g s, "+
			"and the spikes from %.9g s to %.9g s. Check --around, --window and --time-unit; "+
			"events are in seconds unless their column has a name such as time_ms",
			len(events), len(all), slices.Min(all), slices.Max(all), e.first, e.last)
	} else if len(events) < len(all) {
		in.notef("%d of %d trials reach outside the recorded time, and are left out (--around, --window).",
			len(all)-len(events), len(all))
	}
	const mostOverlapping = 10 // bounds the memory
	sorted, length, overlapping := slices.Sorted(slices.Values(events)), around.End-around.Start, 0
	for i := 1; i < len(sorted); i++ {
		switch shorter := length - outline.Slack(sorted[i]); {
		case sorted[i] == sorted[i-1]:
			return nil, fmt.Errorf("the event at %.9g s is listed twice", sorted[i])
		case i >= mostOverlapping && sorted[i]-sorted[i-mostOverlapping] < shorter:
			return nil, fmt.Errorf("more than %d trials overlap at %.9g s, which is the limit: shorten --around",
				mostOverlapping, sorted[i])
		case sorted[i]-sorted[i-1] < shorter:
			overlapping++
		}
	}
	if overlapping > 0 {
		in.notef("%d of %d trials overlap the one before. They share spikes, so the errors are too small (--around).",
			overlapping, len(events))
	}
	return events, nil
}

package interpret

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// extent returns the extent of all recordings together. They are sorted.
func (in *importer) extent() (e extent) {
	spikes := 0
	for _, t := range in.recordings {
		if n := len(t.Times); n > 0 {
			e.add(t.Times[0])
			e.add(t.Times[n-1])
			spikes += n
		}
	}
	e.spikes = spikes
	return e
}

// settleWindow sets the window, drops the spikes outside it, and names and numbers the recordings.
func (in *importer) settleWindow() (err error) {
	if err := in.checkOwnWindow(); err != nil {
		return err
	}
	switch o := &in.options; {
	case o.Events != nil:
		err = in.cutTrials()
	case o.Window != nil:
		err = in.crop(*o.Window, "--window")
	case in.own != nil && o.TimeUnit == 0:
	case o.Expected != nil:
		err = in.crop(*o.window(), "the model's window")
	default:
		err = in.inferWindow()
	}
	if err = cmp.Or(err, in.checkObserved()); err != nil {
		return err
	}
	for i, t := range in.recordings {
		if t.Name = in.source(); in.trialNames != nil {
			t.Name, t.Trial = in.trialNames[i], i+1
		}
		if in.ownTrials != nil {
			t.Trial = in.ownTrials[i]
		}
	}
	return in.Check()
}

// checkOwnWindow compares the spikes and --window with the window that a file of ours states.
func (in *importer) checkOwnWindow() error {
	own := in.own
	if own == nil {
		return nil
	}
	if e := in.extent(); e.spikes > 0 && in.options.TimeUnit == 0 {
		for _, t := range []float64{e.first, e.last} {
			if t < own.Start-outline.Slack(own.Start) || t > own.End+outline.Slack(own.End) {
				return fmt.Errorf("%w, which its metadata states", outline.Outside(t, own.Start, own.End))
			}
		}
	}
	switch w := in.options.Window; {
	case w == nil && own.CutShort:
		in.notef("The run was stopped early: the recording ends at %.9g s.", own.End)
	case w == nil:
	case w.Start < own.Start-outline.Slack(own.Start) || w.End > own.End+outline.Slack(own.End):
		return fmt.Errorf("--window reaches outside the recording, which runs from %.9g s to %.9g s",
			own.Start, own.End)
	}
	return nil
}

// spikesUpTo returns the number of spikes at or before a time.
func (t *Recording) spikesUpTo(time float64) int {
	return sort.Search(len(t.Times), func(i int) bool { return t.Times[i] > time })
}

func (in *importer) crop(w Span, source string) error {
	before := in.extent()
	for _, t := range in.recordings {
		from, to := t.spikesUpTo(w.Start-outline.Slack(w.Start)), t.spikesUpTo(w.End+outline.Slack(w.End))
		if from > 0 { // in a longer recording, a spike stamped Start belongs to the step before
			from = min(t.spikesUpTo(w.Start+outline.Slack(w.Start)), to)
		}
		t.Times, t.Neurons = t.Times[from:to], t.Neurons[from:to]
	}
	in.Start, in.End = w.Start, w.End
	kept, span := in.extent(), fmt.Sprintf("%s, %.9g s to %.9g s", source, w.Start, w.End)
	if kept.spikes == 0 && before.spikes > 0 {
		return fmt.Errorf("the spikes run from %.9g s to %.9g s, and none lies in %s: check --time-unit and --window",
			before.first, before.last, span)
	} else if kept.spikes < before.spikes {
		in.notef("%d of %d spikes lie outside %s, and are left out.", before.spikes-kept.spikes, before.spikes, span)
	}
	return nil
}

// inferWindow takes the round times next to the first and the last spike. The rounding is as fine as the mean gap
// between spikes allows.
func (in *importer) inferWindow() error {
	e := in.extent()
	if e.spikes < 2 || e.span() < 1e-9 {
		return errors.New("there are too few spikes to tell how long the recording is: " +
			"give --window START:END or --model")
	}
	gap := e.span() / float64(e.spikes-1)
	perSecond := math.Pow(10, -math.Floor(math.Log10(3*gap)))
	in.Start = min(e.first, math.Floor(e.first*perSecond+1e-6)/perSecond)
	in.End = max(e.last, math.Ceil(e.last*perSecond-1e-6)/perSecond)
	if e.first >= 0 && e.first < max(5*gap, e.last/1000) {
		in.Start = 0
	}
	in.notef("The window is taken to be %.9g s to %.9g s, from the first and the last spike (--window).",
		in.Start, in.End)
	return nil
}

package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// A timedDrive is an input or a source population whose level may depend on the time.
type timedDrive struct {
	name string
	models.Span
	modulation *models.Modulation
	changesIn  func(start, end float64) bool
}

func timedDrives(m *models.Model) (drives []timedDrive) {
	for _, in := range m.Inputs {
		if (in.Active != models.Span{} || in.Modulation != nil) && in.To >= 0 && in.To < len(m.Populations) {
			name := fmt.Sprintf("the %s input to %s", in.Kind, m.Populations[in.To].Name)
			drives = append(drives, timedDrive{name, in.Active, in.Modulation, in.ChangesIn})
		}
	}
	for _, p := range m.Populations {
		if n := &p.Neuron; n.Active != (models.Span{}) || n.Modulation != nil || n.Spikes != nil {
			drives = append(drives, timedDrive{"the source population " + p.Name, n.Active, n.Modulation, n.ChangesIn})
		}
	}
	return drives
}

// level returns the drive's factor in a window in which it does not change.
func (d timedDrive) level(w spikes.Span) float64 {
	if !d.Covers(w.Start, w.End) {
		return 0
	}
	return d.modulation.Mean((w.Start+w.End)/2, (w.Start+w.End)/2)
}

// CheckWindow returns an error unless the model is stationary between the two times. It is not if an input or a source
// starts, stops, follows a sine or a table, or replays spikes. Such a window needs [InTime] in place of
// [Compare]. If starts and stops are the cause, the error names the longest stationary part.
func CheckWindow(m *models.Model, start, end float64) error {
	if m == nil {
		return fmt.Errorf("%w: there is no model", ErrInput)
	}
	cause, cuts := "", []float64{start, end}
	for _, d := range timedDrives(m) {
		if !d.changesIn(start, end) {
			continue
		}
		cuts = append(cuts, max(start, d.Start), min(end, d.End()))
		switch {
		case cause != "":
		case !d.SwitchesIn(start, end):
			cause = d.name + " changes"
		case d.Start > start:
			cause = fmt.Sprintf("%s starts at %.9g s", d.name, d.Start)
		default:
			cause = fmt.Sprintf("%s stops at %.9g s", d.name, d.Stop)
		}
	}
	if cause == "" {
		return nil
	}
	slices.Sort(cuts)
	from, length, advice := start, 0.0, ""
	for i, cut := range cuts[1:] {
		if cut-cuts[i] > length && !m.ChangesIn(cuts[i], cut) {
			from, length = cuts[i], cut-cuts[i]
		}
	}
	if length > 0 {
		advice = fmt.Sprintf("; for the stationary checks choose one in which nothing switches, such as "+
			"--warmup %.9gs --duration %.9gs", from, length)
	}
	if from > start {
		advice += ", or start a little later to let the network settle"
	}
	return fmt.Errorf("%w: %s, inside the window from %.9g s to %.9g s, so that window is not stationary%s",
		ErrInput, cause, start, end, advice)
}

// ModelUnderStimulus returns the model whose response applies to some recordings: a copy of m that records their
// window, or the shortest of them. It returns nil if all windows are stationary. It is an error if they start at
// different times, or before the simulation does.
func ModelUnderStimulus(m *models.Model, windows []spikes.Span) (*models.Model, error) {
	if m == nil || !slices.ContainsFunc(windows, func(w spikes.Span) bool { return m.ChangesIn(w.Start, w.End) }) {
		return nil, nil
	}
	moved := *m
	moved.Run.Warmup, moved.Run.Duration = windows[0].Start, math.Inf(1)
	for _, w := range windows {
		if w.Start < 0 || !(math.Abs(w.Start-windows[0].Start) < 1e-6) {
			return nil, fmt.Errorf("%w: the model has a stimulus, whose times count from the start of the simulation, "+
				"so all windows must start at one time from 0 s on; these start at %.9g s and %.9g s",
				ErrInput, windows[0].Start, w.Start)
		}
		moved.Run.Duration = min(moved.Run.Duration, w.End-w.Start)
	}
	return &moved, nil
}

// ModelInWindows returns the model whose prediction applies to some recordings:
// m itself, or a copy that records their window if it matters which inputs act.
// It is an error if one switches in a window, or between two of them.
func ModelInWindows(m *models.Model, windows []spikes.Span) (*models.Model, error) {
	for _, w := range windows {
		if err := CheckWindow(m, w.Start, w.End); err != nil {
			return nil, err
		}
		for _, d := range timedDrives(m) {
			if first := windows[0]; d.level(w) != d.level(first) {
				return nil, fmt.Errorf("%w: %s acts in only one of the windows, or at another level, among those "+
					"that start at %.9g s and %.9g s, so no single prediction holds for both; "+
					"compare them one at a time",
					ErrInput, d.name, first.Start, w.Start)
			}
		}
	}
	if len(windows) == 0 || len(timedDrives(m)) == 0 {
		return m, nil
	}
	moved := *m
	moved.Run.Warmup, moved.Run.Duration = max(0, windows[0].Start), windows[0].End-max(0, windows[0].Start)
	return &moved, nil
}

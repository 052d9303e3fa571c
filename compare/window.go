package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// A timedDrive is an input or a source population, with the time during which it acts.
type timedDrive struct {
	name string
	models.Span
}

func timedDrives(m *models.Model) (drives []timedDrive) {
	for _, in := range m.Inputs {
		if in.Active != (models.Span{}) && in.To >= 0 && in.To < len(m.Populations) {
			name := fmt.Sprintf("the %s input to %s", in.Kind, m.Populations[in.To].Name)
			drives = append(drives, timedDrive{name, in.Active})
		}
	}
	for _, p := range m.Populations {
		if p.Neuron.Active != (models.Span{}) {
			drives = append(drives, timedDrive{"the source population " + p.Name, p.Neuron.Active})
		}
	}
	return drives
}

// CheckWindow returns an error if an input or a source of the model starts or
// stops between the two times. The theory describes stationary activity, so such
// a window cannot be judged. The error names the longest part that can.
func CheckWindow(m *models.Model, start, end float64) error {
	if m == nil {
		return fmt.Errorf("%w: there is no model", ErrInput)
	}
	cause, cuts := "", []float64{start, end}
	for _, d := range timedDrives(m) {
		if !d.SwitchesIn(start, end) {
			continue
		}
		cuts = append(cuts, max(start, d.Start), min(end, d.End()))
		if cause == "" && d.Start > start {
			cause = fmt.Sprintf("%s starts at %.9g s", d.name, d.Start)
		} else if cause == "" {
			cause = fmt.Sprintf("%s stops at %.9g s", d.name, d.Stop)
		}
	}
	if cause == "" {
		return nil
	}
	slices.Sort(cuts)
	from, length := start, math.Inf(-1)
	for i, cut := range cuts[1:] {
		if cut-cuts[i] > length {
			from, length = cuts[i], cut-cuts[i]
		}
	}
	advice := fmt.Sprintf("--warmup %.9gs --duration %.9gs", from, length)
	if from > start {
		advice += ", or start a little later to let the network settle"
	}
	return fmt.Errorf("%w: %s, inside the window from %.9g s to %.9g s. "+
		"The theory describes stationary activity, so this window cannot be judged. "+
		"Choose one in which nothing switches, such as %s; analyze measures any window",
		ErrInput, cause, start, end, advice)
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
			if first := windows[0]; d.Covers(w.Start, w.End) != d.Covers(first.Start, first.End) {
				return nil, fmt.Errorf("%w: %s acts in only one of the windows that start at %.9g s and %.9g s, "+
					"so no single prediction holds for both; compare them one at a time",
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

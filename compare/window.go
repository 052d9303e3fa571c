package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/models"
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
	return fmt.Errorf("%w: %s, inside the window from %.9g s to %.9g s. The theory describes stationary activity, "+
		"so this window cannot be judged. Choose one in which nothing switches, such as %s; analyze measures any window",
		ErrInput, cause, start, end, advice)
}

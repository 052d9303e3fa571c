package inmemory

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// FileBudget is the memory in which spike files are measured, one network at a time.
type FileBudget struct{ available float64 } // 0 if unknown

// NewFileBudget takes what this computer has free if memory is 0.
func NewFileBudget(memory int64) FileBudget {
	return FileBudget{float64(cmp.Or(memory, hugemem.Available()))}
}

// CheckFiles refuses the files of one network if their spikes could not even be read. Only a file with a header of
// ours tells its size beforehand.
func (b FileBudget) CheckFiles(arguments []string) error {
	paths, _ := spikes.ListFiles(arguments) // reading reports what is wrong with them
	count := 0.0
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
			continue
		}
		if _, n, err := spikes.ReadHeader(path); err == nil {
			count += float64(n)
		}
	}
	return b.check(keptBytes*count, fmt.Sprintf("reading %.3g spikes", count))
}

// CheckTrials refuses the trials of one network if they cannot be measured.
func (b FileBudget) CheckTrials(trials []compare.Trial) error {
	if len(trials) == 0 {
		return nil
	}
	count := 0.0
	for _, t := range trials {
		count += float64(len(t.Times))
	}
	populations := len(trials[0].Populations)
	neurons := estimate.RecordedBounds(&trials[0].Header)[populations]
	need := measuring(populations, neurons, count) + trialBytes*float64(neurons)*float64(len(trials)-1)
	return b.check(need, fmt.Sprintf("measuring %.3g spikes of %d neurons in %d populations",
		count, neurons, populations))
}

func (b FileBudget) check(need float64, work string) error {
	if b.available == 0 || need <= b.available {
		return nil
	}
	return fmt.Errorf("%w: %s needs %s; take fewer trials or a shorter recording, or use a larger machine",
		sim.ErrTooLarge, work, shortage(need, b.available))
}

package validate

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/sim/spikes"
)

const (
	verdictsFile   = "verdicts.json"
	predictionFile = "prediction.json"
	reportFile     = "report.html"
)

// spikesFile names that of a network and a trial, which count from 0.
func spikesFile(network, trial int) string {
	name := "spikes"
	if network > 0 {
		name += fmt.Sprintf("-%d", network+1)
	}
	if trial > 0 {
		name += fmt.Sprintf("-t%d", trial+1)
	}
	return name + ".arrow"
}

func (j *job) keptNetworks() int {
	if j.KeepAll {
		return j.Realizations
	}
	return 1
}

// openFolder refuses a folder at once if one of the main files could not be written there.
func (j *job) openFolder() (err error) {
	names := []string{verdictsFile, predictionFile}
	if j.WriteReport != nil {
		names = append(names, reportFile)
	}
	for i := range j.keptNetworks() {
		names = append(names, spikesFile(i, 0))
	}
	j.folder, err = outdir.Open(j.Dir, outdir.Request{Command: outdir.Validate, Names: names, Force: j.Force})
	return err
}

func (j *job) saveSpikes(network, trial int, t *spikes.Trains) error {
	if j.folder == nil || network >= j.keptNetworks() || trial > 0 && !j.KeepAll {
		return nil
	}
	return t.Save(filepath.Join(j.folder.Staging(), spikesFile(network, trial)), spikes.WriteOptions{})
}

// publish writes the rest of the result, moves all files into the folder, and lists them in the result.
func (j *job) publish() error {
	r, staging := &j.result, j.folder.Staging()
	if _, err := r.WriteCurves(staging); err != nil {
		return err
	}
	if r.Explanation != nil {
		if _, err := r.Explanation.WriteTables(staging); err != nil {
			return err
		}
	}
	if err := atomicfile.WriteJSON(filepath.Join(staging, predictionFile), r.Prediction); err != nil {
		return err
	}
	entries, err := os.ReadDir(staging)
	if err != nil {
		return err
	}
	// The verdicts name the other files without their folder, so that it can be moved.
	stored := *r
	for _, entry := range entries {
		stored.Files = append(stored.Files, entry.Name())
	}
	stored.Files = append(stored.Files, verdictsFile)
	if err := atomicfile.WriteJSON(filepath.Join(staging, verdictsFile), stored); err != nil {
		return err
	}
	for _, name := range stored.Files {
		r.Files = append(r.Files, filepath.Join(j.Dir, name))
	}
	if j.WriteReport != nil {
		j.progress.report("writing the report", 0, 0)
		write := func(w io.Writer) error { return j.WriteReport(w, r) }
		if err := atomicfile.Write(filepath.Join(staging, reportFile), write); err != nil {
			return err
		}
	}
	_, err = j.folder.Publish()
	return err
}

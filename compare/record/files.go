package record

import (
	"io"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// outputs lists the spike file and all that can lie beside it, written in this run or not.
func (o Options) outputs(m *models.Model, path string, s sim.Options) []outdir.File {
	written, possible := o.Files(path), Options{Trace: []uint32{0}, Signals: true, Wiring: true}.Files(path)
	isRepeated := func() bool {
		if isStream(path) {
			return false
		}
		h, _, err := spikes.ReadHeader(path)
		return err == nil && h.Seed == s.Seed && max(h.Trial, 1) == max(s.Trial, 1) && h.Model == m.Text()
	}
	files := []outdir.File{{Path: path, MayBeSame: isRepeated}}
	addSide := func(f outdir.File, written string) {
		f.Unwritten = written == ""
		f.MayBeSame = func() bool { return isRepeated() && (f.Objection == nil || f.Objection() == "") }
		if !f.Unwritten || !sharesSideFiles(path) {
			files = append(files, f)
		}
	}
	addSide(sideTable(possible.Traces, "traces"), written.Traces)
	addSide(sideTable(possible.Signals, "signals"), written.Signals)
	wiring := outdir.File{Path: possible.Wiring, Folder: true}
	if o.Wiring {
		wiring.Names = wiringNames(m, o.Compress)
	}
	addSide(wiring, written.Wiring)
	return files
}

// sideTable is an Arrow file beside the spikes. One that spikefield wrote names its kind in its [metadata].
func sideTable(path, kind string) outdir.File {
	key := "spikefield." + kind + ".format"
	return outdir.File{Path: path, Objection: func() string {
		file, err := os.Open(path)
		if err != nil {
			return outdir.NotOurs
		}
		defer file.Close()
		size, _ := file.Seek(0, io.SeekEnd) // a size of 0 is no table
		if t, err := table.ReadStored(io.NewSectionReader(file, 0, size), path); err != nil || t.Metadata[key] == "" {
			return outdir.NotOurs
		}
		return ""
	}}
}

// sharesSideFiles reports whether side files may be those of other spikes, as run.feather and run.arrow have the same.
func sharesSideFiles(path string) bool {
	own, _ := os.Stat(path)
	for _, extension := range []string{".arrow", ".feather"} {
		other, err := os.Stat(path[:len(path)-len(filepath.Ext(path))] + extension)
		if err == nil && (own == nil || !os.SameFile(own, other)) {
			return true
		}
	}
	return false
}

// isStream reports whether path is a pipe or a device, which reading would empty or wait for.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.Mode().IsRegular()
}

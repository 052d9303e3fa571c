package sweep

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes"
)

// drawnName is the file in a work folder that holds the checksum of the plot beside the table. It is empty until that
// plot is drawn, and missing in the folders of earlier releases.
const drawnName = "plot.sha256"

var (
	ownTable = regexp.MustCompile(`^(point[,\t]|ARROW1|PAR1)`)
	// Most programs put a chunk with their name or the resolution between the header of a PNG and its pixels.
	ownPNG = regexp.MustCompile(`(?s)^.PNG.{8}IHDR.{9,21}IDAT`)
)

// besidePath returns the name that a plot gets from its table.
func (s *Sweep) besidePath() string { return strings.TrimSuffix(s.path, filepath.Ext(s.path)) + ".png" }

func (s *Sweep) request() outdir.Request {
	// All of a job's processes may merge at once, since they write the same.
	return outdir.Request{Command: outdir.Sweep, Force: s.options.Force, Job: batch.JobName(s.job.Settings)}
}

// outputs lists the table, the plot, and a plot that an earlier sweep left beside the table.
func (s *Sweep) outputs() []outdir.File {
	holdsSpikes := func() bool {
		if !table.IsStored(outdir.Start(s.path, 8)) { // nor a pipe, which reading would empty
			return false
		}
		_, _, err := spikes.ReadHeader(s.path)
		return err == nil
	}
	files := []outdir.File{{
		Path: s.path, Objection: objectIf(holdsSpikes, "holds spikes"),
		MayBeSame: func() bool { return ownTable.Match(outdir.Start(s.path, 8)) && !holdsSpikes() },
	}}
	if path := s.options.Plot; path != "" {
		plot := outdir.File{Path: path}
		if s.plotIsUnnamed {
			plot.Objection = objectIf(func() bool { return !s.hasDrawn() }, outdir.NotOurs)
			plot.MayBeSame = func() bool { return ownPNG.Match(outdir.Start(path, 64)) }
		}
		files = append(files, plot)
	}
	if !s.drawsBeside() {
		isOther := func() bool {
			drawn, _ := os.ReadFile(filepath.Join(s.job.Dir, drawnName))
			sum, _, err := batch.FileChecksum(s.besidePath())
			return err != nil || sum != string(drawn)
		}
		earlier := outdir.File{Path: s.besidePath(), Unwritten: true, Objection: objectIf(isOther, outdir.NotOurs)}
		files = append(files, earlier)
	}
	return files
}

func objectIf(holds func() bool, objection string) func() string {
	return func() string {
		if holds() {
			return objection
		}
		return ""
	}
}

// drawsBeside reports whether the plot has the name that comes from the table, however its folder is spelt.
func (s *Sweep) drawsBeside() bool {
	here, _ := os.Stat(filepath.Dir(s.path))
	there, _ := os.Stat(filepath.Dir(s.options.Plot))
	return strings.EqualFold(filepath.Base(s.options.Plot), filepath.Base(s.besidePath())) && os.SameFile(here, there)
}

// hasDrawn reports whether the plot beside the table has a sweep's work folder beside it, for a table in any format.
// A sweep that is known to have drawn no such plot does not count.
func (s *Sweep) hasDrawn() bool {
	extensions := []string{filepath.Ext(s.path), ".arrow", ".csv", ".tsv", ".parquet"}
	return slices.ContainsFunc(extensions, func(extension string) bool {
		dir := workFolder(strings.TrimSuffix(s.besidePath(), ".png") + extension)
		drawn, err := os.ReadFile(filepath.Join(dir, drawnName))
		return len(drawn) > 0 || err != nil && isClaimed(dir)
	})
}

// noteUndrawn marks a new work folder as one whose sweep has drawn nothing yet.
func (s *Sweep) noteUndrawn() error {
	if isClaimed(s.job.Dir) {
		return nil
	}
	file, err := os.OpenFile(filepath.Join(s.job.Dir, drawnName), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	return file.Close()
}

// checkPaths refuses a table or a plot that cannot be written, or that would replace what must stay.
func (s *Sweep) checkPaths() error {
	for _, path := range []string{s.path, s.options.Plot} {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return study.Inputf("cannot write %s: %w", path, errors.Unwrap(err))
		}
	}
	if err := outdir.CheckFiles(s.request(), s.outputs()...); err != nil {
		return study.Inputf("%w", err)
	}
	return nil
}

// write replaces the table and the plot together.
func (s *Sweep) write(t table.Table) error {
	drawn := ""
	_, err := outdir.WriteFiles(s.request(), s.outputs(), func(staged func(string) string) (err error) {
		if err := table.Save(staged(s.path), t); err != nil || s.options.Plot == "" {
			return err
		}
		plot := staged(s.options.Plot)
		if err = s.figure(&t).Save(plot); err == nil && s.drawsBeside() && plot != s.options.Plot {
			drawn, _, err = batch.FileChecksum(plot)
		}
		return err
	})
	if err != nil {
		return err
	}
	if _, err := os.Lstat(s.besidePath()); drawn == "" && !errors.Is(err, fs.ErrNotExist) {
		return nil // what was known of that file still holds
	}
	return atomicfile.WriteFile(filepath.Join(s.job.Dir, drawnName), []byte(drawn))
}

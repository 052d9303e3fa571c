package files

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/spikefield/spikefield/compare/internal/study"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Model returns the model file that is stored in the first spike file of the arguments.
func Model(arguments []string) (*models.File, error) {
	for _, path := range arguments {
		_, err := os.Stat(path)
		if err != nil && slices.Contains(models.Builtins(), path) || filepath.Ext(path) == ".toml" {
			return nil, study.Inputf("%s is a model and no spike file; write --model %[1]s", path)
		}
	}
	paths, err := spikes.ListFiles(arguments)
	if err != nil {
		return nil, study.Inputf("%w", err)
	}
	if len(paths) == 0 {
		return nil, study.Inputf("there is no spike file")
	}
	path := paths[0]
	info, err := os.Stat(path)
	if err != nil {
		return nil, study.Inputf("%w", err)
	}
	if info.Mode().IsRegular() {
		h, _, err := spikes.ReadHeader(path)
		if err == nil && h.Model != "" {
			return modelInHeader(path, &h)
		}
		if err != nil && filepath.Ext(path) == ".arrow" {
			return nil, study.Inputf("%w\nif another program wrote it, name its model with --model", err)
		}
	}
	return nil, study.Inputf("%s holds no model; name one with --model, or use analyze for the statistics alone", path)
}

// modelInHeader returns the model file in a spike file's header. Its side
// files must lie, unchanged, beside the spike file or in the working folder.
func modelInHeader(path string, h *spikes.Header) (*models.File, error) {
	same := func(a models.SideFile, b spikes.SideFile) bool { return a.SHA256 == b.SHA256 }
	for _, dir := range []string{filepath.Dir(path), "."} {
		file, err := models.Parse("the model in "+path, h.Model, dir)
		if err != nil || len(h.SideFiles) == 0 {
			return file, err
		}
		if m, err := file.Resolve(); err == nil && slices.EqualFunc(m.SideFiles(), h.SideFiles, same) {
			return file, nil
		}
	}
	var names []string
	for _, file := range h.SideFiles {
		names = append(names, file.Name)
	}
	return nil, study.Inputf("the model in %s needs %q as they were when it ran; "+
		"put them beside it, or name the model file with --model", path, names)
}

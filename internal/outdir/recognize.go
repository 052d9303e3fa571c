package outdir

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Version 0.1 kept no ledger of most of its files. This file knows them by their names and by how they begin.

// oldLedgerName is the file in which version 0.1 gave the size of each file of a validation.
const oldLedgerName = ".spikefield-files.json"

// A signature tells one kind of file.
type signature struct {
	by         Command
	name, text *regexp.Regexp // text is matched against the two ends of the file, joined
}

func sign(by Command, name, text string) signature {
	return signature{by, regexp.MustCompile(`^` + name + `$`), regexp.MustCompile(`(?s)^` + text)}
}

func curve(name, x, unit string) signature {
	measured := `measured_` + unit + `,low_` + unit + `,high_` + unit + `(,theory_` + unit + `)?(,bin_` + x + `)?`
	return sign(Compare, name+`\.csv`, `population,`+x+`,(theory_`+unit+`|`+measured+`)\n`)
}

const pageText = `<!doctype html>\n.*<footer>Made by spikefield `

var (
	datasetSettings = sign(Dataset, `dataset\.json`, `\{\n  "format": \d+,\n  "program": "spikefield `)
	simulationFile  = regexp.MustCompile(
		`^p\d+-r\d+(-t\d+)?(\.wiring|(\.traces|\.signals)?\.arrow|\.(neurons|synapses)\.feather)$`)

	signatures = []signature{
		curve("autocorrelation", "lag_s", "hz2"),
		curve("spectrum", "frequency_hz", "over_rate"),
		curve("population_spectrum", "frequency_hz", "over_rate"),
		curve("rate_distribution", "rate_hz", "per_hz"),
		curve("isi_density", "interval_s", "per_s"),
		sign(Compare, `report\.html`, pageText),
		sign(Figures, `index\.html`, pageText),
		sign(Figures, `fig\d\d\.json`, `\{\n  "number": \d+,\n  "title": `),
		datasetSettings,
	}

	// These count only beside the verdicts, since a user may well save the output of predict --json under that name.
	verdicts             = sign(Validate, `verdicts\.json`, `\{\n  "summary": .*"files": \[\n    "\w+\.`)
	validationSignatures = []signature{
		verdicts,
		sign(Validate, `prediction\.json`, `\{\n  "status": `),
		sign(Validate, `ladder\.csv`, `population,statistic,closure,monte_carlo,`),
		sign(Validate, `neuron_rates\.csv`, `population,neuron,predicted_hz,measured_hz\n`),
	}

	// These count only in a finished dataset, which has both settings and a manifest.
	manifest          = sign(Dataset, `manifest\.arrow`, `ARROW1`)
	datasetSignatures = []signature{
		manifest,
		sign(Dataset, `model\.toml`, `version = 1\nname = `),
		sign(Dataset, `README\.md`, `# Simulated spikes: .*\n\nMade by spikefield `),
	}

	// These count only in a folder whose name ends in .wiring.
	wiringSignatures = []signature{
		sign(Simulate, `edges-\d+-\w*-to-\w*\.csv`, `source,target,weight_mV,delay_s\n`),
		sign(Simulate, `edges-\d+-\w*-to-\w*\.csv\.gz`, `\x1f`),
		sign(Simulate, `model\.toml`, `version = 1\nname = `),
	}
)

func (s signature) matches(path string) bool {
	if !s.name.MatchString(filepath.Base(path)) {
		return false
	}
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	head, tail, _, err := readEnds(path, 1024)
	return err == nil && s.text.Match(append(head, tail...))
}

// holdsSpikesOfDataset reports whether dir is the folder "spikes" of a dataset. That folder has no ledger.
func holdsSpikesOfDataset(dir string) bool {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	return err == nil && filepath.Base(dir) == "spikes" &&
		datasetSettings.matches(filepath.Join(filepath.Dir(dir), "dataset.json"))
}

// IsSimulationFile reports whether a name is one that a dataset gives to the spikes of a simulation or to a side file.
func IsSimulationFile(name string) bool { return simulationFile.MatchString(name) }

// isSpikesOfDataset reports whether a dataset keeps spikes or a side file under this path. The file need not exist yet.
func isSpikesOfDataset(path string) bool {
	return IsSimulationFile(filepath.Base(path)) && holdsSpikesOfDataset(filepath.Dir(path))
}

// recognize returns the files in dir that look as version 0.1 wrote them, each with its command.
func recognize(dir string) (map[string]Command, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	known := append([]signature{}, signatures...)
	if verdicts.matches(filepath.Join(dir, "verdicts.json")) {
		known = append(known, validationSignatures...)
	}
	if datasetSettings.matches(filepath.Join(dir, "dataset.json")) &&
		manifest.matches(filepath.Join(dir, "manifest.arrow")) {
		known = append(known, datasetSignatures...)
	}
	if strings.HasSuffix(filepath.Clean(dir), ".wiring") {
		known = append(known, wiringSignatures...)
	}
	found := map[string]Command{}
	for _, e := range entries {
		for _, s := range known {
			if s.matches(filepath.Join(dir, e.Name())) {
				found[e.Name()] = s.by
			}
		}
		// The images of a figure bear no mark of ours, but its description lists them.
		if stem, isJSON := strings.CutSuffix(e.Name(), ".json"); isJSON && found[e.Name()] == Figures {
			for _, name := range readJSON[struct{ Files []string }](filepath.Join(dir, e.Name())).Files {
				if strings.HasPrefix(name, stem) && name == filepath.Base(name) {
					found[name] = Figures
				}
			}
		}
	}
	for name, size := range readJSON[map[string]int64](filepath.Join(dir, oldLedgerName)) {
		if info, err := os.Lstat(filepath.Join(dir, name)); err == nil && name == filepath.Base(name) &&
			info.Size() == size {
			found[name] = Validate
		}
	}
	return found, nil
}

// readJSON returns the zero value for a file that is missing or damaged.
func readJSON[T any](path string) T {
	var value, zero T
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &value) != nil {
		return zero
	}
	return value
}

package spikes

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// The versions of the format. A file gets the lowest one whose readers would not misread it. A reader skips keys
// that it does not know.
const (
	versionPlain  = 1
	versionTrials = 2 // with a trial column, which a reader of version 1 would ignore
)

// The keys of the schema's metadata. docs/formats.md describes their values.
const (
	keyFormat      = "spikefield.format"
	keyProgram     = "spikefield.program"
	keyPopulations = "spikefield.populations"
	keyRecorded    = "spikefield.recorded"
	keyWindow      = "spikefield.window"
	keyTiming      = "spikefield.timing"
	keyStep        = "spikefield.step_s"
	keySeed        = "spikefield.seed"
	keyTrial       = "spikefield.trial"
	keyTrials      = "spikefield.trials"
	keyModel       = "spikefield.model"
	keySideFiles   = "spikefield.side_files"
)

// ErrNoHeader marks an Arrow file without spikefield's metadata. [Import] reads
// such files.
var ErrNoHeader = errors.New("the file has no spikefield metadata")

type storedPopulation struct {
	Name string `json:"name"`
	Size int    `json:"size"`
}

type storedSideFile struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

type storedWindow struct {
	Start    float64 `json:"start_s"`
	End      float64 `json:"end_s"`
	CutShort bool    `json:"cut_short"`
}

// windowText is padded to a fixed length, so that a run that stops early can put
// its true window in place of the planned one.
func (h *Header) windowText() string {
	return fmt.Sprintf("%-96s", toJSON(storedWindow{h.Start, h.End, h.CutShort}))
}

func toJSON(v any) string {
	text, _ := json.Marshal(v) // plain data, and Header.check has ruled out NaN
	return string(text)
}

func (h *Header) metadata() map[string]string {
	populations := []storedPopulation{}
	for _, p := range h.Populations {
		populations = append(populations, storedPopulation(p))
	}
	sideFiles := []storedSideFile{}
	for _, f := range h.SideFiles {
		sideFiles = append(sideFiles, storedSideFile(f))
	}
	m := map[string]string{
		keyFormat:      strconv.Itoa(versionPlain),
		keyProgram:     h.Program,
		keyPopulations: toJSON(populations),
		keyRecorded:    toJSON(h.Recorded),
		keyWindow:      h.windowText(),
		keyTiming:      h.Timing,
		keyStep:        toJSON(h.Step),
		keySeed:        toJSON(h.Seed),
		keyModel:       h.Model,
		keySideFiles:   toJSON(sideFiles),
	}
	if h.Trial > 1 { // so that a first trial has the same bytes as a run that names none
		m[keyTrial] = toJSON(h.Trial)
	}
	return m
}

// trialsMetadata is the metadata of a file that holds the trials with these numbers.
func (h *Header) trialsMetadata(numbers []int) map[string]string {
	m := h.metadata()
	delete(m, keyTrial)
	m[keyFormat], m[keyTrials] = strconv.Itoa(versionTrials), toJSON(numbers)
	return m
}

// parseOwn returns the header of a file, or nil if it is not ours, and the numbers of its trials, if it has several.
func parseOwn(m map[string]string) (_ *outline.Header, numbers []int, err error) {
	h, err := parseMetadata(m)
	switch {
	case errors.Is(err, ErrNoHeader):
		return nil, nil, nil
	case err != nil:
		return nil, nil, err
	case m[keyFormat] != strconv.Itoa(versionTrials):
		return h.outline(), nil, nil
	}
	err = json.Unmarshal([]byte(m[keyTrials]), &numbers)
	if err != nil || len(numbers) == 0 || len(numbers) > outline.MaxTrials || !ascendFromOne(numbers) {
		return nil, nil, fmt.Errorf("the metadata is damaged: %s must list trials in ascending order, from 1 up",
			keyTrials)
	}
	return h.outline(), numbers, nil
}

func ascendFromOne(numbers []int) bool {
	previous := 0
	for _, n := range numbers {
		if n <= previous || n > math.MaxInt32 {
			return false
		}
		previous = n
	}
	return true
}

func parseMetadata(m map[string]string) (Header, error) {
	text, ours := m[keyFormat]
	if !ours {
		return Header{}, ErrNoHeader
	}
	switch version, err := strconv.Atoi(text); {
	case err != nil || version < 1:
		return Header{}, fmt.Errorf("the metadata is damaged: %s is %q", keyFormat, text)
	case version > versionTrials:
		return Header{}, fmt.Errorf("the file has format version %d, and this program reads up to version %d: "+
			"install a newer spikefield", version, versionTrials)
	}
	h := Header{Program: m[keyProgram], Timing: m[keyTiming], Model: m[keyModel]}
	var (
		populations []storedPopulation
		sideFiles   []storedSideFile
		window      storedWindow
	)
	for _, entry := range []struct {
		key   string
		value any
	}{
		{keyPopulations, &populations}, {keyRecorded, &h.Recorded}, {keyWindow, &window},
		{keyStep, &h.Step}, {keySeed, &h.Seed}, {keySideFiles, &sideFiles}, {keyTrial, &h.Trial},
	} {
		text, present := m[entry.key]
		if !present && entry.key == keyTrial {
			continue
		}
		if err := json.Unmarshal([]byte(text), entry.value); err != nil {
			return Header{}, fmt.Errorf("the metadata is damaged: %s: %w", entry.key, err)
		}
	}
	for _, p := range populations {
		h.Populations = append(h.Populations, Population(p))
	}
	for _, f := range sideFiles {
		h.SideFiles = append(h.SideFiles, SideFile(f))
	}
	h.Start, h.End, h.CutShort = window.Start, window.End, window.CutShort
	if err := h.check(); err != nil {
		return Header{}, fmt.Errorf("the metadata is damaged: %w", err)
	}
	return h, nil
}

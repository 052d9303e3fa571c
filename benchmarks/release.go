package main

import (
	"archive/zip"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/models"
)

// releasedCommit is version 0.1.0.
const releasedCommit = "a842d5bde93bb26666fd71e9d1cfa4eb9947aaff"

// releaseCase is one row of the comparison with the release.
type releaseCase struct {
	name, model string
	share       float64 // of the seconds
	flags       []string
}

// releaseCases returns the models of -models in both timings. Without that flag it returns three networks whose
// synapses are hard to store well, and all built-in models in both timings.
func (b *bench) releaseCases() ([]releaseCase, error) {
	var cases []releaseCase
	names := b.models
	if !b.modelsChosen {
		names, cases = models.Builtins(), []releaseCase{
			{"wide-delays/grid", filepath.Join("benchmarks", "wide-delays.toml"), 0.2, nil},
			{"million/grid", "glm-exp", 0.01, resized(1e6, 100)},
			{"tenfold/grid", "glm-exp", 0.04, resized(125_000, 1250)},
		}
	}
	for _, name := range names {
		m, err := models.Load(name)
		if err != nil {
			return nil, err
		}
		grid, exact := 0.4, 0.1
		switch {
		case strings.HasPrefix(name, "microcircuit"):
			grid, exact = 0.06, 0.008
		case m.Neurons() <= 5000:
			grid = 2
		case slices.ContainsFunc(m.Populations, hasInstantaneousSynapses):
			exact = 0.02 // the brief synapses of the stand-in cut time into very short slices
		}
		cases = append(cases, releaseCase{name + "/grid", name, grid, []string{"--timing", "grid"}},
			releaseCase{name + "/exact", name, exact, []string{"--timing", "exact"}})
	}
	var known []string
	for _, c := range cases {
		known = append(known, c.name)
	}
	cases = slices.DeleteFunc(cases, func(c releaseCase) bool { return !b.cases.MatchString(c.name) })
	if len(cases) == 0 {
		return nil, fmt.Errorf("-cases %s matches none of %s", b.cases, strings.Join(known, ", "))
	}
	return cases, nil
}

// compareRelease times each case on the release and on this version, in turn.
func (b *bench) compareRelease() error {
	cases, err := b.releaseCases()
	if err != nil {
		return err
	}
	earlier := *b
	if earlier.binary = b.release; b.release == "" {
		if earlier.binary, err = b.buildRelease(); err != nil {
			return fmt.Errorf("cannot build the release; fetch the whole history, or give -release BINARY: %w", err)
		}
	}
	idleBefore, errBefore := earlier.idleMegabytes()
	idleNow, errNow := b.idleMegabytes()
	if err := errors.Join(errBefore, errNow); err != nil {
		return err
	}
	fmt.Printf("\nArrows lead from the release to this version. Bytes a synapse count the peak memory beyond that of "+
		"a network of ten neurons, %s → %s MB.\n", short(idleBefore), short(idleNow))
	printHeader("Case", "Ratio of wall times", "Wall s per model s", "Wiring, s", "Peak memory, MB", "Bytes a synapse",
		"Mean rate, Hz")
	for _, c := range cases {
		records, err := b.contest(c.model, []contestant{
			b.withStandIns(earlier.spikefield(c.name+", release", c.share, "", c.flags...)),
			b.spikefield(c.name+", this version", c.share, "", c.flags...),
		})
		if err != nil {
			return err
		}
		before, now := records[0], records[1]
		if failed := slices.IndexFunc(records, func(r record) bool { return r.failure != nil }); failed >= 0 {
			printRow(records[failed].name, records[failed].excuse(), "", "", "", "", "")
			continue
		}
		var ratios []float64 // of neighbouring runs, which saw the machine at much the same speed
		for i, o := range now.outcomes {
			ratios = append(ratios, o.Wall/before.outcomes[i].Wall)
		}
		change := func(field func(outcome) float64) string {
			return short(before.median(field)) + " → " + short(now.median(field))
		}
		printRow(c.name, spread(ratios), change(wallOf), change(buildOf), change(megabytesOf),
			bytesPerSynapse(before, idleBefore)+" → "+bytesPerSynapse(now, idleNow), change(rateOf))
	}
	return nil
}

// buildRelease compiles the released commit in the scratch folder. The clone is only read.
func (b *bench) buildRelease() (binary string, err error) {
	log.Print("building commit ", releasedCommit[:7])
	source := filepath.Join(b.scratch, "release")
	if _, err := outputWith(nil, "git", "archive", "-o", source+".zip", releasedCommit); err != nil {
		return "", err
	}
	archive, err := zip.OpenReader(source + ".zip")
	if err != nil {
		return "", err
	}
	defer archive.Close()
	if err := os.CopyFS(source, archive); err != nil {
		return "", err
	}
	return source + ".exe", compile(source, source+".exe")
}

// idleMegabytes returns the peak memory of the program on a network that takes next to none.
func (b *bench) idleMegabytes() (float64, error) {
	cmd, _ := b.spikefield("", 1, "", resized(10, 1)...).command("glm-exp", 1, 1)
	o, err := execute(cmd)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", b.binary, err)
	}
	return o.megabytes, nil
}

func bytesPerSynapse(r record, idleMegabytes float64) string {
	if r.outcomes[0].Synapses == 0 {
		return "none"
	}
	return short(r.median(func(o outcome) float64 { return 1e6 * (o.megabytes - idleMegabytes) / o.Synapses }))
}

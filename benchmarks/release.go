package main

import (
	"archive/zip"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/models"
)

// releasedCommit is the last release.
const releasedCommit = "9ea38184e4bc71181350f0ade3d339ee2375bf7e"

// releaseCase is one row of the comparison with the release: a simulation, or else a whole command.
type releaseCase struct {
	name, model string
	share       float64 // of the seconds that are simulated; 0 for a whole command
	flags       []string
}

// releaseCases returns the cases of each model of -models. Without that flag it takes all built-in models, and adds
// three networks whose synapses are hard to store well.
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
		if !isPlain(m) { // the release cannot read it
			continue
		}
		grid, exact := 0.4, 0.1
		switch {
		case strings.HasPrefix(name, "microcircuit"):
			grid, exact = 0.06, 0.008
		case m.Neurons() <= 5000:
			grid = 2
		}
		cases = append(cases, releaseCase{name + "/grid", name, grid, []string{"--timing", "grid"}},
			releaseCase{name + "/exact", name, exact, []string{"--timing", "exact"}},
			releaseCase{name + "/predict", name, 0, []string{"predict", name}})
		if name == "glm-erf" {
			cases = append(cases, releaseCase{name + "/sweep", name, 0, []string{
				"sweep", name, "--vary", "g=4:6:50", "--vary", "theta=-20mV:20mV:100",
			}})
		}
		if name == "lif-balanced" || name == "microcircuit" {
			cases = append(cases,
				releaseCase{name + "/monte-carlo", name, 0, []string{"predict", name, "--closure", "monte-carlo"}},
				releaseCase{name + "/analyze", name, 0, []string{"analyze", b.spikeFile()}})
		}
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
	printHeader("Case", "Ratio of wall times", "Wall s per model s, or of the command", "Peak memory, MB", "Wiring, s",
		"Bytes a synapse", "Mean rate, Hz")
	for _, c := range cases {
		if slices.Contains(c.flags, b.spikeFile()) { // the release writes it, so that both versions can read it
			cmd, _ := earlier.spikefield("", slowShare(c.model), "").command(c.model, 5*b.seconds, 1)
			if _, err := execute(cmd); err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
		records, err := b.contest(c.model, []contestant{c.on(&earlier, "release"), c.on(b, "this version")})
		if err != nil {
			return err
		}
		before, now := records[0], records[1]
		if failed := slices.IndexFunc(records, func(r record) bool { return r.failure != nil }); failed >= 0 {
			printRow(records[failed].name, records[failed].excuse(), "", "", "", "", "")
			continue
		}
		ratios := now.values(wallOf) // of neighbouring runs, which saw the machine at much the same speed
		floats.Div(ratios, before.values(wallOf))
		change := func(field func(outcome) float64) string {
			return short(before.median(field)) + " → " + short(now.median(field))
		}
		if c.share == 0 {
			printRow(c.name, spread(ratios), change(wallOf), change(megabytesOf), "", "", "")
			continue
		}
		printRow(c.name, spread(ratios), change(wallOf), change(megabytesOf), change(buildOf),
			bytesPerSynapse(before, idleBefore)+" → "+bytesPerSynapse(now, idleNow), change(rateOf))
	}
	return nil
}

// on returns the contestant that runs the case on the binary of b.
func (c releaseCase) on(b *bench, version string) contestant {
	name := c.name + ", " + version
	if c.share > 0 {
		return b.spikefield(name, c.share, "", c.flags...)
	}
	return contestant{name: name, whole: true, command: func(string, float64, int) (*exec.Cmd, error) {
		args := slices.Concat(c.flags, []string{"--json", "--threads", fmt.Sprint(b.threads)})
		if c.flags[0] != "sweep" {
			return exec.Command(b.binary, args...), nil
		}
		dir, err := os.MkdirTemp(b.scratch, "sweep") // in an old one it would find its work done
		return exec.Command(b.binary, append(args, "-o", filepath.Join(dir, "scan.csv"))...), err
	}}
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

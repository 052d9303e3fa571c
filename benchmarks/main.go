// Command benchmarks times spikefield beside other simulators, and prints
// Markdown tables. Run it from the root of a clone:
//
//	go run ./benchmarks [-peer NAME=COMMAND]... [SUITE]...
//
// The suites are peers (the default), release, zoo, paths, threads, growth,
// theory, datasets, redraw and instructions.
//
// The suite peers runs Brian 2 and NEST from our model files, and fails if
// their rates differ from ours.
//
// Any other peer is run as COMMAND MODEL SECONDS SEED, where MODEL is a
// built-in model's name. Its last line of output is a JSON object with build_s,
// wall_per_model_s, and either the mean rate in hertz as "rate" or one for each
// population as "rates". The first peer is the one that ratios refer to.
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
)

// bench is the settings that all suites share.
type bench struct {
	scratch, binary string
	release         string // the binary of an earlier version
	cases           *regexp.Regexp
	models          []string
	modelsChosen    bool // by the user
	peers           []contestant
	brian, nest     string // a Python that has each
	brianThreads    []string
	repeats         int
	threads         int
	seconds         float64
}

var suites = map[string]func(*bench) error{
	"peers": (*bench).comparePeers, "paths": (*bench).comparePaths, "threads": (*bench).compareThreads,
	"growth": (*bench).measureGrowth, "theory": (*bench).timeTheory, "release": (*bench).compareRelease,
	"instructions": (*bench).countInstructions, "zoo": (*bench).measureZoo, "datasets": (*bench).timeDatasets,
	"redraw": (*bench).compareRedrawing,
}

func main() {
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal("benchmarks: ", err)
	}
}

func run() (err error) {
	b := new(bench)
	names := flag.String("models", "glm-exp,glm-erf,lif-balanced,microcircuit,coba,adex,gif",
		"built-in models or model files to run")
	flag.IntVar(&b.repeats, "repeats", 5, "runs of each simulator, with the seeds 1, 2, ...")
	flag.IntVar(&b.threads, "threads", 2, "threads of spikefield and NEST")
	flag.Float64Var(&b.seconds, "seconds", 5, "model seconds to time; slow contestants run a share of them")
	flag.StringVar(&b.brian, "brian", "python3", "a Python that has Brian 2, or \"\" to leave Brian out")
	flag.StringVar(&b.nest, "nest", "", "a Python with NEST and spikefield, or \"\" for none (default: that of -brian)")
	flag.StringVar(&b.release, "release", "",
		"the `BINARY` that the suite release compares with (default: build commit "+releasedCommit[:7]+")")
	cases := flag.String("cases", "", "time only the cases of the suite release whose names match this `REGEXP`")
	brianThreads := flag.String("brian-threads", "1,2", "thread counts to try for Brian")
	flag.Func("peer", "another simulator, as `NAME=COMMAND` (repeatable)", func(value string) error {
		name, command, _ := strings.Cut(value, "=")
		if len(strings.Fields(command)) == 0 {
			return errors.New("want NAME=COMMAND")
		}
		b.peers = append(b.peers, peer(name, strings.Fields(command)))
		return nil
	})
	flag.Parse()
	b.models = strings.Split(*names, ",")
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	if b.modelsChosen = given["models"]; !given["nest"] {
		b.nest = b.brian
	}
	if b.cases, err = regexp.Compile(*cases); err != nil {
		return fmt.Errorf("-cases: %w", err)
	}
	b.brianThreads = strings.Split(*brianThreads, ",")
	chosen := flag.Args()
	if len(chosen) == 0 {
		chosen = []string{"peers"}
	}
	for _, name := range chosen {
		if suites[name] == nil {
			return fmt.Errorf("there is no suite %q: choose from %s, after the flags",
				name, strings.Join(slices.Sorted(maps.Keys(suites)), ", "))
		}
	}
	if b.repeats < 1 || b.threads < 1 || !(b.seconds > 0) {
		return errors.New("-repeats, -threads and -seconds must be positive")
	}

	if b.scratch, err = os.MkdirTemp("", "spikefield-benchmarks"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	b.binary = filepath.Join(b.scratch, "spikefield.exe")
	if err := compile(".", b.binary); err != nil {
		return fmt.Errorf("cannot build spikefield; run this from the root of a clone: %w", err)
	}
	fmt.Printf("%s/%s, %d cores, %s. Median (range) of %d runs.\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), b.repeats)
	for _, name := range chosen {
		if err := suites[name](b); err != nil {
			return err
		}
	}
	return nil
}

// compile builds the program from the source in a folder.
func compile(folder, binary string) error {
	_, err := outputWith(nil, "go", "build", "-C", folder, "-o", binary, "./cmd/spikefield")
	return err
}

// outputWith runs a command with additions to the environment, and returns what it prints.
func outputWith(environment []string, name string, arguments ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, arguments...)
	cmd.Env, cmd.Stderr = append(os.Environ(), environment...), &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w %s", name, err, strings.TrimSpace(stderr.String()))
	}
	return string(out), nil
}

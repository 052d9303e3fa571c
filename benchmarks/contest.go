package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spikefield/spikefield/models"
)

// contestant is one simulator with one set of options.
type contestant struct {
	name    string
	command func(model string, seconds float64, seed int) (*exec.Cmd, error)
	whole   bool // the time is that of the whole command, and not the one that it reports
}

// run simulates the model m, which has the given name or path, once.
func (c contestant) run(model string, m *models.Model, seconds float64, seed int) (outcome, error) {
	cmd, err := c.command(model, seconds, seed)
	if err != nil {
		return outcome{}, err
	}
	if c.whole {
		o, _, err := measure(cmd)
		o.Wall = o.elapsed
		return o, err
	}
	o, err := execute(cmd)
	if err == nil {
		err = o.complete(m)
	}
	return o, err
}

func peer(name string, words []string) contestant {
	return contestant{name: name, command: func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		arguments := append(slices.Clone(words[1:]), model, fmt.Sprint(seconds), fmt.Sprint(seed))
		return exec.Command(words[0], arguments...), nil
	}}
}

// spikefield records all spikes. It runs a share of the seconds, on a kernel
// path if one is named.
func (b *bench) spikefield(name string, share float64, path string, flags ...string) contestant {
	return contestant{name: name, command: func(model string, seconds float64, seed int) (*exec.Cmd, error) {
		cmd := exec.Command(b.binary, "simulate", model, "--json", "-o", b.spikeFile(), "--seed", fmt.Sprint(seed),
			"--duration", fmt.Sprint(share*seconds, "s"), "--warmup", fmt.Sprint(warmupBefore(share*seconds), "s"))
		if cmd.Args = append(cmd.Args, flags...); !slices.Contains(flags, "--threads") {
			cmd.Args = append(cmd.Args, "--threads", fmt.Sprint(b.threads))
		}
		cmd.Env = append(os.Environ(), "SPIKEFIELD_KERNEL="+path)
		return cmd, nil
	}}
}

func warmupBefore(duration float64) float64 { return min(1, duration) }

func (b *bench) spikeFile() string { return filepath.Join(b.scratch, "spikes.arrow") }

// outcome is what one run of a program reports and costs.
type outcome struct {
	Build  float64   `json:"build_s"`
	Wall   float64   `json:"wall_per_model_s"`
	Rate   float64   `json:"rate"`
	Rates  []float64 `json:"rates"`
	Spikes float64   `json:"spikes"`

	Synapses float64 `json:"synapses"`

	Populations []struct {
		Rate float64 `json:"rate_hz"`
	} `json:"populations"`

	elapsed, megabytes float64
}

// execute runs a simulator, and reads its report.
func execute(cmd *exec.Cmd) (outcome, error) {
	o, stdout, err := measure(cmd)
	if err == nil {
		err = o.parse(stdout)
	}
	return o, err
}

// measure runs a command, and returns its time and memory, and what it prints.
func measure(cmd *exec.Cmd) (outcome, []byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	began := time.Now()
	stdout, err := cmd.Output()
	if err != nil {
		lines := strings.Split(strings.TrimSpace(stderr.String()), "\n")
		return outcome{}, nil, fmt.Errorf("%w %s", err, lines[len(lines)-1])
	}
	return outcome{elapsed: time.Since(began).Seconds(), megabytes: peakBytes(cmd.ProcessState) / 1e6}, stdout, nil
}

// parse reads the JSON object that the output ends with.
func (o *outcome) parse(output []byte) error {
	if err := json.Unmarshal(output[bytes.LastIndex(output, []byte("\n{"))+1:], o); err != nil {
		return fmt.Errorf("its output does not end with a JSON object: %w", err)
	}
	for _, p := range o.Populations {
		o.Rates = append(o.Rates, p.Rate)
	}
	return nil
}

// complete checks a simulator's report, and works out its mean rate over all neurons.
func (o *outcome) complete(m *models.Model) error {
	if !(o.Wall > 0) {
		return errors.New("it reports no wall_per_model_s")
	}
	if o.Rates == nil {
		return nil
	}
	if len(o.Rates) != len(m.Populations) {
		return fmt.Errorf("it reports %d rates for %d populations", len(o.Rates), len(m.Populations))
	}
	o.Rate = 0
	for i, p := range m.Populations {
		o.Rate += o.Rates[i] * float64(p.Size) / float64(m.Neurons())
	}
	return nil
}

// record is a contestant's runs on one model, or why there are none.
type record struct {
	name     string
	outcomes []outcome
	failure  error
}

// contest runs the contestants in turn, round after round, so that all see the
// same changes in the machine's speed.
func (b *bench) contest(model string, contestants []contestant) ([]record, error) {
	m, err := models.Load(model)
	if err != nil {
		return nil, err
	}
	records := make([]record, len(contestants))
	for seed := 1; seed <= b.repeats; seed++ {
		for i, c := range contestants {
			r := &records[i]
			if r.name = c.name; r.failure != nil {
				continue
			}
			log.Printf("%s, %s, seed %d", model, c.name, seed)
			o, err := c.run(model, m, b.seconds, seed)
			r.outcomes, r.failure = append(r.outcomes, o), err
		}
	}
	return records, nil
}

func (r record) values(field func(outcome) float64) []float64 {
	var values []float64
	for _, o := range r.outcomes {
		values = append(values, field(o))
	}
	return values
}

func (r record) median(field func(outcome) float64) float64 { return median(r.values(field)) }

func (r record) wall() float64 { return r.median(wallOf) }

func wallOf(o outcome) float64      { return o.Wall }
func buildOf(o outcome) float64     { return o.Build }
func rateOf(o outcome) float64      { return o.Rate }
func megabytesOf(o outcome) float64 { return o.megabytes }

// excuse is the cell of a table for a contestant that has failed.
func (r record) excuse() string { return "not run: " + strings.ReplaceAll(r.failure.Error(), "|", "/") }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// short prints three significant digits without an exponent.
func short(x float64) string {
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", x), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func spread(values []float64) string {
	return fmt.Sprintf("%s (%s–%s)", short(median(values)), short(slices.Min(values)), short(slices.Max(values)))
}

func printRow(cells ...string) { fmt.Printf("| %s |\n", strings.Join(cells, " | ")) }

func printHeader(cells ...string) {
	fmt.Println()
	printRow(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

// tabulate prints a contest for each model.
func (b *bench) tabulate(contestants func(model string) []contestant) error {
	printContestHeader()
	for _, model := range b.models {
		records, err := b.contest(model, contestants(model))
		if err != nil {
			return err
		}
		printContest(model, records)
	}
	return nil
}

func printContestHeader() {
	printHeader("Model", "Simulator", "Wall s per model s", "Ratio", "Wiring, s", "Peak memory, MB", "Mean rate, Hz")
}

// printContest prints a row for each contestant. Ratios are to the first.
func printContest(model string, records []record) {
	for _, r := range records {
		if r.failure != nil {
			printRow(model, r.name, r.excuse(), "", "", "", "")
			continue
		}
		ratio := ""
		if records[0].failure == nil {
			ratio = short(r.wall() / records[0].wall())
		}
		printRow(model, r.name, spread(r.values(wallOf)), ratio, spread(r.values(buildOf)),
			spread(r.values(megabytesOf)), spread(r.values(rateOf)))
	}
}

package main

import (
	"context"
	"fmt"
	"log"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

// slowShare is the share of the seconds for a run that is some ten times slower than the others.
func slowShare(model string) float64 {
	if strings.HasPrefix(model, "microcircuit") {
		return 0.06
	}
	return 0.4
}

// comparePaths times each code path that this processor has, the fastest first.
func (b *bench) comparePaths() error {
	return b.tabulate(func(model string) []contestant {
		var contestants []contestant
		for _, path := range slices.Backward(kernel.Supported()) {
			share := 1.0
			if path == kernel.Portable {
				share = slowShare(model)
			}
			contestants = append(contestants, b.spikefield(path.String(), share, path.String()))
		}
		return contestants
	})
}

// compareThreads asks for more threads than there are cores, first on a free
// machine and then with every core taken.
func (b *bench) compareThreads() error {
	contestants := func(suffix string) func(string) []contestant {
		var list []contestant
		for _, threads := range slices.Compact([]int{1, runtime.NumCPU(), 4 * runtime.NumCPU()}) {
			name := fmt.Sprint("--threads ", threads, suffix)
			list = append(list, b.spikefield(name, 1, "", "--threads", fmt.Sprint(threads)))
		}
		return func(string) []contestant { return list }
	}
	if err := b.tabulate(contestants("")); err != nil {
		return err
	}
	busy, stop := context.WithCancel(context.Background())
	defer stop()
	for range runtime.NumCPU() {
		go func() {
			for busy.Err() == nil { //nolint:revive // taking the core is the point
			}
		}()
	}
	return b.tabulate(contestants(", all cores busy"))
}

// resized returns the flags that give glm-exp another size.
func resized(neurons, indegree float64) []string {
	return []string{
		"--set", fmt.Sprintf("N_E=%.0f", 0.8*neurons), "--set", fmt.Sprintf("N_I=%.0f", 0.2*neurons),
		"--set", fmt.Sprint("p=", indegree/neurons),
	}
}

// measureGrowth scales glm-exp, whose rate does not depend on its size at a fixed indegree.
func (b *bench) measureGrowth() error {
	printHeader("Neurons", "Indegree", "Model s", "Spikes",
		"simulate: ns per synaptic event", "simulate: MB", "compare: s", "compare: MB")
	for _, c := range []struct{ neurons, indegree, seconds float64 }{
		{12500, 1250, 4}, {12500, 1250, 40}, {125000, 1250, 4}, {100000, 100, 0.2}, {1000000, 100, 0.2},
	} {
		log.Printf("growth: %+v", c)
		simulation := b.spikefield("", 1, "", resized(c.neurons, c.indegree)...)
		var simulated, compared record
		for seed := 1; seed <= b.repeats; seed++ {
			cmd, _ := simulation.command("glm-exp", c.seconds, seed)
			first, err := execute(cmd)
			if err != nil {
				return err
			}
			cmd = exec.Command(b.binary, "compare", b.spikeFile(), "--json", "--threads", fmt.Sprint(b.threads))
			second, err := execute(cmd)
			if err != nil {
				return err
			}
			simulated.outcomes, compared.outcomes = append(simulated.outcomes, first), append(compared.outcomes, second)
		}
		perEvent := func(o outcome) float64 { return 1e9 * o.Wall * c.seconds / (o.Spikes * c.indegree) }
		printRow(short(c.neurons), short(c.indegree), short(c.seconds),
			short(median(simulated.values(func(o outcome) float64 { return o.Spikes }))),
			spread(simulated.values(perEvent)),
			short(simulated.median(megabytesOf)),
			spread(compared.values(func(o outcome) float64 { return o.elapsed })),
			short(compared.median(megabytesOf)))
	}
	return nil
}

// timeTheory solves each built-in model and a network of 64 populations on one core, with no earlier
// solution to start from.
func (b *bench) timeTheory() error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	printHeader("Model", "Theory on one core, ms")
	areas, err := models.Parse("areas-8", zoo.Areas(8, 1), "")
	if err != nil {
		return err
	}
	for _, name := range append(models.Builtins(), "areas-8") {
		m, err := models.Load(name)
		if name == "areas-8" {
			m, err = areas.Resolve()
		}
		if err != nil {
			return err
		}
		var times []float64
		for range b.repeats {
			began := time.Now()
			if _, err := theory.Predict(context.Background(), m, theory.Options{}); err != nil {
				return err
			}
			times = append(times, 1e3*time.Since(began).Seconds())
		}
		printRow(name, spread(times))
	}
	return nil
}

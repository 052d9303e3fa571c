package sim_test

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

// processBytes returns an entry of the process's status, such as "VmHWM:".
func processBytes(t *testing.T, label string) (kilobytes float64) {
	text, err := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(text), label)
	if _, scanErr := fmt.Sscan(rest, &kilobytes); err != nil || scanErr != nil {
		t.Fatal(err, scanErr)
	}
	return 1024 * kilobytes
}

func skipUnlessMemoryIsOurs(t *testing.T) {
	info, _ := debug.ReadBuildInfo()
	if testing.Short() || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("an emulator or the race detector takes memory of its own")
	}
}

func TestMemoryIsEstimatedWithin30Percent(t *testing.T) {
	skipUnlessMemoryIsOurs(t)
	network := func(timing models.Timing, size int, n models.Neuron, delay models.Value) *models.Model {
		m := newModel(timing, 0.04, population("all", size, n))
		m.Inputs = []models.Input{constant(0, fixed(25))}
		m.Projections = []models.Projection{bernoulli(0, 0, 200/float64(size), fixed(-0.01), delay)}
		return m
	}
	steady := glmExp
	steady.C2 = 0
	noisy := newModel(models.Grid, 0.02, population("all", 1e6, instantaneous(lif)))
	noisy.Inputs = []models.Input{whiteNoise(20, lif.TauM)}
	parts := newModel(models.Grid, ms, population("all", 2e6, adapting(threeKinds(exponential(lif), true), 0.4)))
	for name, m := range map[string]*models.Model{
		"from rest":              network(models.Grid, 50000, lif, fixed(ms)),
		"from rest, exact":       network(models.Exact, 25000, lif, fixed(ms)),
		"long drawn delays":      network(models.Grid, 25000, steady, uniform(ms, 60*ms)),
		"packed delays":          network(models.Grid, 50000, steady, uniform(ms, 19*ms)),
		"long delays, exact":     network(models.Exact, 25000, steady, uniform(20*ms, 30*ms)),
		"white noise, no wiring": noisy,
		"parts, no wiring":       parts,
	} {
		t.Run(name, func(t *testing.T) {
			if !inOwnProcess(t) {
				return
			}
			before := processBytes(t, "VmRSS:")
			n, err := sim.Build(t.Context(), m, sim.Options{Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			defer n.Close()
			if _, err := n.RunToFile(t.Context(), t.TempDir()+"/spikes.arrow", spikes.WriteOptions{}); err != nil {
				t.Fatal(err)
			}
			// The program itself is the estimate for one neuron.
			program := sim.Memory(newModel(models.Grid, ms, population("one", 1, lif)))
			used := processBytes(t, "VmHWM:") - before + float64(program)
			t.Logf("%.0f MB used, %.0f MB estimated", used/1e6, float64(sim.Memory(m))/1e6)
			wantNear(t, "the estimate over the peak", float64(sim.Memory(m))/used, 1, 0.3)
		})
	}
}

func TestALimitOnAddressesGivesARefusal(t *testing.T) {
	if skipUnlessMemoryIsOurs(t); !inOwnProcess(t) {
		return
	}
	limit := uint64(processBytes(t, "VmSize:")) + 500e6
	if err := syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: limit, Max: limit}); err != nil {
		t.Fatal(err)
	}
	_, err := sim.Build(t.Context(), newModel(models.Grid, ms, population("all", 5e7, lif)), sim.Options{})
	wantError(t, err, sim.ErrTooLarge, "more than is available")
	// Told that there is more, it tries, and still fails cleanly.
	m := newModel(models.Grid, ms, population("all", 1e5, lif))
	m.Projections = []models.Projection{bernoulli(0, 0, 0.1, fixed(0.1), fixed(ms))}
	_, err = sim.Build(t.Context(), m, sim.Options{Memory: 1e12})
	wantError(t, err, sim.ErrTooLarge, "were refused")
}

func TestMemoryFollowsTheSynapses(t *testing.T) {
	m := newModel(models.Grid, 1, population("all", 1e6, lif))
	m.Projections = []models.Projection{bernoulli(0, 0, 1e-4, fixed(0.1), fixed(ms))}
	if bytes := sim.Memory(m); bytes < 4e8 || bytes > 6e8 {
		t.Errorf("10⁸ sparse synapses are estimated at %d bytes, want little more than four each", bytes)
	}
}

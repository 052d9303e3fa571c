package sim_test

import (
	"cmp"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/sim"
)

// Each folder has a model of twelve driven neurons, and their spikes in NEST 3.10. Those are not in this repository.
func TestDrivenNeuronsAgreeWithNEST(t *testing.T) {
	root := cmp.Or(os.Getenv("NEST_REFERENCES"), "../../shared/reference")
	for name, c := range map[string]struct{ within, share, count float64 }{
		"alpha": {1e-9, 1, 0}, "conductance": {0.5001 * ms, 0.95, 0.02},
		"adex-current": {0.5001 * ms, 0.95, 0.02}, "adex-conductance": {0.5001 * ms, 0.95, 0.02},
	} {
		file, err := os.Open(filepath.Join(root, "driven-"+name, "expected.csv"))
		if err != nil {
			t.Skip("NEST_REFERENCES names no folder with the spikes")
		}
		defer file.Close()
		rows, err := csv.NewReader(file).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		r := record(t, load(t, filepath.Join(root, "driven-"+name, "model.toml")), sim.Options{Record: sequence(12)})
		met, all := 0.0, float64(len(rows)-1)
		for _, row := range rows[1:] {
			time, _ := strconv.ParseFloat(row[0], 64)
			neuron, _ := strconv.Atoi(row[1])
			near := func(x float64) bool { return math.Abs(x-time) <= c.within }
			if slices.ContainsFunc(r.timesOf(uint32(neuron)), near) {
				met++
			}
		}
		wantNear(t, name+": the share of spikes that are met", met/all, 1, 1-c.share)
		wantNear(t, name+": the count", float64(len(r.Times))/all, 1, c.count)
	}
}

// NEST 3.10 gave these rates and Fano factors of E, over 3.2 s, in one network each (three for coba).
func TestBuiltInModelsWithPartsAgreeWithNEST(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		model             string
		rate, rateScatter float64 // the scatter is the SD between networks
		fano, fanoScatter float64 // of counts in 100 ms
	}{
		{"coba", 21.81, 1.7, 2.94, 0.1}, {"gif", 5.680, 0.01, 0.488, 0.0013},
		{"adex", 1.651, 0.037, 0.903, 0.0025}, {"adapting", 6.392, 0.043, 0.446, 0.0024},
	} {
		m := load(t, c.model)
		m.Run.Duration = 3.2
		trains, result, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		counts := make([][32]float64, m.Populations[0].Size)
		for i, neuron := range trains.Neurons {
			if int(neuron) < len(counts) {
				counts[neuron][int((trains.Times[i]-m.Run.Warmup-m.Run.Step/2)/0.1)]++
			}
		}
		var means, variances float64
		for i := range counts {
			mean, variance := stat.MeanVariance(counts[i][:], nil)
			means, variances = means+mean, variances+variance
		}
		wantNear(t, c.model+": the rate", result.Rates[0], c.rate, 4*math.Sqrt2*c.rateScatter)
		wantNear(t, c.model+": the Fano factor", variances/means, c.fano, 4*math.Sqrt2*c.fanoScatter)
	}
}

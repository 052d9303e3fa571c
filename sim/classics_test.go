package sim_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

var wirings = flag.Int("wirings", 2, "seeds on which each classic network is compared with NEST")

// populationStatistics is a sink that keeps what is needed for a population's
// rate, the mean CV of its intervals, and the peak of its summed activity's spectrum.
type populationStatistics struct {
	model                     *models.Model
	last, count, sum, squares []float64   // of each neuron: its last spike and its intervals
	activity                  [][]float64 // of each population, in each step
}

func newPopulationStatistics(m *models.Model) *populationStatistics {
	each := func() []float64 { return make([]float64, m.Neurons()) }
	s := &populationStatistics{model: m, last: each(), count: each(), sum: each(), squares: each()}
	for range m.Populations {
		s.activity = append(s.activity, make([]float64, int(math.Round(m.Run.Duration/m.Run.Step))))
	}
	return s
}

func (s *populationStatistics) Write(times []float64, neurons []uint32) error {
	for k, i := range neurons {
		if interval := times[k] - s.last[i]; s.last[i] > 0 {
			s.count[i], s.sum[i], s.squares[i] = s.count[i]+1, s.sum[i]+interval, s.squares[i]+interval*interval
		}
		s.last[i] = times[k]
		s.activity[populationOf(s.model, i)][int((times[k]-s.model.Run.Warmup)/s.model.Run.Step-0.5)]++
	}
	return nil
}

// meanCV is over the neurons with ten or more intervals.
func (s *populationStatistics) meanCV(population int) float64 {
	var cvs []float64
	for i := firstNeuron(s.model, population); i < firstNeuron(s.model, population+1); i++ {
		if s.count[i] >= 10 {
			cvs = append(cvs, math.Sqrt(max(s.squares[i]*s.count[i]/(s.sum[i]*s.sum[i])-1, 0)))
		}
	}
	return stat.Mean(cvs, nil)
}

// peak returns the highest line of the spectrum, averaged over pieces of half a second.
func (s *populationStatistics) peak(population int) float64 {
	const piece = 0.5
	n := int(math.Round(piece / s.model.Run.Step))
	fft, power := fourier.NewFFT(n), make([]float64, n/2+1)
	for rest := s.activity[population]; len(rest) >= n; rest = rest[n:] {
		for k, c := range fft.Coefficients(nil, rest[:n]) {
			power[k] += real(c)*real(c) + imag(c)*imag(c)
		}
	}
	return float64(1+floats.MaxIdx(power[1:])) / piece
}

func TestClassicNetworksAgreeWithNEST(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG=1 to simulate the networks at full size")
	}
	var cases []struct {
		Model   string
		Set     []string
		NEST    map[string][]float64 // a value for each wiring
		Scatter map[string]float64   // the standard deviation from one wiring to the next
	}
	text, err := os.ReadFile("testdata/classics.json")
	if err == nil {
		err = json.Unmarshal(text, &cases)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range cases {
		m, got := load(t, c.Model, c.Set...), map[string][]float64{}
		for seed := range uint64(*wirings) {
			n, err := sim.Build(t.Context(), m, sim.Options{Seed: 1 + seed, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			s := newPopulationStatistics(m)
			result, err := n.Run(t.Context(), s)
			if n.Close(); err != nil {
				t.Fatal(err)
			}
			for i, p := range m.Populations {
				values := map[string]float64{"rate": result.Rates[i], "cv": s.meanCV(i), "peak": s.peak(i)}
				for name, value := range values {
					got[p.Name+" "+name] = append(got[p.Name+" "+name], value)
				}
			}
		}
		for name, nest := range c.NEST {
			mean, sd := stat.MeanStdDev(got[name], nil)
			report := fmt.Sprintf("%s %v, %s: %.5g with a scatter of %.2g; NEST has %v",
				c.Model, c.Set, name, mean, sd, nest)
			standardError := c.Scatter[name] * math.Sqrt(1/float64(*wirings)+1/float64(len(nest)))
			if math.Abs(mean-stat.Mean(nest, nil)) <= 4*standardError {
				t.Log(report)
			} else {
				t.Error(report)
			}
		}
	}
}

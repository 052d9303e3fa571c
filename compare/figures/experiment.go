package figures

import (
	"fmt"
	"math"
	"runtime/debug"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/internal/inmemory"
	"github.com/spikefield/spikefield/compare/internal/panels"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// experiment is one simulation, to be set against the theory.
type experiment struct {
	Seed uint64
	// Merge treats all neurons as one population. In a balanced network the two
	// have the same neurons and the same input, and so the same statistics.
	Merge         bool
	RasterSeconds float64 // of 2% of the neurons
	Wiring        bool    // also predict the mean rate for this network's own wiring
}

// outcome is what the cache keeps of an experiment.
type outcome struct {
	Status      theory.Status
	Populations []panels.Pair
	Checks      []compare.Check
	Regime      theory.Regime     // of the first population
	WiringSD    theory.Statistics // of the first population
	WiringRate  float64           // NaN without a prediction for the wiring
	Raster      spikes.Trains
}

func duration(seconds float64) string { return fmt.Sprintf("run.duration=%gs", seconds) }

// network runs an experiment on all threads, as one step of a figure.
func (s *maker) network(m *models.Model, e experiment) (*outcome, error) {
	reported := 0.0
	report := func(done, total float64) {
		s.meter.advance("simulating "+m.Name, done/total-reported)
		reported = done / total
	}
	// The next network should not find the spikes of this one still in memory.
	defer debug.FreeOSMemory()
	defer report(1, 1)
	return s.measure(m, e, sim.Options{Threads: s.Threads, Progress: report})
}

func (s *maker) measure(m *models.Model, e experiment, o sim.Options) (*outcome, error) {
	return cached(s.cache, []any{m.Text(), e}, func() (*outcome, error) {
		prediction, err := theory.Predict(s.ctx, m, theory.Options{})
		if err != nil {
			return nil, err
		}
		out := &outcome{Status: prediction.Status, WiringRate: math.NaN()}
		if prediction.Status == theory.Converged {
			out.Regime, out.WiringSD = prediction.Populations[0].Regime, prediction.Populations[0].WiringSD
		}
		o.Seed, o.Memory = e.Seed, s.Memory
		trains, err := s.simulate(m, o, prediction, func(network *sim.Network) (err error) {
			if e.Wiring {
				out.WiringRate, err = s.rateOfWiring(m, network)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		if e.RasterSeconds > 0 {
			out.Raster = *compare.Raster(trains, m.Neurons()/50, e.RasterSeconds)
		}
		if e.Merge {
			trains.Populations = []spikes.Population{{Name: m.Populations[0].Name, Size: m.Neurons()}}
		}
		statistics, err := compare.Analyze(s.ctx, trains, o.Threads)
		if err != nil {
			return nil, err
		}
		comparison, err := compare.Compare(statistics, prediction, compare.Tolerances{})
		if err != nil {
			return nil, err
		}
		out.Populations, out.Checks = panels.Pairs(comparison), comparison.Checks
		if e.Merge && prediction.HasPopulationSpectra() { // the comparison has that of the first population alone
			merged := &out.Populations[0]
			merged.Curves.PopulationSpectrum = sample(merged.PopulationSpectrum.X, func(f float64) float64 {
				return wholeNetworkSpectrum(m, prediction, f)
			})
		}
		return out, nil
	})
}

// wholeNetworkSpectrum returns the predicted spectrum of the sum of all spike trains, over that of Poisson trains.
func wholeNetworkSpectrum(m *models.Model, p *theory.Prediction, f float64) float64 {
	power, poisson := 0.0, 0.0
	for a, row := range p.CrossSpectra(f) {
		size := float64(m.Populations[a].Size)
		poisson += size * p.Populations[a].Rate
		for b, cross := range row {
			power += size * float64(m.Populations[b].Size) * real(cross)
		}
	}
	return power / poisson
}

// simulate wires a network, shows it to inspect, and returns its spikes.
func (s *maker) simulate(m *models.Model, o sim.Options, expected *theory.Prediction, inspect func(*sim.Network) error,
) (*spikes.Trains, error) {
	budget := inmemory.NewBudget(m, o.Memory)
	if err := budget.Check(expected, 0); err != nil {
		return nil, err
	}
	network, err := sim.Build(s.ctx, m, o)
	if err != nil {
		return nil, err
	}
	defer network.Close()
	if err := inspect(network); err != nil {
		return nil, err
	}
	trains, _, err := budget.Run(s.ctx, network)
	return trains, err
}

// rateOfWiring returns the mean of the rates predicted for a network's neurons.
func (s *maker) rateOfWiring(m *models.Model, network *sim.Network) (float64, error) {
	p, err := theory.PredictWiring(s.ctx, m, network, theory.Options{})
	if err != nil || p.Status != theory.Converged {
		return math.NaN(), err
	}
	sum := 0.0
	for _, rate := range p.Rates {
		sum += rate
	}
	return sum / float64(len(p.Rates)), nil
}

// solve returns the prediction for the first population of a built-in model
// that is known to have one.
func (s *maker) solve(closure theory.Closure, name string, settings ...string) (*theory.Population, error) {
	m, err := models.Load(name, settings...)
	if err != nil {
		return nil, err
	}
	p, err := theory.Predict(s.ctx, m, theory.Options{Closure: closure})
	if err != nil {
		return nil, err
	}
	if p.Status != theory.Converged {
		return nil, fmt.Errorf("the theory of %s %v has no solution: %s", name, settings, p.Reason)
	}
	return &p.Populations[0], nil
}

// parameter returns a parameter of a model in its customary unit: ms, Hz or mV.
func parameter(m *models.Model, name string) float64 {
	for _, p := range m.Parameters() {
		if p.Name == name {
			return p.Value
		}
	}
	return math.NaN()
}

package compare

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

func onePopulation(size int, duration float64) spikes.Header {
	return spikes.Header{Populations: []spikes.Population{{Name: "A", Size: size}}, End: duration}
}

func TestGammaTrainsMatchClosedForms(t *testing.T) {
	// The window is so short that it drops a fifth of the intervals.
	const rate, order, duration = 2.0, 3, 2.5
	process := gamma("", rate, 0, order)
	p := analyzed(t, process.record(1, 40_000, duration, 0)).Populations[0]
	near(t, "rate", p.Rate, rate)
	near(t, "rate spread", p.RateSD, 0)
	near(t, "CV", p.CV, 1/math.Sqrt(order))
	near(t, "τc", p.TauC, process.tauC)
	if p.RawRateSD < 0.5 || p.RateSD.High > p.RawRateSD/3 {
		t.Errorf("the spread is %g with counting noise and at most %g without", p.RawRateSD, p.RateSD.High)
	}
	interval, edges := distuv.Gamma{Alpha: order, Beta: order * rate}, p.ISIDensity.Edges
	follows(t, "ISI density", Curve{Y: p.ISIDensity.Y[30:], Low: p.ISIDensity.Low[30:], High: p.ISIDensity.High[30:]},
		func(k int) float64 {
			return (interval.CDF(edges[k+31]) - interval.CDF(edges[k+30])) / (edges[k+31] - edges[k+30])
		})

	p = analyzed(t, gamma("", 20, 0, order).record(1, 500, 20, 0)).Populations[0]
	noise := models.Noise{Kind: models.GammaTrains, Gain: 1, Rate: 20, CV: 1 / math.Sqrt(order)}
	follows(t, "spectrum", p.Spectrum, func(k int) float64 { return noise.Spectrum(p.Spectrum.X[k]) / 20 })
	follows(t, "autocorrelation", p.Autocorrelation,
		func(k int) float64 { return gammaCorrelation(20, order, p.Autocorrelation.X[k]) })
	// Independent trains add up to the spectrum of one.
	follows(t, "population spectrum", p.PopulationSpectrum,
		func(k int) float64 { return noise.Spectrum(p.PopulationSpectrum.X[k]) / 20 })
}

func TestARingingAutocorrelationKeepsItsArea(t *testing.T) {
	ringing := gamma("", 30, 0, 50)
	p := analyzed(t, ringing.record(1, 200, 10, 0)).Populations[0]
	near(t, "τc", p.TauC, ringing.tauC)
	near(t, "S(0)/ν", p.S0OverRate, ringing.s0)
}

func TestSharedFluctuationsShowInThePopulationSpectrum(t *testing.T) {
	const neurons, rate, depth, tau = 100, 20.0, 0.5, 0.01
	p := analyzed(t, switching("", rate, 0, depth, tau, 1).record(1, neurons, 50, 0)).Populations[0]
	follows(t, "population spectrum", p.PopulationSpectrum, func(k int) float64 {
		x := 2 * math.Pi * p.PopulationSpectrum.X[k] * tau
		return 1 + neurons*rate*depth*depth*2*tau/(1+x*x)
	})
	near(t, "rate spread", p.RateSD, 0)
	if independent := math.Sqrt(rate / (neurons * 50)); p.Rate.StdErr < 0.4*independent*math.Sqrt(11) {
		t.Errorf("the rate's error of %g lacks the shared fluctuations", p.Rate.StdErr)
	}
}

func TestAGridDoesNotAlias(t *testing.T) {
	for _, step := range []float64{1e-4, 3e-4, 1e-3, 1.0 / 30000} {
		for _, stated := range []bool{true, false} {
			// At this rate many steps hold two spikes of one neuron.
			trains := poisson("", 200, 0).record(1, 100, 6, step)
			if !stated {
				trains.Step = 0
			}
			s := analyzed(t, trains)
			p, name := s.Populations[0], fmt.Sprintf("step %g, stated %t: ", step, stated)
			if got := s.Resolution; !(math.Abs(got-step) <= 1e-9) {
				t.Errorf("%sthe step is taken for %g", name, got)
			}
			follows(t, name+"autocorrelation", p.Autocorrelation, func(int) float64 { return 0 })
			near(t, name+"spectrum", public(p.details.spectrum[len(p.Spectrum.X)-1]), 1)
			near(t, name+"S(0)/ν", p.S0OverRate, 1)
			if !math.IsNaN(p.TauC.Value) {
				t.Errorf("%sτc is %g for Poisson trains", name, p.TauC.Value)
			}
			c := p.ISIDensity
			follows(t, name+"ISI density", Curve{Y: c.Y[1:20], Low: c.Low[1:20], High: c.High[1:20]},
				func(k int) float64 {
					lo, hi := c.Edges[k+1], c.Edges[k+2]
					return (math.Exp(-200*lo) - math.Exp(-200*hi)) / (hi - lo)
				})
		}
	}
}

func TestMeanCVIsTheCustomaryOne(t *testing.T) {
	trains := gamma("", 4, 2, 2).record(1, 50, 5, 0)
	var cvs []float64
	for neuron := range uint32(50) {
		var intervals []float64
		last := math.NaN()
		for k, time := range trains.Times {
			if trains.Neurons[k] == neuron {
				intervals, last = append(intervals, time-last), time
			}
		}
		if len(intervals) > estimate.FewestIntervals {
			mean, sd := stat.PopMeanStdDev(intervals[1:], nil)
			cvs = append(cvs, sd/mean)
		}
	}
	got, want := analyzed(t, trains).Populations[0].MeanCV.Value, stat.Mean(cvs, nil)
	if !(math.Abs(got-want) <= 1e-12) {
		t.Errorf("the mean CV is %g, want %g", got, want)
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	trains := ownSwitching.record(1, 300, 5, 1e-4)
	text := func(threads int) string {
		s, err := Analyze(context.Background(), trains, threads)
		if err != nil {
			t.Fatal(err)
		}
		s.Populations[0].details = details{}
		return fmt.Sprint(*s)
	}
	if one := text(1); one != text(2) || one != text(7) {
		t.Error("the statistics depend on the number of threads")
	}
}

func TestSampledAndSilentNeuronsCount(t *testing.T) {
	s := analyzed(t, &spikes.Trains{
		Header: spikes.Header{
			Populations: []spikes.Population{{Name: "A", Size: 10}, {Name: "unseen", Size: 5},
				{Name: "silent", Size: 5}},
			Recorded: []uint32{1, 4, 7, 9, 16, 17}, Start: 1, End: 3,
		},
		Times:   []float64{0.5, 1.1, 1.2, 2, 3, 3.5},
		Neurons: []uint32{1, 4, 9, 4, 4, 1},
	})
	a, unseen, silent := s.Populations[0], s.Populations[1], s.Populations[2]
	if a.Rate.Value != 0.5 || a.Recorded != 4 || a.Silent != 2 || !slices.Equal(a.Rates, []float64{0, 1.5, 0, 0.5}) {
		t.Errorf("A has the rate %g and the rates %v, %d silent of %d", a.Rate.Value, a.Rates, a.Silent, a.Recorded)
	}
	if !math.IsNaN(unseen.Rate.Value) || len(unseen.Notes) == 0 {
		t.Errorf("a population that was not recorded has the rate %g", unseen.Rate.Value)
	}
	// No spike in 4 neuron-seconds rules out rates above −ln(0.025)/4.
	if silent.Rate.Value != 0 || !(math.Abs(silent.Rate.High-0.922) <= 0.001) {
		t.Errorf("the silent population has the rate %+v", silent.Rate)
	}
}

func TestTinyRecordingsGiveNumbersOrNothing(t *testing.T) {
	regular := make([]float64, 999)
	for i := range regular {
		regular[i] = float64(i+1) * 0.01
	}
	recordings := []*spikes.Trains{
		merge(onePopulation(1, 10), [][]float64{regular}),
		merge(onePopulation(3, 10), [][]float64{regular, regular, regular}),
		merge(onePopulation(2, 10), [][]float64{slices.Repeat([]float64{5}, 50), {0, 10}}),
		merge(onePopulation(2, 1e7), [][]float64{regular, {1e7}}),
		merge(onePopulation(0, 1), nil),
	}
	for seed := range uint64(60) {
		rng := newRandom(seed)
		duration, step := math.Pow(10, 5*rng.Float64()-4), []float64{0, 1e-4, 0.02}[seed%3]
		recordings = append(recordings,
			poisson("", math.Pow(10, 3*rng.Float64()-1)/duration, 0).record(seed, 1+rng.IntN(9), duration, step))
	}
	for i, trains := range recordings {
		s := analyzed(t, trains)
		pooled, err := Pool(s, s)
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range []Population{s.Populations[0], pooled.Populations[0]} {
			for _, e := range []Estimate{p.Rate, p.NetworkRate, p.RateSD, p.TauC, p.S0OverRate, p.MeanCV, p.CV} {
				if e.Low < 0 || e.Low > e.Value || e.High < e.Value || math.IsInf(e.High, 0) ||
					math.IsNaN(e.Value) && !math.IsNaN(e.StdErr) {
					t.Errorf("recording %d has the estimate %+v", i, e)
				}
			}
			for _, c := range []Curve{p.RateDensity, p.ISIDensity, p.Autocorrelation, p.Spectrum,
				p.PopulationSpectrum} {
				if slices.ContainsFunc(c.Y, func(y float64) bool { return math.IsNaN(y - y) }) {
					t.Errorf("recording %d has a curve that is not finite", i)
				}
			}
		}
		if _, err := json.Marshal(s); err != nil {
			t.Errorf("recording %d: %v", i, err)
		}
	}
}

func TestOneNeuronHasATimescale(t *testing.T) {
	p := analyzed(t, ownSwitching.record(1, 1, 2000, 0)).Populations[0]
	near(t, "τc", p.TauC, ownSwitching.tauC)
	if !math.IsNaN(p.RateSD.Value) {
		t.Errorf("one neuron has the rate spread %g", p.RateSD.Value)
	}
}

func TestAShortWindowIsNoted(t *testing.T) {
	p := analyzed(t, switching("", 20, 0, 0.9, 1, 0).record(1, 2000, 2, 0)).Populations[0]
	if !strings.Contains(strings.Join(p.Notes, " "), "has not died out") {
		t.Errorf("the notes are %q", p.Notes)
	}
}

func TestAnalyzeRefusesBadTrains(t *testing.T) {
	for want, spoil := range map[string]func(*spikes.Trains){
		"out of order":      func(t *spikes.Trains) { t.Times[0] = 0.9 },
		"at NaN s":          func(t *spikes.Trains) { t.Times[1] = math.NaN() },
		"neuron 7":          func(t *spikes.Trains) { t.Neurons[1] = 7 },
		"neuron 1":          func(t *spikes.Trains) { t.Recorded = []uint32{0, 2} },
		"neuron 0":          func(t *spikes.Trains) { t.Recorded = []uint32{} },
		"must ascend":       func(t *spikes.Trains) { t.Recorded = []uint32{1, 0} },
		"positive, finite":  func(t *spikes.Trains) { t.End = 0 },
		"1 neuron numbers":  func(t *spikes.Trains) { t.Neurons = t.Neurons[:1] },
		"has no population": func(t *spikes.Trains) { t.Populations = nil },
	} {
		trains := merge(onePopulation(3, 1), [][]float64{{0.1}, {0.2}})
		spoil(trains)
		if _, err := Analyze(context.Background(), trains, 0); !errors.Is(err, ErrInput) ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := Analyze(ctx, equalPoisson.record(1, 2, 1, 0), 0); !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel the error is %v", err)
	}
}

func TestPoolGivesStudentIntervals(t *testing.T) {
	var networks []*Statistics
	var rates []float64
	for seed, rate := range []float64{9, 10, 12, 13} {
		networks = append(networks, analyzed(t, switching("", rate, 3, 0.8, 0.05, 0).record(uint64(seed), 100, 10, 0)))
		rates = append(rates, networks[seed].Populations[0].Rate.Value)
	}
	atOnce, err := Pool(networks...)
	if err != nil {
		t.Fatal(err)
	}
	p := atOnce.Populations[0]
	mean, sd := stat.MeanStdDev(rates, nil)
	if high := mean + 3.182446*sd/2; !(math.Abs(p.Rate.Value-mean) <= 1e-12) || !(math.Abs(p.Rate.High-high) <= 1e-5) ||
		atOnce.Networks != 4 {
		t.Errorf("the pooled rate is %+v, want %g up to %g", p.Rate, mean, high)
	}
	near(t, "τc", p.TauC, 0.05)
	near(t, "rate spread", p.RateSD, 3)

	early, _ := Pool(networks[0], networks[1])
	late, _ := Pool(networks[2], networks[3])
	inPairs, _ := Pool(early, late)
	if q := inPairs.Populations[0]; !(math.Abs(q.TauC.Value/p.TauC.Value-1) <= 1e-9) ||
		!(math.Abs(q.TauC.StdErr/p.TauC.StdErr-1) <= 1e-9) {
		t.Errorf("τc is %+v when pooled in pairs, and %+v at once", q.TauC, p.TauC)
	}
	for _, other := range []*spikes.Trains{equalPoisson.record(1, 100, 5, 0), equalPoisson.record(1, 50, 10, 0)} {
		if _, err := Pool(networks[0], analyzed(t, other)); !errors.Is(err, ErrInput) {
			t.Errorf("unlike networks give the error %v", err)
		}
	}
}

func TestRasterTakesAShareOfEachPopulation(t *testing.T) {
	trains := equalPoisson.record(1, 1000, 2, 0)
	trains.Populations = []spikes.Population{{Name: "A", Size: 990}, {Name: "B", Size: 10}}
	raster := Raster(trains, 100, 0.5)
	whole, part := analyzed(t, Raster(trains, 1000, 0.5)), analyzed(t, raster)
	if a, b := part.Populations[0], part.Populations[1]; a.Recorded != 99 || b.Recorded != 5 || part.Duration != 0.5 ||
		a.Rates[7] != whole.Populations[0].Rates[raster.Recorded[7]] {
		t.Errorf("the raster has %d and %d neurons for %g s", a.Recorded, b.Recorded, part.Duration)
	}
}

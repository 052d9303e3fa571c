package ensemble

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/theory/internal/field"
)

var testWindow = window{step: 1e-4, binSteps: 5, bins: 12 * blocks}

// voltages returns samples of the free voltage that a bank gives to membranes with the time constant tau.
func voltages(t *testing.T, s supply, tau float64, seed uint64) (samples []float64) {
	t.Helper()
	e, stream := &Ensemble{window: testWindow}, random.New(seed, random.Ensemble, 0, 0)
	defer e.Close()
	b, err := (&shelf{Ensemble: e}).bank([]supply{s}, tau, &stream)
	if err != nil {
		t.Fatal(err)
	}
	r, v := kernel.NewReader(b.rows, kernel.Word, stream.Below), make([]float32, kernel.Word)
	r.Gain = slices.Repeat([]float32{float32(b.scale)}, kernel.Word)
	half := float32(math.Exp(-testWindow.step / tau / 2))
	for step := -2000; step < testWindow.steps(); step++ {
		kernel.Portable.Feed(v, r, 1, 1, 0)
		for i := range v {
			if v[i] *= half; step >= 0 && step%100 == 0 {
				samples = append(samples, float64(v[i]))
			}
			v[i] *= half
		}
	}
	return samples
}

// By Campbell's theorem, K Poisson trains of the rate ν give the cumulants K·ν·τ·Jⁿ/n.
func TestABankHasTheVarianceAndTheSkewOfItsSources(t *testing.T) {
	const tau, rate, weight, banks = 0.01, 10, -0.5, 8
	for _, indegree := range []float64{20, 8000} { // the second is thinned
		s := supply{
			&link{weights: []float64{weight}, square: weight * weight},
			&source{rate: rate, spectrum: make([]float64, blocks/2+1)}, indegree * tau * tau * weight * weight,
		}
		var seconds, thirds []float64
		for seed := range uint64(banks) {
			v := voltages(t, s, tau, seed)
			seconds, thirds = append(seconds, stat.Moment(2, v, nil)), append(thirds, stat.Moment(3, v, nil))
		}
		// The lanes have no mean, which takes 2τ over the length of the bank from the variance, and thrice that
		// from the third moment.
		lost := 2 * tau / testWindow.duration()
		for i, c := range []struct {
			values []float64
			kept   float64
		}{{seconds, 1 - lost}, {thirds, 1 - 4.5*lost}} {
			n := float64(i + 2)
			want := c.kept * indegree * rate * tau * math.Pow(weight, n) / n
			if got, stderr := meanAndError(c.values); !(math.Abs(got-want) <= 5.4*stderr) { // Student's t at 0.1%
				t.Errorf("K = %g: cumulant %g is %g ± %g, want %g", indegree, n, got, stderr, want)
			}
		}
	}
}

// A clock has no power at low frequencies, so its input barely moves a slow membrane.
func TestABankKeepsTheSpectrumOfRegularTrains(t *testing.T) {
	const tau, period, indegree = 0.1, 256, 100 // the period is in steps
	var train []int32
	for step := 0; step < testWindow.steps(); step += period {
		train = append(train, int32(step))
	}
	nodes, trains := []field.Node{{Weight: 1}}, [][]int32{train}
	tally := newTally(testWindow, nodes, trains, false)
	clock := &source{rate: tally.rate, spectrum: testWindow.blockSpectrum(tally.faded())}
	clock.setTrains(nodes, trains)
	v := voltages(t, supply{&link{weights: []float64{1}, square: 1}, clock, indegree * tau * tau}, tau, 1)
	// Each clock gives a sawtooth with the variance 1/12. Poisson trains would give 23 times as much.
	if got, want := stat.Variance(v, nil), indegree/12.0; !(math.Abs(got/want-1) < 0.1) {
		t.Errorf("the variance is %g, want %g", got, want)
	}
}

func TestDenoisingKeepsARingingThatSingleBinsDoNotShow(t *testing.T) {
	const samples, bins, noise = 16, 1536, 0.05 // in a bin of the mean
	for name, shape := range map[string]func(k float64) float64{
		"nothing": func(float64) float64 { return 0 },
		"decay":   func(k float64) float64 { return math.Exp(-k / 60) },
		"ringing": func(k float64) float64 { return math.Exp(-k/20) + 0.1*math.Exp(-k/500)*math.Cos(k/3) },
	} {
		r := rand.New(rand.NewPCG(1, 2))
		curves, truth := make([][]float64, samples), make([]float64, bins)
		for i := range curves {
			for k := range truth {
				truth[k] = shape(float64(k))
				curves[i] = append(curves[i], truth[k]+noise*math.Sqrt(samples)*r.NormFloat64())
			}
		}
		denoise(curves, noise)
		mean := make([]float64, bins)
		for _, c := range curves {
			floats.AddScaled(mean, 1.0/samples, c)
		}
		// Noise alone would add an area of 61. Even the signed area has an error of noise·√bins, which is 2.
		// Beyond bin 512 the ringing is too near the threshold, at 5 to 7 SD, and may be lost.
		got, want, slack := floats.Norm(mean, 1), floats.Norm(truth, 1), 3*noise*math.Sqrt(bins)
		if !(got >= floats.Norm(truth[:512], 1)-slack && got <= want+slack) {
			t.Errorf("%s: the area is %g, want %g", name, got, want)
		}
	}
}

func TestALineDelaysEachSpikeByItsShares(t *testing.T) {
	l := newLine(3, []float64{0.25, 0, 0.75}, 2, 0)
	r, got := &relay{lines: [][]*line{{l}}}, map[int]float32{}
	const sent = relaySpan - 4 // the spikes are under way when the line is moved back
	for step := range 2 * relaySpan {
		if rate := l.arrivals[r.now]; rate != 0 {
			got[step] = rate
		}
		if step == sent {
			r.send(kernel.Portable, 0, 10)
		}
		r.advance()
	}
	if len(got) != 2 || got[sent+3] != 5 || got[sent+5] != 15 {
		t.Error(got)
	}
}

package validate_test

import (
	"encoding/csv"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/validate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

const glmNeuron = `
[neuron.cell]
kind = "glm"
nonlinearity = "exp"
tau_m = "20 ms"
c1 = "20 Hz"
c2 = "0.1 /mV"
threshold = "0 mV"
`

// delayedInhibition resonates near 33 Hz, and oscillates once the delay passes 13 ms.
const delayedInhibition = `
parameters = { delay = "8 ms" }
run = { duration = "20 s", warmup = "0.5 s", step = "0.2 ms" }
population = [{ name = "I", size = 2000, neuron = "cell" }]
projection = [{ from = "I", to = "I", probability = 0.2, weight = "-0.25 mV", delay = "delay" }]
input = [{ to = "I", kind = "constant", mean = "30 mV" }]
` + glmNeuron

func parsed(t *testing.T, text string, settings ...string) *models.Model {
	t.Helper()
	file, err := models.Parse("test", text, ".")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve(settings...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func synchronyOf(r *validate.Result) compare.Check { return r.Checks[len(r.Checks)-1] }

func TestThePredictedPopulationSpectrumAllowsForASample(t *testing.T) {
	for _, sample := range []int{0, 200} {
		r, err := validate.Run(t.Context(), parsed(t, delayedInhibition),
			validate.Options{Realizations: 1, Sample: sample})
		if err != nil {
			t.Fatal(err)
		}
		curve, predicted := r.Statistics.Populations[0].PopulationSpectrum, r.Predicted[0].PopulationSpectrum
		for _, band := range [][2]float64{{2, 20}, {20, 45}, {45, 200}, {200, 500}} {
			var ratio, width float64
			for k, f := range curve.X {
				if w := curve.Edges[k+1] - curve.Edges[k]; f > band[0] && f <= band[1] {
					ratio, width = ratio+w*curve.Y[k]/predicted[k], width+w
				}
			}
			// The theory may be off by 4%, the worst that docs/rhythms.md states for these neurons. The rest is
			// the noise of one run: three SDs of a mean over width × duration frequencies. Taking the sample
			// for the whole population would be wrong by a factor of about 5 in the first two bands.
			if !(math.Abs(ratio/width-1) <= 0.04+3/math.Sqrt(20*width)) {
				t.Errorf("sample %d, %v Hz: the spectrum is %.3g times the predicted one", sample, band, ratio/width)
			}
		}
		if got := synchronyOf(r); got.Statistic != compare.Synchrony || got.Verdict != compare.Agrees {
			t.Errorf("sample %d: %+v", sample, got)
		}
	}
}

func TestAnOscillatingNetworkDiffersInSynchrony(t *testing.T) {
	m := parsed(t, delayedInhibition, "delay=20ms", "run.duration=2s")
	r, err := validate.Run(t.Context(), m, validate.Options{Realizations: 2, Sample: 100})
	if err != nil {
		t.Fatal(err)
	}
	if got := synchronyOf(r); got.Verdict != compare.Differs || r.Predicted[0].PopulationSpectrum != nil {
		t.Errorf("%+v, with the predicted spectrum %v", got, r.Predicted[0].PopulationSpectrum)
	}
}

// In a chain from A to B, the cross-spectrum is A's own spectrum, ν/N, times B's response to A.
func TestTheCrossSpectrumOfAChain(t *testing.T) {
	m := parsed(t, `
run = { duration = "1 s" }
population = [{ name = "A", size = 500, neuron = "cell" }, { name = "B", size = 300, neuron = "cell" }]
projection = [{ from = "A", to = "B", indegree = 100, weight = "0.02 mV", delay = "3 ms" }]
`+glmNeuron)
	p, err := theory.Predict(t.Context(), m, theory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if _, err := compare.WritePredictedCurves(dir, p); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(filepath.Join(dir, "cross_spectrum.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 100 {
		t.Fatalf("%d rows, with the error %v", len(rows), err)
	}
	for _, row := range rows[1:] {
		var x [3]float64
		for i := range x {
			x[i], _ = strconv.ParseFloat(row[2+i], 64)
		}
		s := complex(0, 2*math.Pi*x[0])
		response := complex(0.1*p.Populations[1].Rate*0.02*100*0.02, 0) / (1 + s*0.02) * cmplx.Exp(-s*0.003)
		// B lags behind A. The response to the input's variance adds a thousandth.
		if want := 20.0 / 500 * cmplx.Conj(response); x[0] < 100 && !(cmplx.Abs(complex(x[1], x[2])/want-1) <= 0.005) {
			t.Fatalf("the row %q should hold %g", row, want)
		}
	}
}

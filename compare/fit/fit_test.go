package fit

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func open(t *testing.T, nameOrText string) *models.File {
	t.Helper()
	file, err := models.Open(nameOrText)
	if strings.Contains(nameOrText, "\n") {
		file, err = models.Parse("test", nameOrText, "")
	}
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// options reads words such as g=4:7 as free parameters, and the others as targets.
func options(words string) Options {
	o := Options{SkipSimulation: true, Seed: 1}
	for word := range strings.FieldsSeq(words) {
		if strings.Contains(word, ":") {
			o.Free = append(o.Free, word)
		} else {
			o.Targets = append(o.Targets, word)
		}
	}
	return o
}

func run(t *testing.T, model string, o Options) *Result {
	t.Helper()
	r, err := Run(t.Context(), open(t, model), o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantNear(t *testing.T, p Parameter, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(p.Value-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", p.Name, p.Value, want, tolerance)
	}
}

func TestARateAndATimescaleAreFound(t *testing.T) {
	r := run(t, "glm-erf", options("g=4:7 tau_m=10ms:200ms E.rate_hz=20 E.tau_c_ms=0.15s"))
	wantNear(t, r.Parameters[0], 5.40, 0.005)
	wantNear(t, r.Parameters[1], 85.2, 0.05)
	if !r.Reached || r.Undetermined != nil || r.Notes != nil {
		t.Errorf("%s %q %q", r.Summary(), r.Undetermined, r.Notes)
	}
}

func TestWhatHoldsAFitBackIsNamed(t *testing.T) {
	for words, want := range map[string]string{
		"g=4.5:7 E.tau_c_ms=500":             "g is at its lower limit, 4.5.",
		"J=0.1mV:5mV E.tau_c_ms=500":         "grows without bound",
		"g=4:7 E.rate_hz=20 I.rate_hz=30":    "No limit of a range",
		"g=0.1:0.2 J=5mV:6mV E.rate_hz=1000": "no solution wherever",
	} {
		if r := run(t, "glm-exp", options(words)); r.Reached || !strings.Contains(r.Summary(), want) {
			t.Errorf("%s: %s", words, r.Summary())
		}
	}
}

// E and I fire alike. The least squares of these three targets miss the last, which a rate of 20.9 to 21 Hz meets.
func TestTargetsAreMetWhereTheLeastSquaresMissOne(t *testing.T) {
	three := alone + "[[population]]\nname = \"F\"\nsize = 9\nneuron = \"cell\"\n" +
		"[[population]]\nname = \"G\"\nsize = 9\nneuron = \"cell\"\n"
	r := run(t, three, options("c1=1Hz:50Hz E.rate_hz=20 F.rate_hz=20 G.rate_hz=21.8"))
	if wantNear(t, r.Parameters[0], 20.86, 0.15); !r.Reached {
		t.Error(r.Summary())
	}
}

// Only the product of J and c2 enters the equations, and the delay not at all.
func TestOpenCombinationsAreNamed(t *testing.T) {
	r := run(t, "glm-erf", options(
		"J=0.1mV:1mV c2=0.01/mV:0.2/mV delay=1ms:3ms N_I=2000:4000 E.rate_hz=20 E.tau_c_ms=30"))
	text := strings.Join(r.Undetermined, " ")
	if !r.Reached || len(r.Undetermined) != 2 || !strings.Contains(text, "of J and c2 is open") ||
		!strings.Contains(text, "delay is open") {
		t.Errorf("%s %s", r.Summary(), text)
	}
	if size := r.Parameters[3]; size.Open || size.Value != float64(r.Model.Populations[1].Size) {
		t.Errorf("%+v", size)
	}
}

// With a long delay this network oscillates, and its rate does not depend on the delay.
func TestAStableStateIsPreferred(t *testing.T) {
	inhibited := strings.Replace(alone, ` }`, `, delay = "30 ms" }`, 1) +
		"[[projection]]\nfrom = \"E\"\nto = \"E\"\nindegree = 100\nweight = \"-0.1 mV\"\ndelay = \"delay\"\n"
	o := options("delay=0.5ms:30ms c1=100Hz:5000Hz E.rate_hz=20")
	if r := run(t, inhibited, o); !r.Reached || r.Targets[0].Doubted || r.Prediction.Stability.State != "stable" ||
		r.Prediction.Closure != "closed-form" {
		t.Errorf("%v: %s %q", r.Parameters, r.Summary(), r.Notes)
	}
	o.Free[0], o.Closure = "delay=25ms:30ms", "closed-form"
	if r := run(t, inhibited, o); !r.Reached || !strings.Contains(strings.Join(r.Notes, ""), "no stable") {
		t.Errorf("%v: %s %q", r.Parameters, r.Summary(), r.Notes)
	}
}

// alone fires Poisson trains at the rate c1.
const alone = `parameters = { c1 = "5 Hz" }
run = { duration = "2 s", warmup = "0.1 s", step = "0.5 ms" }
neuron.cell = { kind = "glm", nonlinearity = "exp", tau_m = "20 ms", c1 = "c1", c2 = "1 /mV", threshold = "0 mV" }
[[population]]
name = "E"
size = 500
neuron = "cell"
`

// A dead time d turns the rate c into 1/(d + 1/c). Only simulated neurons cover it.
func TestNeuronsWithPartsAreFitted(t *testing.T) {
	o := options("c1=10Hz:100Hz E.rate_hz=20")
	o.Effort, o.SkipSimulation, o.Realizations = 0.05, false, 4
	r := run(t, strings.Replace(alone, `tau_m =`, `refractory = "20 ms", tau_m =`, 1), o)
	rate := 1 / (0.02 + 1/r.Parameters[0].Value)
	if !(math.Abs(rate-20) < 1) || r.Prediction.Closure != "mesoscopic" || r.Targets[0].Verdict != compare.Agrees {
		t.Errorf("%v under %s: %s", r.Parameters, r.Prediction.Closure, r.Summary())
	}
}

const leaky = `parameters = { drive = "25 mV", g = 6 }
run = { duration = "4 s", warmup = "0.3 s", step = "0.5 ms" }
neuron.n = { kind = "lif", tau_m = "10 ms", tau_s = "4 ms", refractory = "2 ms", threshold = "20 mV", reset = "10 mV" }
population = [{ name = "I", size = 1000, neuron = "n" }]
projection = [{ from = "I", to = "I", probability = 0.05, weight = "-g * 0.2 mV", delay = "0.5 ms" }]
input = [{ to = "I", kind = "gaussian", noise = "white", amplitude = "4 mV", mean = "drive" }]
`

func TestARecordingGivesItsParametersOnAnyNumberOfThreads(t *testing.T) {
	if os.Getenv("SPIKEFIELD_LONG") == "" {
		t.Skip("set SPIKEFIELD_LONG")
	}
	m, _ := open(t, leaky).Resolve()
	trains, _, err := sim.Simulate(t.Context(), m, sim.Options{Seed: 7})
	if err != nil {
		t.Fatal(err)
	}
	o := options("drive=20mV:45mV g=3:20")
	o.Settings, o.Effort, o.SkipSimulation, o.Realizations = []string{"drive=40mV", "g=15"}, 0.25, false, 3
	if o.Like, err = compare.Analyze(t.Context(), trains, 0); err != nil {
		t.Fatal(err)
	}
	var outcomes []string
	for _, o.Threads = range []int{1, 3} {
		r := run(t, leaky, o)
		for i, truth := range []float64{25, 6} {
			if p := r.Parameters[i]; !(p.Low <= truth && truth <= p.High && p.High < 2*p.Low) || r.Differs() {
				t.Errorf("%+v: %s", p, r.Summary())
			}
		}
		text, _ := json.Marshal(r)
		outcomes = append(outcomes, string(text))
	}
	if len(slices.Compact(outcomes)) != 1 {
		t.Error("the threads change the result")
	}
}

func TestBadOptionsAreRefusedBeforeAnyWork(t *testing.T) {
	for words, want := range map[string]string{
		"gg=4:7 E.rate_hz=3": `did you mean "g"`, "g=7:4 E.rate_hz=3": "empty", "g=4:4 E.rate_hz=3": "empty",
		"g=4:7:3 E.rate_hz=3": "NAME=LOW:HIGH", "tau_m=4:7 E.rate_hz=3": "no unit",
		"g=4:7 g=4:5 E.rate_hz=3": "already",
		"g=4:7 E.rate=3":          `"rate_hz"`, "g=4:7 X.rate_hz=3": "no population", "g=4:7 E.rate_hz=nan": "finite",
		"g=4:7 E.rate_hz=3ms": "expected a rate", "g=4:7 E.rate_hz=0": "above 0", "g=4:7 rate_hz=3": "POPULATION.KEY",
		"g=4:7 E.cv=1": "predicts no", "g=4:7": "nothing to fit", "E.rate_hz=3": "no parameter is free",
	} {
		o := options(words)
		o.Progress = func(string, float64) { t.Errorf("%s: work was done", words) }
		_, err := Run(t.Context(), open(t, "glm-erf"), o)
		if !errors.Is(err, compare.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", words, err)
		}
	}
}

func TestAFitStopsWithItsContext(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	o := options("g=4:7 E.rate_hz=3")
	o.Progress = func(string, float64) { stop() }
	if _, err := Run(ctx, open(t, "lif-balanced"), o); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

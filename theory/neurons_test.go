package theory_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory"
)

func predictText(t *testing.T, text string, o theory.Options, settings ...string) *theory.Population {
	t.Helper()
	file, err := models.Parse("test", text, "")
	if err != nil {
		t.Fatal(err)
	}
	m, err := file.Resolve(settings...)
	if err != nil {
		t.Fatal(err)
	}
	p, err := theory.Predict(t.Context(), m, o)
	if err != nil || p.Status != theory.Converged {
		t.Fatal(err, p)
	}
	return &p.Populations[0]
}

// Without wiring, a neuron is a population of its own that has no spread.
func TestEachNeuronIsThatOfItsStaticInput(t *testing.T) {
	const lif = "kind = 'lif'\ntau_s = '5 ms'\nreset = '0 mV'\nrefractory = '2 ms'"
	for closure, cell := range map[string]string{
		"closed-form":    "kind = 'glm'\nnonlinearity = 'erf'\nc1 = '100 Hz'\nc2 = '0.5 /mV'",
		"rescaled-hertz": lif, "diffusion": lif,
	} {
		model := func(mean string) string {
			return "[parameters]\nmu = '12 mV'\n[neuron.cell]\ntau_m = '20 ms'\nthreshold = '20 mV'\n" + cell +
				"\n[[population]]\nname = 'E'\nsize = 100\nneuron = 'cell'\n[[input]]\nto = 'E'\nkind = 'gaussian'\n" +
				"noise = 'ou'\nsigma = '4 mV'\ntau = '10 ms'\nmean = " + mean
		}
		o := theory.Options{Closure: theory.Closure(closure), Steps: theory.StepCurves}
		all := predictText(t, model("{ uniform = ['10 mV', '18 mV'] }"), o)
		var taus []float64
		for _, n := range all.Neurons() {
			taus = append(taus, n.TauFit)
		}
		for _, k := range []int{5, 68, 166, 240} {
			mean := models.Quantity{Value: 10 + 8*(float64(k)+0.5)/float64(len(taus)), Unit: "mV"}
			one, n := predictText(t, model("'mu'"), o, "mu="+mean.String()), all.Neurons()[k]
			if !(math.Abs(n.Rate/one.Rate-1) < 0.01 && math.Abs(n.TauFit/one.TauFit-1) < 0.01 && one.TauFitSD == 0) {
				t.Errorf("%s at %s: got %+v, want %g Hz and %g ± %g s",
					closure, mean, n, one.Rate, one.TauFit, one.TauFitSD)
			}
		}
		if want := stat.PopStdDev(taus, nil); !(math.Abs(all.TauFitSD/want-1) < 1e-9) {
			t.Errorf("%s: the SD is %g s, want %g s", closure, all.TauFitSD, want)
		}
	}
}

// A static input only scales an exponential intensity.
func TestExponentialNeuronsShareOneTimescale(t *testing.T) {
	text, _ := models.BuiltinText("glm-exp")
	p := predictText(t, text, theory.Options{})
	first := p.Neurons()[0]
	if !(p.TauFitSD < 1e-9 && math.Abs(first.TauFit/p.TauFit-1) < 1e-6 && first.Rate < p.Rate/2) {
		t.Errorf("τ_fit is %g ± %g s, and the slowest neuron is %+v", p.TauFit, p.TauFitSD, first)
	}
}

package models

import (
	"math"
	"path/filepath"
	"strings"
	"testing"
)

const version3 = "testdata/version3/model.toml"

func TestEveryKeyOfVersion3(t *testing.T) {
	delay, e := Value{Mean: 0.001}, math.E
	adex := Neuron{Kind: EIF, TauM: 0.02, Rest: -70, Threshold: 20, Slope: 2, Peak: 40, Reset: 10, Refractory: 0.002,
		Capacitance: 0.2, Adaptation: []Adaptation{{Tau: 0.1, Current: 5, Coupling: 0.4}, {Tau: 0.03, Threshold: -1}},
		NamedReceptors: Receptors{
			{0.004, 0, true, 70, "ampa"}, {0.012, 0, true, 70, "slow"}, {0.008, 0.008, true, -10, "gaba"},
		}}
	varied := Neuron{Kind: LIF, TauM: 0.01, Threshold: 20, Reset: 10, Refractory: 0.001, Capacitance: 0.1,
		DrawnTauM:      Value{Kind: Uniform, Min: 0.005, Max: 0.015},
		DrawnThreshold: Value{Kind: Normal, Mean: 20, SD: 3, Min: 12, Max: math.Inf(1)},
		NamedReceptors: Receptors{{Tau: 0.002, Rise: 0.001, Name: "fast"}, {Tau: 0.01, Name: "slow"}},
		Adaptation:     []Adaptation{{Tau: 0.05, Current: 1, AsCurrent: true}}}
	gif := Neuron{Kind: GLMExp, TauM: 0.01, TauS: 0.01, Threshold: 15, C1: 10, C2: 0.5, Refractory: 0.004,
		Reset: 1, HasReset: true, Adaptation: []Adaptation{{Tau: 1, Current: 2}}}
	// An alpha function with the peak 1 has the area eτ. The function e^(−t/2) − e^(−t) has the area 1
	// and the peak 1/4. With τ_s = τ_m, the potential J t/τ e^(−t/τ) has the peak J/e.
	want := &Model{
		Name: "every-part", Run: Run{Duration: 10, Warmup: 1, Step: 1e-4, Timing: Grid},
		Populations: []Population{{"A", 20, adex}, {"B", 10, varied}, {"C", 5, gif}},
		Projections: []Projection{
			{From: 2, Rule: FixedIndegree, Indegree: 8, Multapses: true, Shares: Shares{0.25, 0.75, 0},
				Weight: Value{Mean: (4. + 12) / 200}, Delay: delay},
			{From: 1, Rule: EdgeList, Shares: Shares{0, 0, 1},
				Edges: []Edge{{0, 1, 5 * 8 * e / 200, 0.001}, {3, 19, 2.5 * 8 * e / 200, 0.002}}},
			{To: 1, Rule: Bernoulli, Probability: 0.5, Shares: Shares{1, 0}, Weight: Value{Mean: 4}, Delay: delay},
			{From: 1, To: 1, Rule: Bernoulli, Probability: 0.5, Shares: Shares{0.25, 0.75},
				Weight: Value{Mean: -1}, Delay: delay},
			{To: 2, Rule: Bernoulli, Probability: 0.5, Weight: Value{Kind: Uniform, Min: -2 * e, Max: -e},
				Delay: delay},
		},
		Inputs: []Input{
			{Kind: Poisson, Sources: 1, Rate: 2000, Weight: 4. / 200, Shares: Shares{1, 0, 0}},
			{Kind: Gaussian, Mean: Value{Mean: 0.5}, Noise: Noise{Kind: OrnsteinUhlenbeck, SD: 0.1, Tau: 0.005},
				Shares: Shares{0, 0, 1}},
			{To: 1, Kind: Constant, Mean: Value{Mean: 15}}, {To: 2, Kind: Constant, Mean: Value{Mean: 15}},
			{To: 1, Kind: Constant, Mean: Value{Mean: 10}, AsCurrent: true},
		},
	}
	m := mustLoad(t, version3)
	if got, want := fields(m, "%+.5v"), fields(want, "%+.5v"); got != want || m.Validate() != nil || m.Notes() != nil {
		t.Errorf("got  %s\nwant %s\n%v %q", got, want, m.Validate(), m.Notes())
	}
	roundTrip(t, m, filepath.Dir(version3))
	m.origin = nil
	if got, want := fields(mustResolve(t, m.Text()), "%+.13v"), fields(m, "%+.13v"); got != want {
		t.Errorf("got  %s\nwant %s\nfrom %s", got, want, m.Text())
	}
}

func TestTraitsFollowFromTheParts(t *testing.T) {
	const (
		spiking = TakesInput | FiresAtThreshold | Resets | FeelsOwnSpikes
		random  = TakesInput | FiresByIntensity | LinearBetweenSpikes
	)
	drawn := Value{Kind: Uniform, Max: 1}
	for _, c := range []struct {
		neuron Neuron
		want   Trait
	}{
		{Neuron{Kind: LIF, TauS: 1}, spiking | Renews | LinearBetweenSpikes | Plain},
		{Neuron{Kind: LIF, NamedReceptors: Receptors{{Tau: 1}}}, spiking | Renews | LinearBetweenSpikes | Plain},
		{Neuron{Kind: LIF, NamedReceptors: Receptors{{Tau: 1, Rise: 1}}}, spiking | Renews | LinearBetweenSpikes},
		{Neuron{Kind: LIF, NamedReceptors: Receptors{{Tau: 1}, {Tau: 1}}}, spiking | Renews | LinearBetweenSpikes},
		{Neuron{Kind: LIF, NamedReceptors: Receptors{{Tau: 1, Conductance: true}}}, spiking | Renews},
		{Neuron{Kind: LIF, DrawnTauM: drawn}, spiking | Renews | LinearBetweenSpikes},
		{Neuron{Kind: LIF, Adaptation: []Adaptation{{Threshold: 1}}}, spiking | LinearBetweenSpikes},
		{Neuron{Kind: LIF, Adaptation: []Adaptation{{Coupling: 1}}}, spiking},
		{Neuron{Kind: EIF}, spiking | Renews},
		{Neuron{Kind: GLMExp}, random | CanRunAway | Plain},
		{Neuron{Kind: GLMExp, TauS: 1}, random | CanRunAway},
		{Neuron{Kind: GLMErf, DrawnThreshold: drawn}, random},
		{Neuron{Kind: GLMExp, Refractory: 1}, random | FeelsOwnSpikes},
		{Neuron{Kind: GLMErf, HasReset: true}, random | FeelsOwnSpikes | Resets | Renews},
		{Neuron{Kind: PoissonSource}, FiresByIntensity | Renews | Plain},
	} {
		for trait := TakesInput; trait <= Plain; trait <<= 1 {
			if got := c.neuron.Has(trait); got != (c.want&trait != 0) {
				t.Errorf("%+v has the trait %b: %v", c.neuron, trait, got)
			}
		}
	}
}

func TestPSPAgainstClosedForms(t *testing.T) {
	for _, tauS := range []float64{1e-6, 0.005, 0.1, 50} { // J (τ_s/τ_m)^(τ_s/(τ_m − τ_s))
		n := Neuron{Kind: LIF, TauM: 0.02, TauS: tauS}
		near(t, "an exponential current", n.PSP(nil, -2)/math.Pow(tauS/0.02, tauS/(0.02-tauS)), -2, 1e-5)
	}
	alpha := Neuron{Kind: LIF, TauM: 1, NamedReceptors: Receptors{{Tau: 1, Rise: 1}}} // t²/2 e^(−t)
	near(t, "an alpha current", alpha.PSP(nil, 1), 2*math.Exp(-2), 1e-6)
	brief := Neuron{Kind: LIF, TauM: 1, NamedReceptors: Receptors{{Tau: 1e-8, Conductance: true, Reversal: -10}}}
	near(t, "a brief conductance", brief.PSP(nil, 2), -10*(1-math.Exp(-2)), 1e-4)
	near(t, "its weight", brief.weightOfPSP(0, -5), math.Ln2, 1e-5)
}

func TestOnlyNewKeysNeedVersion3(t *testing.T) {
	for _, c := range []struct{ old, new, inPlain string }{
		{`tau_s = "5 ms"`, `receptor.only = { tau = "5 ms" }`, "3"},
		{`weight =`, `psp =`, "1"},
		{`probability = 0.1`, "indegree = 30\nmultapses = true", "3"},
		{`probability = 0.1`, "indegree = 3\nmultapses = false", "1"},
		{`"20 mV"`, `{ normal = ["20 mV", 0] }`, "1"},
		{`"20 mV"`, `{ normal = ["20 mV", "1 mV"] }`, "3"},
		{`reset =`, "adaptation = []\nreset =", "1"},
		{`[parameters]`, "[parameters]\nleak = '1 nS'", "1"},
	} {
		m := mustResolve(t, strings.Replace(small, c.old, c.new, 1))
		for _, want := range []string{"3", c.inPlain} {
			if text := m.Text(); !strings.HasPrefix(text, "version = "+want) {
				t.Errorf("want version %s of\n%s", want, text)
			}
			roundTrip(t, m, "")
			m.origin = nil
		}
	}
}

func TestFaultsInTheKeysOfVersion3(t *testing.T) {
	text := readFile(t, version3)
	for _, c := range [][3]string{
		{`slope = "2 mV"`, `slope = 0`, `:13: slope: must be above zero; a neuron with a sharp threshold`},
		{`"-30 mV"`, `"-55 mV"`, `:14: peak: -55 mV must lie above the threshold`},
		{`"-60 mV"`, `"-20 mV"`, `:15: reset: -20 mV must lie below the peak`},
		{"capacitance = \"200 pF\"\n", "", `:7: capacitance: missing, but the receptor ampa has a reversal`},
		{`tau = "4 ms"`, `tau = 0`, `:17: tau: only a neuron's sole receptor can be instantaneous`},
		{`tau = "4 ms"`, `decay = "4 ms"`, `:17: decay: the time of the decay is called tau`},
		{`reversal = "0 mV"`, `revesal = "0 mV"`, `did you mean "reversal"?`},
		{`tau = "12 ms"`, `tau = "12 ms", Mg = 1`, `:18: Mg: NMDA's voltage gate is not supported`},
		{`rise = "8 ms"`, `rise = "-8 ms"`, `:19: rise: must be above zero`},
		{`peak =`, "tau_s = '1 ms'\npeak =", `:14: tau_s: a neuron has tau_s or receptors, not both`},
		{`{ tau = "10 ms" }`, `"10 ms"`, `receptor: each receptor is a table with a name`},
		{`"4 nS"`, `4`, `:20: coupling: 4 has no unit; expected a conductance`},
		{`"4 nS"`, `"-10 nS"`, `:20: adaptation: the coupling is -1 times the leak`},
		{`"50 pA"`, `50`, `:20: current: 50 has no unit; expected a voltage, such as "50 mV", or a current`},
		{`current = "2 mV"`, `current = "2 pA"`, `:43: current: a current needs a capacitance`},
		{`current = "2 mV"`, `b = "2 mV"`, `:43: b: an entry has tau, and a current`},
		{`, min = "12 mV"`, ``, `:26: threshold: it can be as low as 0.5 mV, but must lie above the reset`},
		{`uniform = ["5 ms", "15 ms"]`, `normal = ["10 ms", "4 ms"]`, `:25: tau_m: it can be as low as -16 ms`},
		{`uniform = ["5 ms", "15 ms"]`, `each = ["5 ms"]`, `:25: tau_m: each has 1 values for 10 neurons`},
		{`indegree = 8`, `probability = 1`, `:64: multapses: only indegree has this choice`},
		{`multapses = true`, ``, `:63: indegree: 8 is more than the 5 neurons`},
		{`ampa = 0.5`, `apma = 0.5`, `:65: receptor: the neurons of population A have no receptor "apma"; did you`},
		{`ampa = 0.5`, `ampa = -0.5`, `:65: receptor: must be zero or more`},
		{`"12 ms", reversal = "0 mV"`, `"12 ms"`, `:65: receptor: only one of ampa and slow has a reversal`},
		{`receptor = { ampa = 0.5, slow = 0.5 }`, ``, `:60: receptor: missing from [[projection]]; the neurons of`},
		{`"w"`, `"-w"`, `:66: weight: a conductance is positive`},
		{`"w"`, `"1 mV"`, `:66: weight: this arrives at a conductance of population A, so give its peak in nS`},
		{`"w"`, `2`, `:66: weight: 2 has no unit; expected a conductance, such as "2 nS"`},
		{`"edges.csv"`, `[[0, 0, "-1 nS", "1 ms"]]`, `:73: weight: a conductance is positive`},
		{`weight = "w"`, `psp = "-1 mV"`, `:66: psp: the receptor ampa reverses 70 mV from rest`},
		{`weight = "w"`, "weight = 'w'\npsp = '1 mV'", `:67: psp: give weight or psp, not both`},
		{`"100 pA", `, `100, `, `no unit; expected a voltage, such as "100 mV", or a current, such as "100 pA"`},
		{`"100 pA", `, `"1 nS", `, `this arrives in population B as a current`},
		{`psp =`, "receptor = 'a'\npsp =", `:87: receptor: the neurons of population C have no named receptors`},
		{`sd = "1 nS"`, `sd = "1 mV"`, `:103: sd: this arrives at a conductance of population A, so give it in nS`},
		{`sd = "1 nS"`, `sigma = "1 mV"`, `:103: sigma: noise in a conductance takes sd`},
		{`mean = "100 pA"`, `mean = { uniform = ["1 mV", "100 pA"] }`, `one input cannot have both`},
	} {
		_, err := resolveText(strings.Replace(text, c[0], c[1], 1), filepath.Dir(version3))
		wantOneProblem(t, err, c[2])
	}
}

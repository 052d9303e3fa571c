package models

import (
	"strings"
	"testing"
)

func TestWhatUsersOfOtherSimulatorsType(t *testing.T) {
	const (
		neuron     = `reset = "0 mV"`
		population = `size = 10`
		projection = `delay = "1 ms"`
		input      = "kind = \"constant\"\nmean = \"22 mV\""
	)
	plus := func(old, line, want string) [3]string { return [3]string{old, old + "\n" + line, want} }
	for _, c := range [][3]string{
		{`"lif"`, `"iaf_cond_alpha"`, `:5: kind: "iaf_cond_alpha": a conductance is a receptor`},
		{`kind = "lif"`, `model = "iaf_cond_exp"`, `:5: model: "iaf_cond_exp": a conductance is a receptor`},
		{`"-g * J"`, `"6 nS"`, `:19: weight: this arrives in population exc as a current`},
		{`"-g * J"`, `"6*nsiemens"`, `a conductance is a receptor`},
		plus(neuron, `E_ex = "0 mV"`, `:11: E_ex: a conductance is a receptor`),
		{`tau_m = "20 ms"`, `g_L = "10 nS"`, `the leak is given as tau_m`},
		{`"lif"`, "\"AdEx\"\na = \"4 nS\"\nb = \"80 pA\"", `adaptation = [{ tau`},
		plus(neuron, `tau_w = "100 ms"`, `adaptation = [{ tau`),
		plus(neuron, `adaptation = { tau = "100 ms" }`, `adaptation = [{ tau`),
		{`"lif"`, `"izhikevich"`, `other equations for the voltage are not supported`},
		plus(projection, `synapse_model = "stdp_synapse"`, `"stdp_synapse": plasticity is not supported`),
		plus(projection, `plasticity = true`, `plasticity is not supported`),
		plus(projection, `U = 0.5`, `plasticity is not supported`),
		plus(projection, `A_plus = 0.01`, `plasticity is not supported`),
		plus(neuron, `g_ex = "6 nS"`, `a conductance is a receptor`),
		plus(neuron, `threshold_increment = "2 mV"`, `adaptation = [{ tau`),
		plus(neuron, `tau_theta = "20 ms"`, `adaptation = [{ tau`),
		plus(population, `shape = [10, 10]`, `space is not supported`),
		plus(projection, `sigma = "0.3 mm"`, `space is not supported`),
		plus(projection, `velocity = "0.3 m/s"`, `space is not supported`),
		plus(projection, `tau_rec = "800 ms"`, `plasticity is not supported`),
		plus(projection, `synapse_model = "static_synapse"`, `a synapse has only a weight and a delay`),
		{`"lif"`, `"iaf_psc_alpha"`, `a receptor with a rise time`},
		plus(neuron, `synapse = "alpha"`, `a receptor with a rise time`),
		{`"5 ms"`, `{ rise = "1 ms" }`, `a receptor with a rise time`},
		{`"5 ms"`, `{ excitatory = "1 ms", NMDA = "100 ms" }`, `a neuron lists its receptors`},
		plus(population, `positions = "grid"`, `space is not supported`),
		{`probability = 0.1`, `mask = { radius = 0.5 }`, `space is not supported`},
		{`probability = 0.1`, `probability = "0.1 * exp(-d / 2)"`, `no value depends on time or distance`},
		{`"1 ms"`, `"nest.random.normal(1.5, 0.5)"`, `a drawn value is written { normal`},
		{`probability = 0.1`, `outdegree = 3`, `a fixed outdegree is not supported`},
		{`probability = 0.1`, `rule = "all_to_all"`, `1 for all_to_all`},
		{`probability = 0.1`, "rule = \"fixed_indegree\"\nindegree = 2", `the wiring is one of the keys`},
		{`"constant"`, `"white"`, `kind = "gaussian", noise = "white"`},
		{`"constant"`, `"OU"`, `kind = "gaussian" and noise = "ou"`},
		{`"constant"`, "'gaussian'\nnoise = 'white'\nstd = '1 mV'", `white noise takes amplitude`},
		{`"constant"`, "'gaussian'\nnoise = 'ou'\ntau = '1 ms'\namplitude = '1 mV'", `belongs to noise = "white"`},
		{`"constant"`, "'gaussian'\nnoise = 'white'\ntau = '1 ms'\namplitude = '1 mV'", `belongs to noise = "ou"`},
		plus(population, `start = "1 s"`, `belongs to an [[input]], or to a [neuron.NAME]`),
		{`[parameters]`, "[simulation]\n[parameters]", `did you mean "run"?`},
		plus(projection, `allow_multapses = false`, `did you mean "multapses"?`),
		plus(projection, `allow_autapses = false`, `did you mean "autapses"?`),
		{`"lif"`, `"iaf_psc_delta"`, `kind = "lif" and tau_s = 0`},
		{`neuron = "cell"`, `neuron = "iaf_psc_exp"`, `there is no [neuron.iaf_psc_exp]; this is a [neuron.NAME] with`},
		{`tau_s =`, `tau_syn_ex =`, `tau_s = { excitatory =`},
		{`tau_s =`, `taui =`, `tau_s = { excitatory =`},
		{`threshold =`, `Vt =`, `did you mean "threshold"?`},
		plus(neuron, `I_e = "376 pA"`, `a steady current is an [[input]]`),
		{`"0 mV"`, `{ normal = ["0 mV", "1 mV"] }`, `:10: reset: a value that varies is not supported here`},
		{`"-g * J"`, `{ distribution = "lognormal", mu = 0, sigma = 1 }`, `{ lognormal = [mean, sd] }`},
		{`"-g * J"`, `{ exponential = ["J"] }`, `others are not supported`},
		{`"-g * J"`, `{ lognormal = [-1.5, 0.8] }`, `not those of its logarithm`},
		{input, "kind = \"poisson_generator\"\nrate = \"8 Hz\"", `Poisson spikes are an [[input]]`},
		{input, "kind = \"dc_generator\"\namplitude = \"8 pA\"", `kind = "constant" and a mean`},
		{input, "kind = \"noise_generator\"\nstd = \"8 pA\"", `noise = "white" and an amplitude`},
		{input, "kind = \"sinusoidal_poisson_generator\"\nfrequency = \"8 Hz\"", `a modulation, such as`},
		{input, "kind = \"spike_generator\"\nspike_times = [1, 2]", `replay`},
		plus(input, `duration = "10 ms"`, `give start and stop`),
		{`[parameters]`, "[run]\nseed = 1\n[parameters]", `give --seed`},
		{`[parameters]`, "[[monitor]]\n[parameters]", `always recorded`},

		// A typo keeps its suggestion, whatever its value.
		{`"lif"`, `"liff"`, `did you mean "lif"?`},
		{`name = "exc"`, "name = \"exc\"\ninitail = \"alpha\"", `did you mean "initial"?`},
		{`"5 ms"`, `{ excitatory = "1 ms", inhibtory = "2 ms" }`, `did you mean "inhibitory"?`},
		{`"5 ms"`, `{ excitatory = "1 ms", in = "2 ms" }`, `did you mean "inhibitory"?`},
		{`"-g * J"`, `{ log_normal = ["J", "J"] }`, `did you mean "lognormal"?`},
		plus(input, `stert = "10 ms"`, `did you mean "start"?`),
	} {
		_, err := resolveText(strings.Replace(small, c[0], c[1], 1), "")
		wantOneProblem(t, err, c[2])
	}
}

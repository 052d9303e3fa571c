package models

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/spikefield/spikefield/internal/suggest"
)

// synonyms are what other simulators and the paper call our keys.
var synonyms = map[string]string{
	"t_ref": "refractory", "tau_ref": "refractory", "tau_refrac": "refractory", "tau_rp": "refractory",
	"v_th": "threshold", "v_thresh": "threshold", "vt": "threshold", "theta": "threshold",
	"v_reset": "reset", "vr": "reset", "e_l": "rest", "el": "rest", "v_rest": "rest",
	"c_m": "capacitance", "cm": "capacitance", "v_m": "initial", "v_init": "initial", "tau_syn": "tau_s",
	"ex": "excitatory", "e": "excitatory", "in": "inhibitory", "i": "inhibitory",
	"dt": "step", "resolution": "step", "simtime": "duration", "t_sim": "duration",
	"n": "size", "p": "probability", "k": "indegree", "w": "weight", "j": "weight", "allow_autapses": "autapses",
	"allow_multapses": "multapses",
	"type":            "kind", "model": "kind", "source": "from", "pre": "from", "target": "to", "post": "to",
	"mu": "mean", "amplitude": "mean", "rates": "rate", "onset": "start", "end": "stop",
	"low": "min", "high": "max", "gaussian": "normal",
	"connection": "projection", "connections": "projection", "synapses": "projection", "synapse": "projection",
	"stimulus": "input", "simulation": "run", "std": "sd",
}

// foreignName matches the names that NEST, Brian or PyNN give to one feature, and
// holds our advice on it. Model files either lack the feature, or express it in a
// way that needs more than the renaming of a key.
type foreignName struct {
	in      string // the sections that its keys may stand in, as a pattern; empty for all
	keys    string // a pattern for whole keys, in lower case
	words   string // a pattern for a part of a value, such as the name of a neuron model
	instead string // the key that its writer has probably left out for it
	advice  string
}

const (
	adviceOnConductances = "a conductance is a receptor with a reversal potential, as in " +
		`receptor.ampa = { tau = "5 ms", reversal = "0 mV" }; a projection names it, and gives its weight in nS`

	adviceOnNegativeConductance = "a conductance is positive; it inhibits if its reversal potential is low"

	adviceOnMultapses  = "only indegree has this choice: total and edges may repeat a pair, and probability never does"
	adviceOnPlasticity = "plasticity is not supported; the nearest is a fixed weight, or an edge list of weights " +
		"that were learned elsewhere, but these lack the timescales of depression and facilitation"
	adviceOnSpace = "space is not supported; the nearest is several populations with a matrix of probabilities, " +
		"or an edge list that was drawn elsewhere"
	adviceOnFunctions = "functions other than sqrt are not supported, and no value depends on time or distance; " +
		"a drawn value is written { normal = [mean, sd] }, and an input switches with start and stop"
	adviceOnSpread = "a value that varies is not supported here, only for a neuron's initial, threshold and " +
		"tau_m, an input's mean, and a projection's weights and delays; " +
		"the nearest is several populations or inputs, each with its own value"
)

// foreignNames is searched in order, so that the "cond" of iaf_cond_alpha counts before its "alpha".
var foreignNames = []foreignName{
	{keys: `(conc_)?mg.*|magnesium.*|.*(gate|gating|block).*|voltage_dep.*`, words: `_bw_2001|wang_?2002|jahr`,
		advice: "NMDA's voltage gate is not supported; the nearest is a slow receptor whose weight is scaled by the " +
			"gate at a typical voltage, which keeps its decay but not its part in persistent activity"},
	{in: "^receptor$", keys: `e|e_?rev.*|e_syn|v_?rev.*`, instead: "reversal", advice: "this is called reversal"},
	{in: "^receptor$", keys: `(tau_?)?(decay|syn|s|d)`, instead: "tau", advice: "the time of the decay is called tau"},
	{in: "^receptor$", keys: `tau_?(rise|r)`, instead: "rise", advice: "this is called rise"},
	{in: "^adaptation$", keys: `a|b|tau_.+|q_.+|jump|increment`, instead: "tau",
		advice: "an entry has tau, and a current (AdEx's b) with an optional coupling (its a), or a threshold"},
	{keys: `receptors|receptor_type`, instead: "receptor", advice: "this is called receptor"},
	{keys: `[eg]_(ex|in|exc|inh|e|i|rev.*|syn.*|max|bar)|e[ei]|v_?rev.*|reversal.*|.*conductance.*|coba`,
		words: `cond|coba`, advice: adviceOnConductances},
	{in: "neuron", keys: `g_?l|g_leak`, instead: "tau_m",
		advice: "the leak is given as tau_m, which is the capacitance over the leak conductance"},
	{in: "neuron", keys: `a|b|tau_?w|tau_(a|th.*|v_?t)|.*(sfa|ahp).*|.*adapt.*|.*_(increment|jump)`,
		words:  `ad_?ex|aeif|adapt|sfa|^(gif|glif|a?mat2)|^alif`,
		advice: "adaptation is written " + adaptationExample + `; AdEx has kind = "eif", and GIF has kind = "glm"`},
	{in: "neuron", keys: `delta_?t|v_peak|slope|peak`, words: `^eif`,
		advice: `the exponential neuron has kind = "eif", with slope (Δ_T) and peak`},
	{in: "neuron", keys: `equations?|eqs`, words: `^qif|izhikevich|^hh|hodgkin`,
		advice: `other equations for the voltage are not supported; the nearest is kind = "eif" with adaptation`},
	{keys: `.*(stdp|plastic|tsodyks|learning|facilitat|depress).*|stp|tau_(rec|fac|plus|minus|pre|post)|on_post|w_?max`,
		words:  `stdp|plastic|tsodyks|^stp$|quantal|vogels|clopath`,
		advice: adviceOnPlasticity},
	{in: "projection", keys: `u(_?se)?|tau_?[df]|a_?(plus|minus|pre|post)|lambda|eta`, advice: adviceOnPlasticity},
	{keys: `(tau_)?(rise|decay).*|alpha`, words: `alpha|beta|bi_?exp|double_?exp`,
		advice: "an alpha or double-exponential shape is a receptor with a rise time, in place of tau_s, as in " +
			`receptor.ampa = { tau = "2 ms", rise = "0.5 ms" }; for the alpha shape the two are equal`},
	{keys: `.*(ampa|nmda|gaba|receptor).*`, words: `nmda|multisynapse`,
		advice: "a neuron lists its receptors in place of tau_s, as in " + receptorExample +
			`, and a projection or an input names one, as in receptor = "ampa"`},
	{keys: `positions?|extent|mask|kernel|edge_wrap|distance.*|radius|grid|layer|spa(ce|tial)|topology|geometry`,
		words: `spatial|distance`, instead: "probability", advice: adviceOnSpace},
	{in: "population|projection", keys: `shape|rows|columns|dimensions?|periodic|profile|width|(conduction_)?velocity`,
		advice: adviceOnSpace},
	{words: `^[\d.]+ ?[mµu]m$`, advice: adviceOnSpace},
	{keys: `.*gap.*|electrical`, words: `gap_?junction`,
		advice: "gap junctions are not supported; the nearest is a projection with a short delay"},
	{in: "neuron", keys: `tau_syn_(ex|in|e|i)|tau_?(e|i|ex|in|exc|inh)|tau_s_.+`, instead: "tau_s",
		advice: "the synaptic times are written " + twoTausExample + ", or as one time for both"},
	{in: "neuron|population", keys: `i_(e|ext|offset)|bias`,
		advice: `a steady current is an [[input]] with kind = "constant" and the current as its mean`},
	{in: "neuron", keys: `v_min|refractory_input`,
		advice: "this is not supported: the voltage has no lower bound, and it ignores input while it is refractory"},
	{keys: `out_?degree`, words: `outdegree`, instead: "probability",
		advice: "a fixed outdegree is not supported; the nearest is probability = outdegree / size of the target"},
	{in: "projection", keys: `rule|conn_spec|connector|condition|all_to_all|one_to_one`, instead: "probability",
		advice: "the wiring is one of the keys probability (pairwise_bernoulli; 1 for all_to_all), " +
			"indegree (fixed_indegree), total (fixed_total_number) and edges (any other, such as one_to_one)"},
	{in: "projection", keys: `syn_spec|synapse(_model)?|model|on_pre|tau_s(yn)?`,
		advice: "a synapse has only a weight and a delay; " +
			"its time constant is the tau_s, or a receptor, of the target's neuron"},
	{in: "input|neuron", keys: `frequency|phase|period|(rate|amplitude)_(times|values)|times`,
		words: `sinus|sine|^ac_|inhomogeneous|^step|timedarray|ramp|pulse`,
		advice: `give an input or a Poisson source a modulation, such as { sine = "10 Hz", depth = 0.2 } or ` +
			`{ table = [["1 s", 0], ["1.1 s", 1]] }`},
	{keys: `spike_times`, words: `spike_?(generator|source_?array|train)`,
		advice: `this is a [neuron.NAME] with kind = "replay", and spikes = "FILE" or [[0, "10 ms"], [1, "12 ms"]]`},
	{in: "input|neuron", keys: `duration|origin`, advice: "give start and stop, both from the start of the simulation"},
	{in: "population|projection", keys: `start|stop|rate`,
		advice: `this key belongs to an [[input]], or to a [neuron.NAME] with kind = "poisson"`},
	{words: `psc_delta|curr_delta|^delta$`, advice: `this is a [neuron.NAME] with kind = "lif" and tau_s = 0`},
	{words: `psc_exp|curr_exp|^iaf$`, advice: `this is a [neuron.NAME] with kind = "lif" and a tau_s above zero`},
	{words: `poisson_?(generator|group|input)|source_?poisson|parrot`,
		advice: `Poisson spikes are an [[input]] with kind = "poisson" if each target gets its own, ` +
			`or a population whose neuron has kind = "poisson" if targets share them`},
	{words: `^dc(_generator|source)?$`, advice: `this is an [[input]] with kind = "constant" and a mean`},
	{words: `noise_generator|^white|^noise$|noisycurrent`,
		advice: `this is an [[input]] with kind = "gaussian", noise = "white" and an amplitude`},
	{words: `^ou$|ornstein`, advice: `this is an [[input]] with kind = "gaussian" and noise = "ou"`},
	{in: "^(weight|psp|delay|initial|mean|threshold|tau_m)$",
		keys: `distribution|mean|mu|sigma|std|sd|exponential|gamma|binomial|poisson`,
		advice: "the distributions are { normal = [mean, sd] }, { lognormal = [mean, sd] } and " +
			"{ uniform = [low, high] }; others are not supported"},
	{in: "run|the file", keys: `(rng_)?seed|(local_num_)?threads`,
		advice: "this is no part of a model; give --seed or --threads to the command"},
	{keys: `record.*|.*monitors?|multimeter|voltmeter|spike_(recorder|detector)`,
		advice: "the spikes of all neurons are always recorded, and recording anything else is not supported"},
}

type foreignPatterns struct{ in, keys, words *regexp.Regexp }

// compiledForeignNames waits for the first faulty model, to keep the program's start quick.
var compiledForeignNames = sync.OnceValue(func() []foreignPatterns {
	patterns := make([]foreignPatterns, len(foreignNames))
	for i, f := range foreignNames {
		patterns[i] = foreignPatterns{
			regexp.MustCompile(f.in), regexp.MustCompile("^(" + f.keys + ")$"), regexp.MustCompile(f.words),
		}
	}
	return patterns
})

// foreignWord returns the entry for a value such as "iaf_cond_exp", or nil.
func foreignWord(word string) *foreignName {
	for i, patterns := range compiledForeignNames() {
		if foreignNames[i].words != "" && patterns.words.MatchString(strings.ToLower(word)) {
			return &foreignNames[i]
		}
	}
	return nil
}

// foreignKey returns the entry for a lower-case key in the section of that title, or nil.
func foreignKey(title, key string) *foreignName {
	sectionName, _, _ := strings.Cut(title, ".") // without a neuron type's own name
	for i, patterns := range compiledForeignNames() {
		if key != "" && patterns.in.MatchString(sectionName) && patterns.keys.MatchString(key) {
			return &foreignNames[i]
		}
	}
	return nil
}

// adviseOnKey explains an entry whose key is not among the allowed ones. It also
// returns the allowed key that the entry probably stands for, if any.
func adviseOnKey(title string, entry *node, allowed []string) (instead, advice string) {
	key := strings.ToLower(entry.key)
	foreign := foreignKey(title, key)
	if slices.Contains(allowed, synonyms[key]) {
		key = synonyms[key]
	}
	instead = suggest.Closest(key, allowed)
	// Advise on the value if it names a feature, as in synapse_model = "stdp_synapse", unless the key is a mere typo.
	if byValue := foreignWord(entry.text); byValue != nil && (foreign != nil || instead == "" || key == "kind") {
		return cmp.Or(instead, byValue.instead), fmt.Sprintf("%q: %s", entry.text, byValue.advice)
	}
	if foreign != nil {
		return foreign.instead, foreign.advice
	}
	return instead, fmt.Sprintf("unknown key in %s; %s", title, suggest.Hint(key, allowed))
}

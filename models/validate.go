package models

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Validate checks a model that was built or changed in Go by the rules that a
// model file must meet. The error, an [*Error], names fields by their keys in
// a model file.
func (m *Model) Validate() error {
	var problems []Problem
	at := func(section string, index int) fault {
		return func(key, format string, args ...any) {
			field := section + ": " + key
			if index >= 0 {
				field = fmt.Sprintf("%s %d: %s", section, index, key)
			}
			if n := len(problems); n < maxProblems && (n == 0 || problems[n-1].Field != field) {
				problems = append(problems, Problem{Field: field, Message: fmt.Sprintf(format, args...)})
			}
		}
	}
	m.Run.check(at("run", -1))
	if n := len(m.Populations); n == 0 || n > maxPopulations {
		at("model", -1)("population", "a model has from 1 to %d populations, not %d", maxPopulations, n)
	}
	if max(len(m.Projections), len(m.Inputs)) > maxProjections {
		at("model", -1)("projection", "a model has at most %d projections, and as many inputs", maxProjections)
	}
	names, total, signals := map[string]int{}, 0, signalTimes{}
	for i := range m.Populations {
		p, report := &m.Populations[i], at("population", i)
		p.check(names, &total, report)
		p.Neuron.check(report)
		p.Neuron.Initial.check("initial", voltage, p.Size, report)
		p.Neuron.checkSize(p.Size, report)
		p.Neuron.checkSource(report)
		signals.check(p.Neuron.Modulation, report)
		names[p.Name] = i
	}
	exists := func(key string, population int, report fault) bool {
		if !m.hasPopulation(population) {
			report(key, "there is no population %d", population)
			return false
		}
		return true
	}
	for i := range m.Projections {
		p, report := &m.Projections[i], at("projection", i)
		if exists("from", p.From, report) && exists("to", p.To, report) && m.checkTarget(p.To, report) {
			m.checkProjection(p, report)
		}
	}
	for i := range m.Inputs {
		input, report := &m.Inputs[i], at("input", i)
		if exists("to", input.To, report) && m.checkTarget(input.To, report) {
			m.checkInput(input, report)
			input.Modulation.check(m.unsigned(input), report)
			signals.check(input.Modulation, report)
		}
	}
	if problems != nil {
		return &Error{problems}
	}
	return nil
}

// fault reports a problem with a key. Its methods check one number and return
// whether it passed.
type fault func(key, format string, args ...any)

// within reports the faults of one entry of a list at the list's key.
func (report fault) within(list string, index int) fault {
	return func(key, format string, args ...any) {
		report(list, "entry %d: %s: %s", index+1, key, fmt.Sprintf(format, args...))
	}
}

// maxMagnitude bounds every number, in seconds, hertz or millivolts, so that
// no product of a few of them overflows.
const maxMagnitude = 1e12

func (report fault) finite(key string, x float64, dim dimension) bool {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		report(key, "%v is not a finite number", x)
	} else if math.Abs(x) > maxMagnitude {
		report(key, "%s is too large", amount{x, dim})
	}
	return math.Abs(x) <= maxMagnitude
}

func (report fault) positive(key string, x float64, dim dimension) bool {
	if x <= 0 {
		report(key, "must be above zero, not %s", amount{x, dim})
	} else if x < 1/maxMagnitude {
		report(key, "%s is too small", amount{x, dim})
	}
	return report.finite(key, x, dim) && x >= 1/maxMagnitude
}

func (report fault) notNegative(key string, x float64, dim dimension) bool {
	if x < 0 {
		report(key, "must be zero or more, not %s", amount{x, dim})
	}
	return report.finite(key, x, dim) && x >= 0
}

func (report fault) probability(key string, p float64) bool {
	ok := p >= 0 && p <= 1
	if !ok {
		report(key, "a probability lies between 0 and 1, not at %v", p)
	}
	return ok
}

func (r *Run) check(report fault) {
	ok := report.positive("duration", r.Duration, duration)
	ok = report.notNegative("warmup", r.Warmup, duration) && ok
	if report.positive("step", r.Step, duration) && ok {
		if (r.Duration+r.Warmup)/r.Step > maxSteps {
			report("duration", "the run has more than %g steps of %s", maxSteps, amount{r.Step, duration})
		} else if r.Duration < r.Step && r.Timing == Grid {
			report("duration", "%s is shorter than the step, %s", amount{r.Duration, duration},
				amount{r.Step, duration})
		}
	}
	if r.Timing != Grid && r.Timing != Exact {
		report("timing", "expected %q or %q, not %q", Grid, Exact, r.Timing)
	}
	if r.Realizations < 0 || r.Realizations > maxRealizations {
		report("realizations", "must be from 1 to %d", maxRealizations)
	}
}

// check checks a population's name against the earlier ones, and adds its size to total.
func (p *Population) check(earlier map[string]int, total *int, report fault) {
	const maxName = 100
	if _, taken := earlier[p.Name]; taken {
		report("name", "another population is called %q already", p.Name)
	} else if p.Name == "" || p.Name != strings.TrimSpace(p.Name) || len(p.Name) > maxName ||
		!utf8.ValidString(p.Name) || strings.ContainsFunc(p.Name, unicode.IsControl) {
		report("name", "a name has 1 to %d printable characters, and no space at its ends", maxName)
	}
	if p.Size < 1 {
		report("size", "a population has at least one neuron")
	} else if p.Size > maxNeurons-*total {
		report("size", "the model has more than %d neurons, which is the limit", maxNeurons)
	} else {
		*total += p.Size
	}
}

func (n *Neuron) check(report fault) {
	d := n.Kind.description()
	if d == nil {
		var kinds []string
		for _, d := range descriptions {
			kinds = append(kinds, strconv.Quote(string(d.kind)))
		}
		last := len(kinds) - 1
		report("kind", "expected %s or %s, not %q", strings.Join(kinds[:last], ", "), kinds[last], n.Kind)
		return
	}
	if n.Has(TakesInput) {
		n.checkMembrane(report)
	}
	d.check(n, report)
}

// checkSource checks the fields that only one kind of source has, which reading never gives to another kind.
func (n *Neuron) checkSource(report fault) {
	d := n.Kind.description()
	if d == nil {
		return
	}
	if n.Modulation != nil && !slices.Contains(d.keys, "modulation") {
		report("modulation", "only an input or a Poisson source has one, and this neuron is of kind %q", n.Kind)
	}
	if n.Spikes != nil && !slices.Contains(d.keys, "spikes") {
		report("spikes", "only a replay has them, and this neuron is of kind %q", n.Kind)
	}
	n.Modulation.check("a rate", report)
}

func (n *Neuron) checkMembrane(report fault) {
	if n.DrawnTauM.checkDrawn("tau_m", n.TauM, duration, report) && n.DrawnTauM.reach() <= 0 {
		report("tau_m", "it can be as low as %.6g ms, but must be above zero; give it a higher min or lower end",
			1e3*n.DrawnTauM.reach())
	}
	n.DrawnThreshold.checkDrawn("threshold", n.Threshold, voltage, report)
	report.positive("tau_m", n.TauM, duration)
	report.finite("threshold", n.Threshold, voltage)
	report.finite("rest", n.Rest, voltage)
	n.checkReceptors(report)
	report.notNegative("refractory", n.Refractory, duration)
	report.finite("reset", n.Reset, voltage)
	report.notNegative("capacitance", n.Capacitance, capacitance)
	n.checkAdaptation(report)
	for _, a := range n.Adaptation {
		n.checkAsCurrent("adaptation", a.AsCurrent, report)
	}
}

func (n *Neuron) checkAsCurrent(key string, asCurrent bool, report fault) {
	if asCurrent && (n.Capacitance == 0 || n.DrawnTauM.Kind == Fixed) {
		report(key, "this counts as a current, for which the neuron needs a capacitance and a drawn tau_m")
	}
}

// checkDrawn reports whether v is a valid distribution or list, with the given typical value.
func (v *Value) checkDrawn(key string, typical float64, dim dimension, report fault) bool {
	if v.Kind == Fixed || !v.check(key, dim, unknownSize, report) {
		return false
	}
	if want := v.typical(); v.Kind == Each && len(v.Values) == 0 {
		report(key, "each has no values")
	} else if !(math.Abs(typical-want) <= 1e-9*math.Abs(want)) {
		report(key, "is %s, but the typical value of those that are drawn is %s",
			amount{typical, dim}, amount{want, dim})
	}
	return true
}

// checkSize checks the constants that are listed for each of size neurons.
func (n *Neuron) checkSize(size int, report fault) {
	n.DrawnThreshold.check("threshold", voltage, size, report)
	n.DrawnTauM.check("tau_m", duration, size, report)
	n.Spikes.checkSize(size, report)
}

func (k Kinetics) check(report fault) bool {
	if !report.notNegative("tau_s", k.Excitatory, duration) || !report.notNegative("tau_s", k.Inhibitory, duration) {
		return false
	}
	if k.Split() && k.Fastest() == 0 {
		report("tau_s", "the two times are both zero or both above zero, since a neuron takes either jumps of its "+
			"voltage or currents; a short time, such as 0.1 ms, comes nearest to zero")
		return false
	}
	return k.Instantaneous() || report.positive("tau_s", k.Fastest(), duration)
}

func (s Span) check(report fault) {
	ok := report.notNegative("start", s.Start, duration)
	if report.notNegative("stop", s.Stop, duration) && ok && s.End() <= s.Start {
		report("stop", "%s must come after the start, %s; both count from the start of the simulation",
			amount{s.Stop, duration}, amount{s.Start, duration})
	}
}

// Sizes for Value.check that are not a number of neurons.
const (
	unknownSize = -1
	perSynapse  = -2
)

// check reports whether v is a valid value for size neurons.
func (v *Value) check(key string, dim dimension, size int, report fault) bool {
	// Values outside the limits are drawn again, which must end soon.
	const leastShare = 1e-3
	switch v.Kind {
	case Fixed:
		return report.finite(key, v.Mean, dim)
	case Uniform:
		if !report.finite(key, v.Min, dim) || !report.finite(key, v.Max, dim) {
			return false
		}
		if v.Min <= v.Max {
			return true
		}
		report(key, "a uniform distribution takes its lower end first")
	case Normal, LogNormal:
		if !report.finite(key, v.Mean, dim) || !report.finite(key, v.SD, dim) || !report.finite(key, v.Shift, dim) {
			return false
		}
		switch low, high := v.limits(); {
		case v.SD < 0:
			report(key, "a standard deviation must be above zero, not %s", amount{v.SD, dim})
		case v.Kind == LogNormal && !(v.SD < maxMagnitude*math.Abs(v.Mean-v.Shift)):
			report(key, "a lognormal distribution lies on one side of zero, or of its shift, so its mean cannot "+
				"be there; give the mean and standard deviation of the value itself, not of its logarithm")
		case v.SD > 0 && v.shareWithinLimits() >= leastShare:
			return true
		default:
			report(key, "almost none of this distribution lies between its limits, %s and %s",
				amount{low, dim}, amount{high, dim})
		}
	case Each:
		if size == perSynapse {
			report(key, "each is for neurons; an edge list gives each synapse its own values")
			return false
		}
		if size > 0 && len(v.Values) != size {
			report(key, "each has %d values for %d neurons", len(v.Values), size)
			return false
		}
		for _, x := range v.Values {
			if !report.finite(key, x, dim) {
				return false
			}
		}
		return true
	default:
		report(key, "%d is no kind of value", v.Kind)
	}
	return false
}

func (m *Model) size(population int) int {
	if population == unknown || m.Populations[population].Size < 1 {
		return unknownSize
	}
	return m.Populations[population].Size
}

// kinetics returns those of a population, which may be unknown.
func (m *Model) kinetics(population int) Kinetics {
	if population == unknown {
		return Kinetics{}
	}
	return m.Populations[population].Neuron.Kinetics()
}

// checkTarget reports whether a population can receive a projection or an input.
func (m *Model) checkTarget(population int, report fault) bool {
	if population == unknown || !m.Populations[population].Neuron.isSource() {
		return true
	}
	report("to", "population %s holds sources, which fire on their own and take no input",
		m.Populations[population].Name)
	return false
}

func (m *Model) checkProjection(p *Projection, report fault) {
	sources := m.size(p.From)
	if sources > 0 && p.NoAutapses && p.From == p.To {
		sources--
	}
	m.checkShares(p.To, p.Shares, report)
	if p.Multapses && p.Rule != FixedIndegree {
		report("multapses", adviceOnMultapses)
	}
	switch p.Rule {
	case Bernoulli:
		report.probability("probability", p.Probability)
	case FixedIndegree:
		if p.Indegree < 0 {
			report("indegree", "must be zero or more, not %d", p.Indegree)
		} else if sources != unknownSize && p.Indegree > sources && (!p.Multapses || sources == 0) {
			report("indegree", "%d is more than the %d neurons that %s offers as sources", p.Indegree, sources,
				m.Populations[p.From].Name)
		} else if float64(p.Indegree)*float64(m.size(p.To)) > maxSynapses && p.Multapses {
			report("indegree", "%d makes more than %g synapses", p.Indegree, maxSynapses)
		}
	case FixedTotal:
		if p.Total < 0 || p.Total > maxSynapses {
			report("total", "must be from 0 to %g, not %d", maxSynapses, p.Total)
		} else if sources == 0 && p.Total > 0 {
			report("total", "a single neuron without autapses has nothing to connect to")
		}
	case EdgeList:
		var extremes edgeExtremes
		for i, e := range p.Edges {
			extremes.add(e, i)
		}
		m.checkEdges(p, &extremes,
			func(i int, key, message string) { report("edges", "edge %d: %s: %s", i, key, message) })
		return
	default:
		report("rule", "%q is no wiring rule", p.Rule)
	}
	valid := p.Weight.check("weight", voltage, perSynapse, report)
	if least, _ := p.Weight.Bounds(); valid && least < 0 && m.conducts(p.To, p.Shares) {
		report("weight", adviceOnNegativeConductance)
	} else if valid && p.Weight.hasBothSigns() && !m.kinetics(p.To).Split() {
		report("weight", "a drawn weight keeps its sign, but this one can take both; "+
			"give it a min or max of zero, or use two projections")
	}
	if p.Delay.check("delay", duration, perSynapse, report) {
		least, _ := p.Delay.Bounds()
		if message := m.Run.delayFault(least); message != "" && p.Delay.Kind == Fixed {
			report("delay", "%s", message)
		} else if message != "" {
			report("delay", "its lower limit: %s", message)
		}
	}
}

// delayFault says what is wrong with a delay, if anything.
func (r *Run) delayFault(delay float64) string {
	switch {
	case delay <= 0:
		return fmt.Sprintf("%s is not above zero; without a delay, "+
			"spikes at one instant could cause each other and have no order", amount{delay, duration})
	case r.Timing == Grid && delay < r.Step/2:
		return fmt.Sprintf(
			"%s is under half a step of %s, so the grid would round it to zero; use a smaller step or exact timing",
			amount{delay, duration}, amount{r.Step, duration})
	}
	return ""
}

func (m *Model) checkInput(input *Input, report fault) {
	input.Active.check(report)
	if input.Kind != Constant || input.Shares != nil {
		m.checkShares(input.To, input.Shares, report)
	}
	if input.To != unknown {
		input.checkOnto(&m.Populations[input.To].Neuron, report)
	}
	switch input.Kind {
	case Constant:
		input.Mean.check("mean", voltage, m.size(input.To), report)
	case Poisson:
		if input.Sources < 0 || input.Sources > maxNeurons {
			report("sources", "must be from 0 to %d, not %d", maxNeurons, input.Sources)
		}
		report.notNegative("rate", input.Rate, frequency)
		report.finite("weight", input.Weight, voltage)
	case Gaussian:
		input.Mean.check("mean", voltage, m.size(input.To), report)
		input.Noise.check(report)
	default:
		report("kind", "expected %q, %q or %q, not %q", Constant, Poisson, Gaussian, input.Kind)
	}
}

func (in *Input) checkOnto(target *Neuron, report fault) {
	target.checkAsCurrent("mean", in.AsCurrent, report)
	switch {
	case !in.Conducts(target):
	case in.Kind == Poisson && in.Weight < 0:
		report("weight", adviceOnNegativeConductance)
	case in.Kind != Poisson && in.Mean.typical() < 0:
		report("mean", adviceOnNegativeConductance)
	case in.Kind == Gaussian && in.Noise.Kind == Tabulated:
		report("spectrum", "a spectrum is in mV²/Hz, so it needs receptors without a reversal potential")
	}
}

func (n *Noise) check(report fault) {
	switch n.Kind {
	case White:
		report.notNegative("amplitude", n.SD, voltage)
		report.positive("tau", n.Tau, duration)
	case OrnsteinUhlenbeck:
		report.notNegative("sd", n.SD, voltage)
		report.positive("tau", n.Tau, duration)
	case GammaTrains:
		report.notNegative("gain", n.Gain, gain)
		report.notNegative("rate", n.Rate, frequency)
		report.positive("cv", n.CV, number)
	case Tabulated:
		if len(n.Frequencies) == 0 || len(n.Frequencies) != len(n.Density) {
			report("spectrum", "a spectrum needs at least one frequency, and a density for each")
			return
		}
		for i := range n.Frequencies {
			if message := n.rowFault(i); message != "" {
				report("spectrum", "row %d: %s", i+1, message)
				return
			}
		}
	default:
		report("noise", "expected %q, %q, %q or %q, not %q", White, OrnsteinUhlenbeck, GammaTrains, Tabulated, n.Kind)
	}
}

// rowFault says what is wrong with a row of a tabulated spectrum, if anything.
func (n *Noise) rowFault(i int) string {
	switch f, s := n.Frequencies[i], n.Density[i]; {
	case !(f >= 0 && f <= maxMagnitude):
		return fmt.Sprintf("the frequency is %v Hz; list a spectrum from 0 Hz up, as it is the same at −f", f)
	case i > 0 && f <= n.Frequencies[i-1]:
		return fmt.Sprintf("the frequencies must increase, but %v Hz follows %v Hz", f, n.Frequencies[i-1])
	case !(s >= 0 && s <= maxMagnitude):
		return fmt.Sprintf("a spectral density lies between 0 and %g mV²/Hz, not at %v", maxMagnitude, s)
	}
	return ""
}

package dataset

import "github.com/spikefield/spikefield/internal/table"

// describeFiles writes the README's rows for the tables beside the spikes.
func (d *Dataset) describeFiles(line func(format string, args ...any)) {
	if d.settings.Points != "" {
		line("| ´%s´ | The sets of parameters, in the units of the manifest |", pointsName)
	}
	if d.settings.NoSpikes {
		return
	}
	line("| ´%s/*.neurons.feather´ | The labels of each recorded neuron; see below |", spikesName)
	if d.settings.listsSynapses() {
		line("| ´%s/pP-rR.synapses.feather´ | The synapses among the recorded neurons. ´source´ and ´target´ are "+
			"numbered as in the spike file. ´weight_mV´ is J, the area under the current over τ_m; a conductance has "+
			"´weight_nS´ instead. ´psp_mV´ is the peak of the potential that one spike gives at rest. "+
			"´delay_s´ is the delay as simulated. |", spikesName)
	}
}

// describeLabels writes the README's section on the curves, or on how far the labels of single neurons hold.
func (d *Dataset) describeLabels(line func(format string, args ...any)) {
	if d.settings.NoSpikes {
		line("\n## The curves\n\nNo spikes were kept. Each curve is a list in a column of the manifest, with a value")
		line("for each bin or share. A value is null where the recording is too short for it.\n")
		line("| Column | Given at | Values |\n|---|---|---|")
		for _, k := range keptCurves {
			line("| ´%s´ | %s | ´%s´ |", k.name, k.axis, table.AppendList(nil, k.points))
		}
		return
	}
	t := d.settings.Tolerances
	line(`
## The labels of single neurons

| Column | What it is | How far to trust it |
|---|---|---|
| ´predicted_rate_hz´ | The long-run rate that the theory gives this neuron in this very wiring | `+
		`It has no noise. The manifest's ´neurons_rate_error´ tells how far the labels miss in each population. |
| ´predicted_tau_fit_ms´ | The decay time of an exponential, fitted to the neuron's predicted autocorrelation `+
		`from 10 ms to 2 s | Without a mark, expect it within 15%%. It is null if no exponential describes the curve. `+
		`In a LIF neuron it is mostly the recovery from a spike. |
| ´measured_rate_hz´ | The neuron's spikes over the recorded time | `+
		`Exact for this file. As a long-run rate it has counting noise. |
| ´measured_tau_fit_ms´, ´stderr_tau_fit_ms´ | The same fit to the neuron's own spikes | `+
		`Null unless the spikes give it to within 50%%. In a short recording, those that pass are biased. |

**Use a predicted label only if the neuron's ´doubted´ does not list it**, as ´%s´ or ´%s´.
Its ´warnings´ says why, with the kinds of the theory's warnings and these:

| Mark | Meaning |
|---|---|
| ´%s´ | This simulation contradicts the labels: the mean rate by over %.3g%%, `+
		`the single rates by over %.3g%% of it, or the timescale by over %.3g%% |
| ´%s´ | The neuron's mean input reaches its threshold, where the closure does not hold |
| ´%s´ | There are no predicted labels, and the manifest's ´neurons_reason´ says why |

A short recording can contradict little. The labels come from the analytic closure in ´neurons_closure´.`,
		"rate_hz", "tau_fit_ms", markDiffers, 100*t.Rate, 100*t.Other, 100*timescaleTolerance,
		markAboveThreshold, markUnlabelled)
}

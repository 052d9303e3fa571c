package dataset

import (
	"fmt"
	"html"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/shell"
)

// readme depends on the settings alone, so that it is the same however the
// dataset was made.
func (d *Dataset) readme() string {
	var b strings.Builder
	s, run := &d.settings, d.plan.Base.Run
	line := func(format string, args ...any) {
		b.WriteString(strings.ReplaceAll(fmt.Sprintf(format, args...), "´", "`") + "\n")
	}
	line("# Simulated spikes: %s\n", escapeMarkup(s.Model))
	line("Made by %s from the model in ´%s´. Sets of parameters: %d. Networks for each: %d.",
		s.Program, modelName, d.plan.Points, s.Realizations)
	line("Unless varied, the recording lasts %g s after a warm-up of %g s, with %s timing.\n",
		run.Duration, run.Warmup, run.Timing)
	if s.Trials > 1 {
		line("Each network was run in %d trials, with the same wiring and static inputs,", s.Trials)
		line("and new initial states and noise. The trials of one network are not independent networks.\n")
	}

	line("## Files\n\nThe ´.arrow´ files are Arrow IPC (Feather 2).")
	line("Neurons count from 0, through the populations in order.\n")
	line("| File | Columns |\n|---|---|")
	line("| ´%s´, ´%s´ | Below. One row for each simulation and population. |", manifestName, manifestCSVName)
	if !s.NoSpikes {
		line("| ´%s/pP-rR.arrow´ | ´time_s´ (seconds from the start of the simulation), ´neuron´, ´population´. "+
			"The metadata has the window and the recorded neurons. |", spikesName)
	}
	if s.Trials > 1 && !s.NoSpikes {
		line("| ´%s/pP-rR-tT.arrow´ | The same for trial T, from 2 on |", spikesName)
	}
	if len(s.Trace) > 0 {
		line("| ´%s/*.traces.arrow´ | ´time_s´, ´neuron´, ´voltage_mV´ (above rest; null for Poisson sources), "+
			"´intensity_hz´ (null for LIF neurons) |", spikesName)
	}
	if s.Signals {
		line("| ´%s/*.signals.arrow´ | ´time_s´ (the end of a step), and ´signal_N´: the mean over the step of "+
			"the random signal N, which has the variance 1 |", spikesName)
	}
	d.describeFiles(line)
	if s.Wiring {
		line("| ´%s/pP-rR.wiring/edges-*´ | ´source´ and ´target´ (from 0 within their populations), "+
			"´weight_mV´, ´delay_s´ |", spikesName)
	}

	line("\n## The manifest\n\nThe ´measured_´ values are those of this very simulation.")
	line("A ´predicted_´ value is a sound label only where its verdict is ´agrees´: the 95%% interval of the")
	line("difference then lies within %.3g%% for the rate, and %.3g%% for the other numbers.",
		100*s.Tolerances.Rate, 100*s.Tolerances.Other)
	line("The column ´doubted´ lists the predicted statistics that a warning of the theory puts in doubt.")
	line("An undefined number is null in Arrow, and empty in CSV.\n\n| Column | Unit | Meaning |\n|---|---|---|")
	for _, f := range d.fields {
		line("| ´%s´ | %s | %s |", f.Name, f.Unit, f.Meaning)
	}

	d.describeLabels(line)

	line("\n## Checking it, and making it again\n\nIn this folder, with the same release of spikefield:\n")
	again := strings.ReplaceAll(shell.Join(d.command()), "\n", " ")
	fmt.Fprintf(&b, "    spikefield dataset --verify .\n    %s\n", again)
	for _, name := range slices.Sorted(maps.Keys(s.SideFiles)) {
		line("\nThe model needs the file %s, with SHA-256 ´%s´.", escapeMarkup(name), s.SideFiles[name])
	}
	return b.String()
}

var markup = strings.NewReplacer("\n", " ", "\r", " ", "´", "'", `\`, `\\`, "`", "\\`", "[", `\[`, "*", `\*`)

// escapeMarkup keeps a user's text from becoming Markdown or HTML.
func escapeMarkup(text string) string { return markup.Replace(html.EscapeString(text)) }

func (d *Dataset) command() []string {
	s := &d.settings
	words := []string{"spikefield", "dataset", modelName}
	add := func(given bool, flag ...string) {
		if given {
			words = append(words, flag...)
		}
	}
	for _, axis := range s.Vary {
		add(true, "--vary", axis)
	}
	defaults, _ := compare.Tolerances{}.Resolve() // which are valid
	add(s.Points != "", "--points", pointsName)
	add(s.NoSpikes, "--no-spikes")
	add(s.Random > 0, "--random", strconv.Itoa(s.Random))
	add(true, "--realizations", strconv.Itoa(s.Realizations), "--seed", fmt.Sprint(s.Seed))
	add(s.Trials > 1, "--trials", strconv.Itoa(s.Trials))
	add(s.Closure != d.plan.DefaultClosure(), "--closure", string(s.Closure))
	add(s.Effort > 0, "--effort", fmt.Sprint(s.Effort))
	add(s.Tolerances.Rate != defaults.Rate, "--rate-tolerance", formatTolerance(s.Tolerances.Rate))
	add(s.Tolerances.Other != defaults.Other, "--tolerance", formatTolerance(s.Tolerances.Other))
	add(s.Tolerances.Distance != defaults.Distance, "--curve-tolerance", formatTolerance(s.Tolerances.Distance))
	add(s.Sample > 0, "--sample", strconv.Itoa(s.Sample))
	add(len(s.Trace) > 0, "--trace", ranges(s.Trace))
	add(s.Signals, "--signals")
	add(s.Wiring, "--wiring")
	add(s.Synapses, "--synapses")
	add(s.Compress, "--compress")
	return append(words, "-o", "../again")
}

// formatTolerance spells a tolerance as its flag takes it, which is in percent above 1.
func formatTolerance(x float64) string {
	if x > 1 {
		return fmt.Sprintf("%.12g%%", 100*x)
	}
	return fmt.Sprint(x)
}

// ranges spells ascending numbers as "0-9,15".
func ranges(numbers []uint32) string {
	var parts []string
	for len(numbers) > 0 {
		n, part := 1, fmt.Sprint(numbers[0])
		for n < len(numbers) && numbers[n] == numbers[n-1]+1 {
			n++
		}
		if n > 1 {
			part += fmt.Sprintf("-%d", numbers[n-1])
		}
		parts, numbers = append(parts, part), numbers[n:]
	}
	return strings.Join(parts, ",")
}

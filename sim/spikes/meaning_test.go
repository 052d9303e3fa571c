package spikes

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// drawn is a spike of the files below. Its time is a whole number of microseconds.
type drawn struct {
	ms     float64
	neuron int
}

// draw returns spikes at random times, in their order. Each neuron has exactly rate × seconds of them, and the
// last lies at the end, so that the inferred window is the true one.
func draw(seed uint64, neurons int, seconds, rate float64) (spikes []drawn) {
	random := rand.New(rand.NewPCG(seed, 5))
	for i := range neurons * int(math.Round(seconds*rate)) {
		spikes = append(spikes, drawn{float64(1+random.IntN(int(seconds*1e6))) / 1000, i % neurons})
	}
	slices.SortFunc(spikes, func(a, b drawn) int { return cmp.Compare(a.ms, b.ms) })
	spikes[len(spikes)-1].ms = 1000 * seconds
	return spikes
}

// lines writes a line for each spike. The format takes the neuron from 0 and from 1; the time in ms, in s, in whole
// ms and in steps of 0.1 ms; and then what more returns.
func lines(spikes []drawn, format string, more ...func(drawn) any) string {
	var b strings.Builder
	for _, s := range spikes {
		values := []any{s.neuron, s.neuron + 1, s.ms, s.ms / 1000, int(math.Ceil(s.ms)), int(math.Ceil(10 * s.ms))}
		for _, value := range more {
			values = append(values, value(s))
		}
		fmt.Fprintf(&b, format+"\n", values...)
	}
	return b.String()
}

func repeat(n int, text func(k int) string) (all string) {
	for k := range n {
		all += text(k)
	}
	return all
}

// ordinaryFiles returns files as programs and people write them, by name.
func ordinaryFiles() map[string]string {
	const (
		table = "neuron,time_ms\n"
		row   = "%[1]d,%.3[3]f"
		nest3 = "# NEST version: 3.9.0\n# RecordingBackendASCII version: 2\nsender\ttime_ms"
	)
	base := draw(1, 40, 2, 8)
	only := func(keep func(drawn) bool) []drawn {
		return slices.DeleteFunc(slices.Clone(base), func(s drawn) bool { return !keep(s) })
	}
	byNeuron := inTrains(base)
	trial := func(k int) []drawn { return draw(uint64(10+k), 30, 1, 6) }
	trials := func(number func(k int) int, start, stretch func(k int) float64) string {
		return repeat(5, func(k int) string {
			return lines(trial(k), fmt.Sprint(number(k), ",%[1]d,%.3[7]f"),
				func(s drawn) any { return start(k) + s.ms*stretch(k) })
		})
	}
	from1 := func(k int) int { return k + 1 }
	times := func(x float64) func(int) float64 { return func(k int) float64 { return x * float64(k) } }
	one := func(int) float64 { return 1 }
	train := func(n int) string {
		return strings.ReplaceAll(lines(only(func(s drawn) bool { return s.neuron == n }), "%.3[3]f"), "\n", " ") + "\n"
	}
	meter := repeat(300, func(k int) string { return fmt.Sprintf("%d\t%d.000\t0.%d1\n", k%5+1, k/5*20, k) })
	random := rand.New(rand.NewPCG(2, 3))
	files := map[string]string{
		"E.csv": table + lines(base, row), "I.csv": table + lines(draw(2, 10, 2, 20), row), "silent.csv": table,
		"odd.csv":    table + lines(only(func(s drawn) bool { return s.neuron%2 == 1 }), row),
		"even.csv":   table + lines(only(func(s drawn) bool { return s.neuron%2 == 0 }), row),
		"early.csv":  table + lines(only(func(s drawn) bool { return s.ms < 1000 }), row),
		"late.csv":   table + lines(only(func(s drawn) bool { return s.ms >= 1000 }), row),
		"joined.csv": repeat(3, func(k int) string { return table + lines(trial(k), row) }),

		"trials.csv":  "trial," + table + trials(from1, times(0), one),
		"session.csv": "session," + table + trials(from1, times(0), one),
		"gaps.csv":    "trial," + table + trials(func(k int) int { return 2 * k }, times(0), one),
		"clock.csv":   "trial," + table + trials(from1, times(1000), one),
		"pauses.csv":  "trial," + table + trials(from1, times(1500), one),
		"unequal.csv": "trial," + table + trials(from1, times(0), func(k int) float64 { return float64(1 + k/4) }),
		"blocks.csv": "block,trial," + table +
			repeat(4, func(k int) string { return lines(trial(k), fmt.Sprint(k/2, ",", k%2, ",", row)) }),
		"stimulus.csv": "stimulus,trial," + table +
			repeat(4, func(k int) string { return lines(trial(k), fmt.Sprint(k%2, ",", k, ",", row)) }),
		"sparse.csv": "trial," + table + "1,0,1\n1,0,700\n2,0,300\n4,0,100\n4,0,1000\n",

		"shanks.csv": "shank,cluster,time_s\n" + lines(base, "%[7]d,%[8]d,%.6[4]f",
			func(s drawn) any { return s.neuron / 8 }, func(s drawn) any { return s.neuron % 8 }),
		"channels.csv": "channel,unit,time_s\n" + lines(base, "%[7]d,%[8]d,%.6[4]f",
			func(s drawn) any { return s.neuron / 8 }, func(s drawn) any { return s.neuron % 8 }),
		"harmless.csv": "row,layer,epoch,second,amplitude,size," + table +
			lines(base, "%[7]d,%[8]d,%[9]d,%[10]d,%[11]d,%.3[12]f,"+row,
				func(s drawn) any { return int(s.ms * 1000) }, func(s drawn) any { return s.neuron % 3 },
				func(s drawn) any { return int(s.ms/400) % 2 }, func(s drawn) any { return int(s.ms / 12) },
				func(drawn) any { return random.IntN(9) }, func(drawn) any { return random.Float64() }),
		"row-numbers.csv": "index,time_ms\n" + repeat(50, func(k int) string { return fmt.Sprintf("%d,%d.5\n", k, k) }),
		"german.csv":      "Zeit,Art,Zelle\n" + lines(base, "%.3[3]f,E,%[1]d"),

		"time-first.gdf": lines(base, "%[5]d %[1]d"), "time-first-by-neuron.gdf": lines(byNeuron, "%[5]d %[2]d"),
		"float-neurons.dat": lines(base, "%[5]d %[1]d.0"), "float-times.dat": lines(byNeuron, "%[2]d %[5]d.000"),
		"sonata-rare.csv": "timestamps population node_ids\n" + lines(draw(4, 40, 100, 0.15), "%.6[4]f v1 %[1]d"),
		"whole-ms.gdf":    lines(base, "%[2]d %[5]d"), "whole-ms-by-neuron.gdf": lines(byNeuron, "%[2]d %[5]d"),
		"steps.gdf": lines(base, "%[2]d %[6]d"), "out.dat": lines(base, "%.3[3]f\t%[1]d"),
		"genn.csv":        "Time [ms], Neuron ID\n" + lines(base, "%.3[3]f,%[1]d"),
		"pynn.dat":        "# size = 50\n# first_index = 0\n# variable = spikes\n" + lines(base, "%.3[3]f\t%[1]d.0"),
		"pynn-v.dat":      "# size = 50\n# first_index = 0\n# variable = v\n" + lines(base, "%.3[3]f\t%[1]d.0"),
		"lines.txt":       "# trains\n" + repeat(40, train) + "\n",
		"blank-line.txt":  repeat(20, train) + "\n" + repeat(20, func(k int) string { return train(20 + k) }),
		"neo.txt":         strings.ReplaceAll(repeat(40, train), " ", " ms\t"),
		"numbered.txt":    repeat(40, func(k int) string { return fmt.Sprint(k+1, " ", train(k)) }),
		"events.csv":      "senders,times,offsets\n" + lines(base, "%[2]d,%[6]d,0.0"),
		"no-offsets.csv":  "senders,times\n" + lines(base, "%[2]d,%[6]d"),
		"sonata-s.csv":    "timestamps population node_ids\n" + lines(base, "%.6[4]f v1 %[1]d"),
		"sonata-slow.csv": "timestamps population node_ids\n" + lines(draw(3, 40, 40, 0.5), "%.6[4]f v1 %[1]d"),
		"sonata-us.csv":   "timestamps population node_ids\n" + lines(base, "%.3[3]fe3 v1 %[1]d"),
		"mislabeled.csv":  table + lines(base, "%[1]d,%.6[4]f"),
		"multimeter.dat":  nest3 + "\tE_sfa\n" + meter, "meter.csv": "sender\ttime_ms\tE_sfa\n" + meter,

		"nest/spike_recorder-41-0.dat": nest3 + "\n" +
			lines(only(func(s drawn) bool { return s.neuron < 30 }), "%[2]d\t%.3[3]f"),
		"nest/spike_recorder-42-0.dat": nest3 + "\n" +
			lines(only(func(s drawn) bool { return s.neuron >= 30 }), "%[2]d\t%.3[3]f"),
		"nest/voltmeter-43-0.dat":     nest3 + "\tV_m\n" + meter,
		"nest/population_nodeids.dat": "1 30\n31 40\n", "nest/rate0.dat": "7.5\n8.5\n", "nest/log.txt": "done\n",
		"nest2/spikes-50-0.gdf": lines(base, "%[7]d\t%.3[3]f",
			func(s drawn) any { return 3 + s.neuron + s.neuron/30*5 }),
		"nest2/population_GIDs.dat": "3 32 exc\n38 57 inh\n",
	}
	for k := range 3 {
		files[fmt.Sprintf("trials/trial-%d.csv", []int{1, 2, 10}[k])] = table + lines(trial(k), row)
	}
	maps.Copy(files, filesWithFurtherColumns(base, byNeuron))
	maps.Copy(files, filesOfHomemadeForms(base, train))
	files["joined-by-neuron.csv"] = table + repeat(3, func(k int) string { return lines(inTrains(trial(k)), row) })
	files["padded.csv"] = strings.NewReplacer(" ", ",", "\n", "NaN,nan\n").Replace(repeat(40, train))
	files["g=5.csv"] = files["E.csv"]
	return files
}

func inTrains(spikes []drawn) []drawn {
	return slices.SortedStableFunc(slices.Values(spikes), func(a, b drawn) int { return a.neuron - b.neuron })
}

// filesWithFurtherColumns returns tables whose third column may or may not change what their rows mean.
func filesWithFurtherColumns(base, byNeuron []drawn) map[string]string {
	table := func(name string, spikes []drawn, value func(drawn) any) string {
		return "neuron,time_ms," + name + "\n" + lines(spikes, "%[1]d,%.3[3]f,%[7]v", value)
	}
	random, counts := rand.New(rand.NewPCG(4, 5)), map[int]int{}
	oneIn := func(n int) func(drawn) any { return func(drawn) any { return random.IntN(n) == 0 } }
	between := func(mark string) func(drawn) any {
		return func(s drawn) any {
			if int(s.ms)%200 > 120 {
				return mark
			}
			return int(s.ms) / 200
		}
	}
	var ticks []drawn
	for k := range 1000 {
		ticks = append(ticks, drawn{float64(1+k/5) * 10 / 3, k % 5})
	}
	short := lines(draw(6, 40, 0.25, 8), "%[1]d,%.3[3]f,b")
	return map[string]string{
		"counter.csv":  table("nth", byNeuron, func(s drawn) any { counts[s.neuron]++; return counts[s.neuron] }),
		"flicker.csv":  table("image", base, func(s drawn) any { return int(s.ms/50) % 4 }),
		"position.csv": table("x", base, func(s drawn) any { return int(20 * math.Sin(s.ms/500)) }),
		"template.csv": table("template", base, oneIn(3)),
		"between.csv":  table("trial", base, between("")), "minus-one.csv": table("trial", base, between("-1")),
		"no-trial.csv": table("trial", base, func(drawn) any { return []string{"1", "2", "NA"}[random.IntN(3)] }),

		"minority.csv":      table("inhibitory", base, oneIn(25)),
		"stimuli.csv":       table("stim_amplitude", base, func(drawn) any { return random.IntN(5) }),
		"short-session.csv": table("session", base, func(drawn) any { return "a" }) + short,

		"weights.csv":  table("weight", ticks, func(drawn) any { return random.Float64() }),
		"raster.csv":   table("fired", ticks, oneIn(50)),
		"constant.csv": "senders,times,I_syn\n" + lines(ticks, "%[2]d,%.3[3]f,0"),
		"clocked.csv":  table("layer", ticks, func(s drawn) any { return s.neuron % 2 }),
	}
}

// filesOfHomemadeForms returns what people's own scripts write, with the spikes of base or with none at all.
func filesOfHomemadeForms(base []drawn, train func(neuron int) string) map[string]string {
	random := rand.New(rand.NewPCG(6, 7))
	column := func(value func(neuron int) any) func(drawn) any { return func(s drawn) any { return value(s.neuron) } }
	typed := func(header string, inhibitory func(neuron int) bool) string {
		return header + lines(base, "%[1]d,%.6[4]f,%[7]s",
			column(func(n int) any { return map[bool]string{false: "E", true: "I"}[inhibitory(n)] }))
	}
	var ticks []drawn // one in twenty is missing
	for k := range 1000 {
		if random.IntN(20) > 0 {
			ticks = append(ticks, drawn{float64(1+k/5) * 10, k % 5})
		}
	}
	onOneLine := func(format string) string { return strings.ReplaceAll(lines(base, format), "\n", " ") + "\n" }
	named := "unit,time_ms\n" + lines(base, "sig%[1]da,%.3[3]f")
	return map[string]string{
		"suffixes.csv": "index,neuron_idx,time_ms\n" + lines(base, "%[6]d,%[1]d,%.3[3]f"),
		"trial-nr.csv": "trial_nr,unit_index,time_ms\n" +
			repeat(3, func(k int) string { return lines(base, fmt.Sprint(k, ",%[1]d0,%.3[3]f")) }),
		"names.csv": named, "lost-name.csv": named + strings.Repeat("sig1a,1.5\n", 10_000) + "NA,1.5\n",
		"labels.csv": "cluster,time_ms\n" + lines(base, "9%[1]d00,%.3[3]f"),

		"own-steps.csv":  "neuron,time\n" + lines(base, "%[1]d,%[6]d"),
		"own-ms.csv":     "neuron,time\n" + lines(base, "%[1]d,%[5]d"),
		"brian-fast.csv": "i,t\n" + lines(draw(8, 10, 1, 300), "%[1]d,%.1[3]f"),
		"brian-slow.csv": "i,t\n" + lines(draw(8, 10, 1000, 0.3), "%[1]d,%.4[4]f"),

		"brian-global.csv": typed("i,time_s,population\n", func(n int) bool { return n >= 30 }),
		"interleaved.csv":  typed("neuron,time_s,population\n", func(n int) bool { return n%4 == 3 }),
		"twice.csv":        "neuron,time_ms\n" + lines(base, "%[1]d,%.3[3]f\n%[1]d,%.3[3]f"),
		"depth.csv": "unit,time_ms,depth\n" + lines(base, "%[7]d,%.3[3]f,%[1]d.25",
			column(func(n int) any { return n % 8 })),
		"rounded.csv": "unit,time_ms,pc1\n" + lines(draw(9, 40, 40, 8), "%[1]d,%.3[3]f,%.2[7]f",
			func(drawn) any { return random.NormFloat64() }),
		"dropouts.csv": "neuron,time_ms,dff\n" + lines(ticks, "%[1]d,%.3[3]f,%.6[7]f",
			func(drawn) any { return random.Float64() }),

		"steady.csv": "neuron,time_ms,rate\n" +
			repeat(400, func(k int) string { return fmt.Sprintf("%d,%d,%[1]d.5\n", k%40, k/40*50) }),

		"rates.dat":     repeat(50, func(k int) string { return fmt.Sprintf("%d %.3f\n", k+1, 20*random.Float64()) }),
		"histogram.txt": repeat(50, func(k int) string { return fmt.Sprintf("%d.5 %d\n", k, random.IntN(9)) }),
		"two-lines.txt": onOneLine("%[1]d") + onOneLine("%.3[3]f"), "one-column.txt": lines(base, "%.3[3]f"),
		"pandas.txt": "0 1 2 3\n" + repeat(40, train),
	}
}

func writeFiles(t *testing.T, files map[string]string, change func(string) string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		ok(t, os.MkdirAll(filepath.Dir(name), 0o777))
		ok(t, os.WriteFile(name, []byte(change(text)), 0o666))
	}
}

func importAll(t *testing.T, paths string, o ImportOptions) (names []string, all []*Trains, err error) {
	_, err = ImportEach(t.Context(), strings.Fields(paths), o, func(name string, trains *Trains) error {
		ok(t, trains.check())
		names, all = append(names, name), append(all, trains)
		return nil
	})
	return names, all, err
}

// summary gives each population's size and rate over all trials.
func summary(all []*Trains) string {
	var parts []string
	first := 0
	for _, p := range all[0].Populations {
		count := 0
		for _, t := range all {
			for _, neuron := range t.Neurons {
				if int(neuron) >= first && int(neuron) < first+p.Size {
					count++
				}
			}
		}
		rate := float64(count) / float64(p.Size*len(all)) / (all[0].End - all[0].Start)
		parts, first = append(parts, fmt.Sprintf("%s=%d at %.3g", strings.ToLower(p.Name), p.Size, rate)), first+p.Size
	}
	if len(all) > 1 {
		parts = append(parts, fmt.Sprintf("%d trials", len(all)))
	}
	return strings.Join(parts, ", ")
}

func TestOrdinaryFilesGiveTheirRatesOrStop(t *testing.T) {
	type options = ImportOptions
	const base, stop = "all=40 at 8", "stop: "
	var (
		ms, seconds, steps = options{TimeUnit: 1e-3}, options{TimeUnit: 1}, options{Resolution: 1e-4}
		asTrials           = options{FilesAre: FilesAreTrials}
		columns            = func(names string) options { return options{Columns: strings.Split(names, ",")} }
		twoPopulations     = &Header{Populations: []Population{{"E", 30}, {"I", 10}}, End: 2, Step: 1e-4}
	)
	cases := []struct {
		paths string
		o     options
		want  string
	}{
		{"E.csv I.csv", options{}, stop + "NAME=FILE"},
		{"I=I.csv E=E.csv", options{}, "i=10 at 20, e=40 at 8"},
		{"E=odd.csv E=even.csv I=I.csv", options{}, "e=40 at 8, i=10 at 20"},
		{"E=E.csv I.csv", options{}, stop + "for all files or for none"},
		{"E=E.csv I=silent.csv", options{}, stop + "--populations"},
		{"X=E.csv", options{Expected: twoPopulations}, stop + `"X" is none of`},
		{"E.csv I.csv", options{FilesAre: FilesAreOneRecording}, "all=40 at 13"},
		{"odd.csv even.csv", options{}, base},
		{"late.csv early.csv", options{}, base},
		{"g=5.csv", options{}, base},
		{"E=g=5.csv", options{}, "e=40 at 8"},
		{"joined.csv", options{}, stop + "times start again"},

		{"trials/trial-*.csv", options{}, stop + "--files-are trials"},
		{"trials", asTrials, "all=30 at 6, 3 trials"},
		{"trials/*.csv silent.csv", asTrials, "all=30 at 4.5, 4 trials"},
		{"A=trials B=E.csv", asTrials, stop + "has files for 1"},
		{"early.csv late.csv", asTrials, stop + "follow one another"},
		{"odd.csv even.csv", asTrials, stop + "no neuron in common"},
		{"trials.csv", options{}, "all=30 at 6, 5 trials"},
		{"trials.csv", options{Trials: 10}, "all=30 at 3, 10 trials"},
		{"trials.csv", options{Trials: 4}, stop + "not among the 4"},
		{"trials.csv gaps.csv", options{}, stop + "--files-are trials"},
		{"trials.csv gaps.csv", asTrials, "all=30 at 6, 10 trials"},
		{"gaps.csv", options{}, "all=30 at 6, 5 trials"},
		{"sparse.csv", options{}, "all=1 at 1.25, 4 trials"},
		{"clock.csv", options{}, "all=30 at 6"},
		{"pauses.csv", options{}, stop + "with pauses"},
		{"unequal.csv", options{}, stop + "--window"},
		{"session.csv", options{}, stop + "--columns ?,neuron,time_ms"},
		{"session.csv", columns("trial,neuron,time"), "all=30 at 6, 5 trials"},
		{"blocks.csv", options{}, stop + `"block"`},
		{"blocks.csv", columns("trial,trial,neuron,time"), "all=30 at 6, 4 trials"},
		{"stimulus.csv", options{}, "all=30 at 6, 4 trials"},

		{"shanks.csv", options{}, base},
		{"channels.csv", options{}, stop + `"channel"`},
		{"channels.csv", columns("shank,unit,time"), base},
		{"harmless.csv", options{}, base},
		{"counter.csv", options{}, base},
		{"flicker.csv", options{}, base},
		{"position.csv", options{}, base},
		{"template.csv", options{}, base},
		{"between.csv", options{}, base},
		{"minus-one.csv", options{}, base},
		{"no-trial.csv", options{}, stop + "the trial is missing"},
		{"minority.csv", options{}, stop + `"inhibitory" has several values`},
		{"stimuli.csv", options{}, stop + `"stim_amplitude" has several values`},
		{"short-session.csv", options{}, stop + `"session" has several values`},
		{"joined-by-neuron.csv", options{}, stop + "times start again"},
		{"weights.csv", options{}, stop + "not spikes"},
		{"raster.csv", options{}, stop + "not spikes"},
		{"constant.csv", options{}, stop + "not spikes"},
		{"clocked.csv", options{Window: &Span{0, 0.667}}, "all=5 at 300"},
		{"float-neurons.dat", options{}, stop + "--columns time,neuron"},
		{"float-times.dat", options{}, base},
		{"padded.csv", ms, base},
		{"sonata-rare.csv", options{}, stop + "--time-unit"},
		{"row-numbers.csv", options{}, stop + "numbers the rows"},
		{"german.csv", options{}, stop + "--columns"},
		{"german.csv", columns("time_ms,population,neuron"), "e=40 at 8"},
		{"E.csv", columns("-,neuron,time"), stop + "it has 2 columns"},

		{"time-first.gdf", options{}, stop + "--columns time,neuron"},
		{"time-first-by-neuron.gdf", options{}, stop + "--columns time,neuron"},
		{"time-first.gdf", columns("time,neuron"), base},
		{"whole-ms.gdf", options{}, base},
		{"whole-ms-by-neuron.gdf", options{}, base},
		{"steps.gdf", options{}, stop + "--resolution"},
		{"steps.gdf", options{Expected: twoPopulations}, stop + "--resolution"},
		{"steps.gdf", steps, base},
		{"events.csv", options{}, stop + "--resolution"},
		{"events.csv", steps, base},
		{"events.csv", options{TimeUnit: 1e-4}, base},
		{"events.csv", options{Expected: twoPopulations}, "e=30 at 8, i=10 at 8"},
		{"no-offsets.csv", options{}, stop + "--resolution"},
		{"no-offsets.csv", steps, base},
		{"no-offsets.csv", ms, "all=40 at 0.8"},

		{"genn.csv", options{}, base},
		{"pynn.dat", options{}, "all=50 at 6.4"},
		{"out.dat", options{}, base},
		{"lines.txt", options{}, stop + "--time-unit"},
		{"lines.txt", ms, base},
		{"blank-line.txt", ms, "all=41 at 7.8"},
		{"numbered.txt", ms, base},
		{"neo.txt", options{}, base},

		{"sonata-s.csv", options{}, stop + "--time-unit"},
		{"sonata-slow.csv", options{}, stop + "--time-unit"},
		{"sonata-us.csv", options{}, stop + "--time-unit"},
		{"sonata-s.csv", seconds, "v1=40 at 8"},
		{"sonata-s.csv", ms, "v1=40 at 8e+03"},
		{"mislabeled.csv", options{}, stop + "--time-unit"},
		{"multimeter.dat", options{}, stop + "not spikes"},
		{"meter.csv", options{}, stop + "not spikes"},
		{"pynn-v.dat", options{}, stop + "not spikes"},

		{"suffixes.csv", options{}, base},
		{"trial-nr.csv", options{}, base + ", 3 trials"},
		{"names.csv", options{}, base},
		{"lost-name.csv", options{}, stop + "name is missing"},
		{"labels.csv", options{Populations: []Population{{"A", 80}}}, "a=80 at 4"},
		{"labels.csv", options{Populations: []Population{{"A", 39}}}, stop + "do not fit"},
		{"own-steps.csv", options{Expected: twoPopulations}, stop + "the length of a step"},
		{"own-steps.csv", options{Window: &Span{0, 2}}, stop + "the length of a step"},
		{"own-steps.csv", options{TimeUnit: 1e-4}, base},
		{"own-ms.csv", options{Window: &Span{0, 2}}, base},
		{"brian-fast.csv", options{}, stop + "--time-unit"},
		{"brian-slow.csv", options{}, "all=10 at 0.3"},
		{"brian-global.csv", options{}, stop + "--numbering global"},
		{"brian-global.csv", options{Numbering: Global}, "e=30 at 8, i=10 at 8"},
		{"interleaved.csv", options{}, stop + "--recorded spiking"},
		{"interleaved.csv", options{OnlySpiking: true}, "e=30 at 8, i=10 at 8"},
		{"interleaved.csv", options{Numbering: InPopulation}, "e=39 at 6.15, i=40 at 2"},
		{"twice.csv", options{}, stop + "every spike stands 2 times"},
		{"twice.csv", options{FilesAre: FilesAreOneRecording}, "all=40 at 16"},
		{"depth.csv", options{}, stop + `"depth" has several values`},
		{"rounded.csv", options{}, base},
		{"dropouts.csv", options{}, stop + "not spikes"},
		{"steady.csv", options{}, stop + "not spikes"},
		{"rates.dat", options{}, stop + "list of rates"},
		{"histogram.txt", ms, stop + "histogram"},
		{"two-lines.txt", options{Columns: []string{"lines"}, TimeUnit: 1e-3}, stop + "transpose"},
		{"one-column.txt", options{Columns: []string{"lines"}, TimeUnit: 1e-3}, stop + "--files-are neurons"},
		{"pandas.txt", ms, base},

		{"nest", options{}, "p1=30 at 8, p2=10 at 8"},
		{"nest/*.dat", options{Expected: twoPopulations}, "e=30 at 8, i=10 at 8"},
		{"nest", options{Populations: []Population{{"A", 80}}}, "a=80 at 4"},
		{"E=nest/*-41-*.dat I=nest/*-42-*.dat", options{}, "e=30 at 8, i=10 at 8"},
		{"nest2", options{}, "exc=30 at 8, inh=20 at 4"},
		{"nest/*.gdf", options{}, stop + "no file matches"},
	}
	separator := func(mark string) func(string) string {
		return strings.NewReplacer(",", mark, "\t", mark).Replace
	}
	files := ordinaryFiles()
	for variant, change := range map[string]func(string) string{
		"plain":  strings.Clone,
		"spaces": separator(" "),
		"spreadsheet": func(text string) string {
			return strings.NewReplacer(".", ",", "\n", "\r\n").Replace(strings.ToUpper(separator(";")(text)))
		},
		"utf16": func(text string) string {
			return must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(separator("\t")(text)))
		},
	} {
		t.Run(variant, func(t *testing.T) {
			writeFiles(t, files, change)
			for _, c := range cases {
				if variant == "spaces" && c.paths == "harmless.csv" {
					c.want = stop + "--columns" // between spaces, a line of mostly unknown words is a title
				}
				_, all, err := importAll(t, c.paths, c.o)
				cause, stops := strings.CutPrefix(c.want, stop)
				if err != nil && (!stops || !strings.Contains(err.Error(), cause)) {
					t.Errorf("%s, %+v: %v\nwant %s", c.paths, c.o, err, c.want)
				} else if err == nil && summary(all) != c.want {
					t.Errorf("%s, %+v: got %s, want %s", c.paths, c.o, summary(all), c.want)
				}
			}
		})
	}
}

func TestAPauseBetweenFilesIsNoted(t *testing.T) {
	files := ordinaryFiles()
	later := func(s drawn) any { return 3000 + s.ms }
	files["later.csv"] = "neuron,time_ms\n" + lines(draw(7, 40, 1, 8), "%[1]d,%.3[7]f", later)
	writeFiles(t, files, strings.Clone)
	for second, want := range map[string]bool{"late.csv": false, "later.csv": true} {
		_, notes, err := Import(t.Context(), []string{"early.csv", second}, ImportOptions{})
		if ok(t, err); strings.Contains(strings.Join(notes, ""), "for at least 50% of the time") != want {
			t.Errorf("%s: %q", second, notes)
		}
	}
}

func TestTrialsMergedBeyondRecognitionAreNoted(t *testing.T) {
	for rate, want := range map[float64]bool{50: false, 360: true} {
		_, notes, err := importText(t, "a.csv", "neuron,time_ms\n"+lines(draw(1, 10, 2, rate), "%[1]d,%.3[3]f"),
			ImportOptions{})
		if ok(t, err); strings.Contains(notes, "no refractory time") != want {
			t.Errorf("%g Hz: %s", rate, notes)
		}
	}
}

func TestTrialsAreNamedAndSavedWhole(t *testing.T) {
	writeFiles(t, ordinaryFiles(), strings.Clone)
	names, want, err := importAll(t, "trials/*.csv silent.csv", ImportOptions{FilesAre: FilesAreTrials})
	ok(t, err)
	got := filepath.ToSlash(strings.Join(names, " "))
	if got != "trials/trial-1.csv trials/trial-2.csv trials/trial-10.csv silent.csv" {
		t.Errorf("the trials are %s", got)
	}
	for _, path := range []string{"all.arrow", "all.parquet", "all.csv"} {
		ok(t, SaveTrials(path, want, WriteOptions{}))
		var o ImportOptions
		if path == "all.csv" {
			o = ImportOptions{Trials: 4, Window: &Span{want[0].Start, want[0].End}}
		}
		names, got, err := importAll(t, path, o)
		if err != nil || len(got) != 4 || names[3] != "trial 4 of "+path {
			t.Fatalf("%s: %q, %v", path, names, err)
		}
		for i := range got {
			if sameSpikes(t, got[i], want[i]); got[i].Trial != i+1 {
				t.Errorf("%s: trial %d has the number %d", path, i+1, got[i].Trial)
			}
		}
	}
	_, err = Read("all.arrow")
	wantError(t, err, "several trials")
	_, _, err = importAll(t, "all.arrow all.parquet", ImportOptions{})
	wantError(t, err, "--files-are trials")
	_, all, err := importAll(t, "all.arrow all.parquet", ImportOptions{FilesAre: FilesAreTrials})
	if err != nil || len(all) != 8 || all[7].Trial != 8 {
		t.Errorf("two files of trials: %d trials, %v", len(all), err)
	}

	wantError(t, SaveTrials("all.gdf", want, WriteOptions{}), "can hold trials")
	wantError(t, SaveTrials("no.csv", nil, WriteOptions{}), "holds 1 to")
	wantError(t, SaveTrials("no.csv", []*Trains{want[0], nil}, WriteOptions{}), "nil")
	wantError(t, SaveTrials("no.csv", []*Trains{{}, {}}, WriteOptions{}), "0 populations")
	wantError(t, SaveTrials("no.csv", []*Trains{want[0], want[0]}, WriteOptions{}), "same trial number")
	want[1].Seed++
	wantError(t, SaveTrials("no.csv", want, WriteOptions{}), "separate runs")
}

func TestOurFilesAsPopulations(t *testing.T) {
	writeFiles(t, ordinaryFiles(), strings.Clone)
	for name, size := range map[string]int{"E": 80, "I": 10} {
		o := ImportOptions{Populations: []Population{{"all", size}}, Window: &Span{0, 4}}
		_, all, err := importAll(t, name+".csv", o)
		ok(t, err)
		ok(t, all[0].Save(name+".arrow", WriteOptions{}))
	}
	_, all, err := importAll(t, "E=E.arrow I=I.arrow", ImportOptions{})
	if ok(t, err); summary(all) != "e=80 at 2, i=10 at 10" {
		t.Errorf("got %s", summary(all))
	}
}

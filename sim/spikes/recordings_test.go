package spikes

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func npzFile(arrays ...string) string {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for pair := range slices.Chunk(arrays, 2) {
		must(must(w.CreateHeader(&zip.FileHeader{Name: pair[0] + ".npy"})).Write([]byte(pair[1])))
	}
	_ = w.Close() // a buffer takes all
	return archive.String()
}

func npyList(values ...int64) string { return npyFile(fmt.Sprint(len(values), ","), values...) }

// sortingFile has three units, of which one is silent, and three spikes.
var sortingFile = npzFile("unit_ids", npyList(7, 9, 4), "sampling_frequency", npyList(1000),
	"spike_indexes_seg0", npyList(100, 700, 2000), "spike_labels_seg0", npyList(4, 7, 4))

// laboratoryFiles hold 12 neurons at 10 Hz for 4 s, in the layouts of laboratories.
func laboratoryFiles() map[string]string {
	base := draw(3, 12, 4, 10)
	trains := make([][]float64, 12)
	var samples, clusters []int64
	for _, s := range base {
		trains[s.neuron] = append(trains[s.neuron], s.ms)
		samples, clusters = append(samples, int64(math.Round(30*s.ms))), append(clusters, int64(s.neuron))
	}
	trains[0], trains[1] = slices.Sorted(slices.Values(slices.Concat(trains[0], trains[1][25:]))), trains[1][:25]
	sideBySide := func(header, delimiter, gap string, before func(row int) string) string {
		return header + repeat(len(trains[0]), func(row int) string {
			var cells []string
			for _, train := range trains {
				if cells = append(cells, gap); row < len(train) {
					cells[len(cells)-1] = fmt.Sprintf("%.3f", train[row])
				}
			}
			return before(row) + strings.Join(cells, delimiter) + "\n"
		})
	}
	none := func(int) string { return "" }
	names := func(format string) string {
		return repeat(12, func(k int) string { return fmt.Sprintf(format, k) }) + "\n"
	}
	onClock := func(format string) string {
		return repeat(5, func(k int) string {
			return lines(draw(uint64(k), 12, 2, 10), format,
				func(s drawn) any { return 5000*float64(k) + s.ms - 0.0005 }, func(drawn) any { return k })
		})
	}
	headerOfNumPy := func(values []int64) string { // with no comma before its brace, and its keys in another order
		return strings.Replace(npyList(values...), "'descr': '<i8', 'fortran_order': False, 'shape': (480,), }",
			`"shape": (480,), "fortran_order": False, "descr": "<i8"}  `, 1)
	}
	files := map[string]string{
		"tabs.txt": sideBySide("Exported units\n"+names("ch%d (ms)\t"), "\t", "", none),
		"nan.txt":  sideBySide("", " ", "NaN", none), "ragged.txt": sideBySide("", " ", "", none),
		"zeros.csv":  sideBySide("", ",", "0", none),
		"pandas.csv": sideBySide(names(",%d"), ",", "", func(row int) string { return fmt.Sprint(row, ",") }),
		"ids.csv":    strings.ReplaceAll(sideBySide(names("9%d0;"), ";", "", none), ".", ","),
		"rows.csv":   "neuron,time_ms\n" + lines(base, "%[1]d,%.3[3]f"),
		"minus.csv":  "neuron,time_ms\n" + lines(base, "%[1]d,%.3[3]f") + "3,-1\n3,-1\n",
		"twice.csv": "neuron,time_ms\n" + lines(base, "%[1]d,%.3[3]f") +
			lines(base[:48], "%[1]d,%.3[7]f", func(s drawn) any { return s.ms + 0.1 }),
		"wrapped.csv": "unit,time\n" +
			repeat(5000, func(k int) string { return fmt.Sprint(k%3, ",", int32(k*1000_003), "\n") }),

		"k/a.res.1":   lines(base, "%[7]d", func(s drawn) any { return int(20 * s.ms) }) + "5\n6\n",
		"k/a.clu.1":   "14\n" + lines(base, "%[7]d", func(s drawn) any { return s.neuron + 2 }) + "0\n1\n",
		"k/a.xml":     "<acquisitionSystem><samplingRate>20000</samplingRate></acquisitionSystem>",
		"short.res.1": "10\n20\n", "short.clu.1": "2\n3\n",

		"phy/spike_times.npy": headerOfNumPy(samples), "phy/spike_clusters.npy": headerOfNumPy(clusters),
		"phy/params.py": "sample_rate = 30000.\n",
		"phy/cluster_KSLabel.tsv": "cluster_id\tKSLabel\n" +
			repeat(11, func(k int) string { return fmt.Sprint(k, "\t", []string{"good", "mua"}[k/8], "\n") }),
		"phy/cluster_group.tsv": "cluster_id\tgroup\n0\tnoise\n1\tnoise\n2\tunsorted\n9\tgood\n",
		"sorting.npz":           sortingFile,

		"clock.csv":    "neuron,time_ms\n" + onClock("%[1]d,%.4[7]f"),
		"numbered.csv": "trial,neuron,time_ms\n" + onClock("%[8]d,%[1]d,%.4[7]f"),
		"one.csv":      "trial,time_ms\n" + lines(base, "%[1]d,%.3[3]f"),
		"empty.txt":    "", "readme.txt": "Sorted on Monday.\n",
	}
	files["k/a.res.2"], files["k/a.clu.2"] = files["k/a.res.1"], files["k/a.clu.1"]
	for i, train := range trains {
		column := repeat(len(train), func(k int) string { return fmt.Sprintf("%.3f\n", train[k]) })
		files[fmt.Sprintf("units/u%d.txt", i)] = column
		files[fmt.Sprintf("commas/u%d.csv", i)] = "Time (ms)\n" + strings.ReplaceAll(column, ".", ",")
		files[fmt.Sprintf("line/u%d.txt", i)] = strings.ReplaceAll(column, "\n", " ")
		files[fmt.Sprintf("amplitudes/u%d.csv", i)] = "time_ms,amplitude\n" +
			strings.ReplaceAll(column, "\n", ",71.5\n")
	}
	return files
}

func TestFilesOfLaboratories(t *testing.T) {
	type options = ImportOptions
	const base, stop = "all=12 at 10", "stop: "
	var (
		window  = &Span{0, 4}
		wide    = options{Columns: []string{"neurons"}, TimeUnit: 1e-3, Window: window}
		each    = options{FilesAre: FilesAreNeurons, TimeUnit: 1e-3, Window: window}
		stated  = options{FilesAre: FilesAreNeurons, Window: window}
		onsets  = []float64{0.5, 5.5, 10.5, 15.5, 20.5}
		cutting = func(events ...float64) options { return options{Events: events, Around: Span{-0.5, 1.5}} }
	)
	writeFiles(t, laboratoryFiles(), strings.Clone)
	for _, c := range []struct {
		paths      string
		o          options
		want, note string
	}{
		{"tabs.txt", options{Columns: wide.Columns}, base, ""},
		{"nan.txt", wide, base, ""},
		{"zeros.csv", wide, base, "padding"},
		{"pandas.csv", wide, base, "numbers the rows"},
		{"ids.csv", wide, base, "names"},
		{"ragged.txt", wide, stop + "tabs or commas", ""},
		{"rows.csv", wide, stop + "different units", ""},
		{"tabs.txt", options{}, stop + "--columns neurons", ""},

		{"units", each, base, ""},
		{"line", each, base, ""},
		{"commas", stated, base, ""},
		{"amplitudes", stated, base, ""},
		{"units empty.txt", each, "all=13 at 9.23", "empty"},
		{"E=units I=line", each, "e=12 at 10, i=12 at 10", ""},
		{"units readme.txt", each, stop + "no times", ""},
		{"rows.csv", each, stop + "several neurons", ""},
		{"units", options{}, stop + "--files-are neurons", ""},
		{"units", options{FilesAre: FilesAreTrials, TimeUnit: 1e-3, Window: window}, "all=1 at 10, 12 trials", ""},
		{"one.csv", options{Window: window}, "all=1 at 10, 12 trials", ""},

		{"k/a.res.1", options{}, base, "1 mua, 1 noise, with 2 spikes"},
		{"k/a.clu.1", options{}, base, ""},
		{"k", options{}, "all=24 at 10", ""},
		{"k/a.*.?", options{}, "all=24 at 10", ""},
		{"short.res.1", options{}, stop + "--time-unit 1s/20000", ""},
		{"short.res.1", options{TimeUnit: 1}, stop + "one line more", ""},
		{"phy", options{Window: window}, "all=7 at 10", "2 mua, 2 noise, 1 unlabelled, with 200 spikes"},
		{"sorting.npz", options{Window: &Span{0, 2}}, "all=3 at 0.5", ""},

		{"minus.csv", options{}, base, "2 times are -1"},
		{"twice.csv", options{}, "all=12 at 11", "--min-interval"},
		{"twice.csv", options{MinInterval: 1e-4}, base, "48 of 528 spikes"},
		{"wrapped.csv", options{TimeUnit: 1e-4}, stop + "32 bits", ""},

		{"clock.csv", options{Window: &Span{0, 25}}, "all=12 at 4", "silent, for at least 60%"},
		{"clock.csv", cutting(onsets...), base + ", 5 trials", "1200 of the 1200"},
		{"numbered.csv", options{}, stop + "--events", ""},
		{"numbered.csv", cutting(onsets...), base + ", 5 trials", ""},
		{"clock.csv", cutting(append(onsets, 0.2, 30)...), base + ", 5 trials", "2 of 7 trials reach outside"},
		{"clock.csv", cutting(0.5, 3), "all=12 at 5, 2 trials", "at least 50%"},
		{"rows.csv", options{Events: []float64{0, 1e-7}, Around: Span{0, 4}}, "all=12 at 9.99, 2 trials", "overlap"},
		{"clock.csv", cutting(500, 5500), stop + "time_ms", ""},
		{"clock.csv", cutting(5.5, 5.5), stop + "listed twice", ""},
		{"clock.csv", cutting(5, 5.1, 5.2, 5.3, 5.4, 5.5, 5.6, 5.7, 5.8, 5.9, 6), stop + "the limit", ""},
		{"clock.csv", options{Events: onsets}, stop + "--around", ""},
		{"one.csv", cutting(1), stop + "in trials already", ""},
	} {
		var all []*Trains
		notes, err := ImportEach(t.Context(), strings.Fields(c.paths), c.o, func(_ string, trial *Trains) error {
			all = append(all, trial)
			return trial.check()
		})
		cause, stops := strings.CutPrefix(c.want, stop)
		if err != nil && (!stops || !strings.Contains(err.Error(), cause)) {
			t.Errorf("%s: %v\nwant %s", c.paths, err, c.want)
		} else if err == nil && (summary(all) != c.want || !strings.Contains(strings.Join(notes, ""), c.note)) {
			t.Errorf("%s: got %s, %q\nwant %s, %q", c.paths, summary(all), notes, c.want, c.note)
		}
	}
}

func TestReadEvents(t *testing.T) {
	for _, text := range []string{
		"2.5\n1\n", "2,5\n1\n", "2.5 1\n", "onset_ms\n2500\nNaN\n1000\n",
		"Stimulus onset (s);kind\n2,5;left\n;none\n1;right\n",
		"id,start_time,stop_time\n0,2.5,3\n1,1,2\n", "# made by hand\ntrial\ttime_us\n1\t2500000\n2\t1000000\n",
	} {
		events, err := ReadEvents(save(t, "events.csv", text))
		if err != nil || !slices.Equal(events, []float64{2.5, 1}) {
			t.Errorf("%q: got %v, %v", text, events, err)
		}
	}
	for text, want := range map[string]string{
		"": "no times", "a,b\n1,2\n3,4\n": "name that column", "onset,start\n1,2\n": "both",
		"time\nsoon\n1\n":           "not a number",
		repeatLines(70_000, "%d\n"): "the limit",
	} {
		_, err := ReadEvents(save(t, "events.csv", text))
		wantError(t, err, want)
	}
}

func TestTheModelsStepIsAnnounced(t *testing.T) {
	_, notes, err := importText(t, "a.dat", textForms["steps.dat"], ImportOptions{Expected: model})
	if ok(t, err); !strings.Contains(notes, "the model's, of 0.1 ms (--resolution)") {
		t.Error(notes)
	}
}

// Bursts, rhythms and changes of the rate leave silences too, and none of them is a gap or a duplicate.
func TestOrdinaryActivityGetsNoNote(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	thinned := func(peak float64, share func(t float64) float64) func(float64) float64 {
		return func(t float64) float64 {
			for {
				if t += random.ExpFloat64() / peak; random.Float64() <= share(t) {
					return t
				}
			}
		}
	}
	for name, next := range map[string]func(float64) float64{
		"sparse": func(t float64) float64 { return t + 3*random.ExpFloat64() },
		"bursts": func(t float64) float64 {
			return t + 1e-3 + []float64{4e-3, 4e-3, 4e-3, 1}[random.IntN(4)]*random.ExpFloat64()
		},
		"waves":  thinned(30, func(t float64) float64 { return max(0, math.Sin(4*math.Pi*t)) }),
		"evoked": thinned(40, func(t float64) float64 { return []float64{1, 0.05, 0.05}[int(t)%3] }),
		"volley": func(t float64) float64 { return math.Floor(t/2+1)*2 + 0.01*random.Float64() },
	} {
		for _, neurons := range []int{1, 5, 60} {
			var text strings.Builder
			for neuron := range neurons {
				for time := next(0); time < 30; time = next(time) {
					fmt.Fprintf(&text, "%d,%.5f\n", neuron, time)
				}
			}
			o := ImportOptions{Window: &Span{0, 30}}
			_, notes, err := importText(t, "a.csv", "neuron,time_s\n"+text.String(), o)
			if ok(t, err); strings.Contains(notes, "gaps") || strings.Contains(notes, "duplicates") {
				t.Errorf("%s, %d neurons: %s", name, neurons, notes)
			}
		}
	}
}

func FuzzTrains(f *testing.F) {
	for mode, text := range []string{
		"a (ms)\tb (ms)\n1.5\t2\n\t3\n", "time_s,trial\n0.5,1\n0.7,2\n", "0,5\n1,5\n",
		",0,1\n0,.1,.2\n1,.3,0\n2,.4,NaN\n", sortingFile,
	} {
		f.Add([]byte(text), uint8(mode))
	}
	f.Fuzz(func(t *testing.T, data []byte, mode uint8) {
		o := []ImportOptions{
			{Columns: []string{"neurons"}}, {FilesAre: FilesAreNeurons}, {FilesAre: FilesAreTrials},
		}[mode%3]
		if o.TimeUnit = 1; mode&8 != 0 {
			o.Events, o.Around, o.MinInterval = []float64{0.5, 1}, Span{-0.25, 0.5}, 0.01
		}
		_ = importBytes(t, "a.txt", data, o)
	})
}

package spikes

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// model has neurons 0 to 3 in E and 4 to 5 in I. The forms below all hold the
// spikes of sample, in which neuron 2 is silent.
var (
	model  = &Header{Populations: []Population{{"E", 4}, {"I", 2}}, Start: 1, End: 2, Step: 1e-4}
	sample = &Trains{
		Header:  Header{Populations: model.Populations, Start: 1, End: 2},
		Times:   []float64{1.0012, 1.25, 1.25, 1.5005, 2},
		Neurons: []uint32{3, 0, 5, 4, 1},
	}
)

// rows writes sample from its last spike to its first. The format takes the
// neuron from 0 and from 1, the time in s and in ms, the population, and the
// neuron within it.
func rows(format string) string {
	var b strings.Builder
	for i, t := range slices.Backward(sample.Times) {
		n := sample.Neurons[i]
		fmt.Fprintf(&b, format+"\n", n, n+1, t, t*1000, sample.Populations[n/4].Name, n%4)
	}
	return b.String()
}

func save(t testing.TB, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	ok(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func importText(t testing.TB, name, content string, o ImportOptions) (*Trains, string, error) {
	trains, notes, err := Import(context.Background(), []string{save(t, name, content)}, o)
	return trains, strings.Join(notes, "\n"), err
}

func sameSpikes(t *testing.T, got, want *Trains) {
	t.Helper()
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-15*math.Abs(b) }
	if !slices.EqualFunc(got.Times, want.Times, near) || !slices.Equal(got.Neurons, want.Neurons) ||
		!reflect.DeepEqual(got.Header, want.Header) {
		t.Errorf("got  %.400s\nwant %.400s", fmt.Sprint(*got), fmt.Sprint(*want))
	}
}

var textForms = map[string]string{
	"nest3.dat": "# NEST version: 3.9.0\n# RecordingBackendASCII version: 2\nsender\ttime_ms\n" +
		rows("%[2]d\t%.3[4]f"),
	"commented.dat": "# NEST version: 3.0\n# RecordingBackendASCII version: 1\n# sender\ttime_ms\n" +
		rows("%[2]d\t%.3[4]f"),
	"steps.dat": "sender\ttime_step\ttime_offset\n4\t10012\t0.000\n1\t12500\t0.000\n" +
		"6\t12501\t0.100\n5\t15005\t0.000\n2\t20000\t0.000\n",
	"nest2.gdf":     rows("%[2]d\t%.3[4]f\t"),
	"events.csv":    ",senders,times\n" + rows("7,%[2]d,%.1[4]f"),
	"ours.csv":      "time_s,neuron,population\n" + rows("%[3]g,%[1]d,%[5]s"),
	"ours.tsv":      "time_s\tneuron\tpopulation\n" + rows("%[3]g\t%[1]d\t%[5]s"),
	"brian.csv":     "i,t\n" + rows("%[1]d,%[3]g"),
	"brian-ms.csv":  "i,t\n" + rows("%[1]d,%.1[4]f"),
	"savetxt.txt":   "# i t\n" + rows("%[1]d.000000e+00 %.18[3]e"),
	"sonata.csv":    "timestamps population node_ids\n" + rows("%.1[4]f %[5]s %[6]d"),
	"sonata-v1.csv": "timestamps population node_ids\n" + rows("%.1[4]f v1 %[1]d"),
	"bare.csv":      rows("%[3]g,%[1]d"),
	"sheet.csv": "Spikes of run 3;;\n;;\nNeuron ID;Time (ms);Pop\n" +
		strings.ReplaceAll(rows("%[2]d;%.1[4]f;%[5]s"), ".", ",") + ";;\n",
	"micro.csv": "\"neuron\",\"time [µs]\"\n" + rows(`"%[1]d","%.1[4]fe3"`),
}

func TestEveryFormOfTextGivesTheSameSpikes(t *testing.T) {
	for name, text := range textForms {
		var zipped bytes.Buffer
		zipper := gzip.NewWriter(&zipped)
		must(zipper.Write([]byte(text)))
		ok(t, zipper.Close())
		for variant, content := range map[string]string{
			"plain":       text,
			"bom":         "\ufeff" + text,
			"utf16":       must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)),
			"crlf":        strings.ReplaceAll(text, "\n", "\r\n"),
			"blank lines": "\n" + strings.ReplaceAll(text, "\n", "\n\n"),
			"title":       "Recording of 3 May\n" + text,
			"upper case":  strings.ToUpper(text),
			"no last end": strings.TrimSuffix(text, "\n"),
			"gzip":        zipped.String(),
		} {
			t.Run(name+"/"+variant, func(t *testing.T) {
				got, _, err := importText(t, name, content, ImportOptions{Expected: model})
				ok(t, err)
				sameSpikes(t, got, sample)
			})
		}
	}
}

// The counts are those that NEST reported for the run in testdata/nest.
func TestFilesThatNESTWrote(t *testing.T) {
	paths := append(must(filepath.Glob("testdata/nest/*.dat")), save(t, "idle-505-2.dat", "sender\ttime_ms\n"))
	expected := &Header{Populations: []Population{{"E", 400}, {"I", 100}}, Start: 1, End: 11}
	got, notes, err := Import(t.Context(), paths, ImportOptions{Expected: expected, Recorded: []Range{{401, 500}}})
	ok(t, err)
	ok(t, got.check())
	if len(got.Times) != 5885 || len(got.Recorded) != 100 || got.Recorded[0] != 400 || len(notes) > 0 {
		t.Errorf("%d spikes of %v, with notes %q", len(got.Times), got.Recorded, notes)
	}
	got, notes, err = Import(t.Context(), paths, ImportOptions{})
	ok(t, err)
	const edge = 6 * 10.0 / 5885 // six mean gaps between spikes
	if !(math.Abs(got.Start-1) <= edge && math.Abs(got.End-11) <= edge) ||
		!strings.Contains(strings.Join(notes, ""), "all spikes come from neurons 401-500") {
		t.Errorf("with no model: %+v, with notes %q", got.Header, notes)
	}
}

func TestInferenceIsAnnounced(t *testing.T) {
	one, window := 1, &Span{0, 1}
	var early strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&early, "%d\t%.3f\n", 1+i%6, 1000.1+float64(i)/2)
	}
	for _, c := range []struct {
		name, text string
		o          ImportOptions
		note, want string // want: populations, window, recorded, neurons
	}{
		{"a.gdf", "1 100.0\n9 400.0\n3 900.0", ImportOptions{}, "milliseconds, as NEST", "[{all 9}] 0 1 [] [0 8 2]"},
		{"a.csv", "i,t\n0,0.1\n4,0.4\n2,0.9", ImportOptions{}, "seconds, as Brian", "[{all 5}] 0 1 [] [0 4 2]"},
		{"a.csv", "neuron,t\n0,100\n4,900", ImportOptions{Window: window},
			"milliseconds, the only unit that fits --window", "[{all 5}] 0 1 [] [0 4]"},
		{"a.csv", "neuron,time_s\n1,0.1\n4,0.9", ImportOptions{Window: window}, "count from 1",
			"[{all 4}] 0 1 [] [0 3]"},
		{"a.csv", "neuron,time_s\n1,1.1\n6,1.9", ImportOptions{Expected: model}, "count from 1",
			"[{E 4} {I 2}] 1 2 [] [0 5]"},
		{"a.csv", "neuron,time_s\n1,1.1\n4,1.9", ImportOptions{Expected: model, FirstNeuron: &one},
			`2 of the 2 neurons of "I" have no spike`, "[{E 4} {I 2}] 1 2 [] [0 3]"},
		{"a.csv", "cluster_id,time_s\n951000007,0.1\n12,0.9", ImportOptions{Window: window}, "numbered anew",
			"[{all 2}] 0 1 [] [1 0]"},
		{"a.csv", "time_s,neuron,population\n0.1,7,A\n0.2,1,B\n0.3,9,A", ImportOptions{Window: window}, "B=7,A=3",
			"[{B 7} {A 3}] 0 1 [] [7 1 9]"},
		{"a.csv", "time_s,neuron,population\n0.1,0,B\n0.2,2,A\n0.3,0,A", ImportOptions{Window: window},
			"within each population", "[{A 3} {B 1}] 0 1 [] [3 2 0]"},
		{"a.csv", "timestamps,node_ids,population\n1100,5,I", ImportOptions{Expected: model}, `"global"`,
			"[{E 4} {I 2}] 1 2 [] [5]"},
		{"a.gdf", "1 500\n2 1000\n3 1000.1\n4 2000\n5 2000.1", ImportOptions{Expected: model},
			"3 of 5 spikes lie outside", "[{E 4} {I 2}] 1 2 [] [2 3]"},
		{"a.gdf", "2 1000\n3 1500", ImportOptions{Expected: model, OnlySpiking: true}, "",
			"[{E 4} {I 2}] 1 2 [1 2] [1 2]"},
		{"a.gdf", "2 100\n3 500", ImportOptions{Window: window, Recorded: []Range{{5, 6}, {2, 3}}}, "all=6",
			"[{all 6}] 0 1 [1 2 4 5] [1 2]"},
		{"a.gdf", "1 NaN\n2 1500.5", ImportOptions{Expected: model}, `"1 NaN" is taken for a title`, ""},
		{"a.gdf", "", ImportOptions{Expected: model}, "count as silent", "[{E 4} {I 2}] 1 2 [] []"},
		{"a.gdf", early.String(), ImportOptions{Expected: model}, "the longest runs from 1.4996 s to 2 s", ""},
		{"a.dat", "sender\ttime_ms\n1\t1200.500\n2\t1300.", ImportOptions{Expected: model}, "looks cut off", ""},
	} {
		got, notes, err := importText(t, c.name, c.text, c.o)
		if err != nil {
			t.Errorf("%.60q: %v", c.text, err)
			continue
		}
		summary := fmt.Sprint(got.Populations, got.Start, got.End, got.Recorded, got.Neurons)
		if c.want != "" && summary != c.want || !strings.Contains(notes, c.note) {
			t.Errorf("%.60q: got %s with notes\n%s\nwant %s with %q", c.text, summary, notes, c.want, c.note)
		}
	}
}

func TestAmbiguityAndFaultsNameTheRemedy(t *testing.T) {
	known := ImportOptions{Expected: model}
	for _, c := range []struct {
		name, text string
		o          ImportOptions
		want       string
	}{
		{"a.csv", "neuron,time\n0,12.5\n1,800", ImportOptions{}, "--time-unit"},
		{"a.csv", "i,t\n0,12.5\n1,800", ImportOptions{}, "--time-unit"},
		{"a.csv", "neuron,time\n0,70", known, "--time-unit"},
		{"a.csv", "neuron,time_s\n1,1.5\n4,1.6", known, "--first-neuron 0 or"},
		{"a.csv", "neuron,time_ms,pop\n0,1500,A\n2,1600,B",
			ImportOptions{Populations: []Population{{"A", 1}, {"B", 5}}}, "--numbering"},
		{"a.dat", textForms["steps.dat"], ImportOptions{}, "--resolution"},
		{"a.csv", "senders;times;offsets\n1;12.500;0", ImportOptions{Resolution: 1e-4}, "thousands separator"},
		{"a.gdf", "1 1500.0", ImportOptions{}, "--window"},
		{"a.gdf", "0 1500.0\n1 1600.0", ImportOptions{}, "--first-neuron"},
		{"a.gdf", "7 1500.0", known, "(7 to 7) do not fit the populations E=4,I=2"},
		{"a.gdf", "1 15.0", known, "none lies in the model's window"},
		{"a.gdf", "2000000000 15.0\n1 16.0", ImportOptions{}, "--populations"},
		{"a.gdf", "3 1500", ImportOptions{Expected: model, Recorded: []Range{{1, 2}}}, "neuron 3 has a spike"},
		{"a.gdf", "3 1500", ImportOptions{Expected: model, Recorded: []Range{{0, 3}}}, "the neurons are 1 to 6"},
		{"a.gdf", "1 15000 0.01", known, "3 columns and no header"},
		{"a.csv", "1,1500\n2,1600", known, "either column"},
		{"a.csv", "", known, "found no table"},
		{"a.csv", "neuron,time_min\n1,0.5", known, "no column of spike times"},
		{"a.csv", "neuron,t,time_ms\n1,1.5,1500", known, "rename or remove one"},
		{"a.csv", "time_s,neuron,population\n1.5,0,E\n1.5,1,X", known, `"X" is none of E=4,I=2`},
		{"a.csv", "time_s,neuron,population\n1.5,0,E\n1.5,1,", known, "a.csv:3: the population is missing"},
		{"a.csv", "time_s,neuron\n1.5,0\nNaN,1", known, "a.csv:3: time_s"},
		{"a.csv", "time_s,neuron\n1.5,0.5", known, "a.csv:2: neuron"},
		{"a.csv", "time_s,neuron\n1.5,5000000000", known, "a.csv:2: 5000000000 is not a neuron number"},
		{"a.dat", "sender\ttime_ms\tV_m\n1\t1500.000\t-70.000", known, "not spikes"},
		{"a.h5", "\x89HDF\r\n\x1a\n", known, "HDF5"},
		{"a.arrow", "time_s,neuron\n1.5,0", known, "not a whole Arrow file"},
	} {
		if _, _, err := importText(t, c.name, c.text, c.o); err == nil || !strings.Contains(err.Error(), c.want) ||
			!strings.Contains(err.Error(), c.name) {
			t.Errorf("%q: got %v, want the file's name and %q", c.text, err, c.want)
		}
	}
}

func TestFilesThatDoNotBelongTogether(t *testing.T) {
	gdf, own := save(t, "a.gdf", "1 1500.0"), filepath.Join(t.TempDir(), "own.arrow")
	ok(t, sample.Save(own, WriteOptions{}))
	for want, paths := range map[string][]string{
		"given twice":      {gdf, filepath.Dir(gdf) + "/./a.gdf"},
		"must have one":    {gdf, save(t, "b.csv", textForms["brian.csv"])},
		"cannot be merged": {own, gdf},
		"is a folder":      {t.TempDir()},
	} {
		_, _, err := Import(t.Context(), paths, ImportOptions{Expected: model})
		wantError(t, err, want)
	}
}

func TestSavedFormsReadBack(t *testing.T) {
	want := synthetic(3000)
	want.Header = Header{Populations: []Population{{"=cmd|' /C", 40_000}, {"L2/3; \"µ\", I", 10_000}}, Start: 1, End: 2}
	for i := 1500; i < len(want.Times); i++ {
		want.Times[i] += math.Pi / 10 // off any grid
	}
	for _, extension := range []string{".arrow", ".csv", ".TSV", ".dat", ".gdf"} {
		path := filepath.Join(t.TempDir(), "s"+extension)
		ok(t, want.Save(path, WriteOptions{}))
		got, _, err := Import(t.Context(), []string{path}, ImportOptions{Expected: &want.Header})
		ok(t, err)
		sameSpikes(t, got, want)
	}
	wantError(t, want.Save("s.xlsx", WriteOptions{}), "must end in")
}

func TestNESTFormIsAsNESTWritesIt(t *testing.T) {
	const original = "testdata/nest/I-504-0.dat"
	trains, _, err := Import(t.Context(), []string{original}, ImportOptions{})
	ok(t, err)
	path := filepath.Join(t.TempDir(), "s.dat")
	ok(t, trains.Save(path, WriteOptions{}))
	lines := func(path string) []string { // all but the one with NEST's version
		return slices.Sorted(slices.Values(strings.Split(string(must(os.ReadFile(path))), "\n")[1:]))
	}
	if !slices.Equal(lines(path), lines(original)) {
		t.Error("the lines differ from NEST's")
	}
}

// FuzzImportText checks that any text gives an error or a sound recording.
func FuzzImportText(f *testing.F) {
	for name, text := range textForms {
		f.Add(text, uint8(len(name)))
	}
	f.Add("0,1,2\n0.1,0.2,0.5\n\n0.3,0.4\n", uint8(4))
	f.Add("# size = 4\n# first_index = 0\n1.5 3\n2.5 0\n", uint8(0))
	f.Add("trial,shank,unit,time_s,pop,x\n1,a,u1,0.5,E,0.1\n2,b,u1,0.2,I,7\n2,a,u2,0.7,E,7\n", uint8(0))
	f.Fuzz(func(t *testing.T, text string, mode uint8) {
		o := ImportOptions{OnlySpiking: mode&8 != 0, Resolution: 1e-4}
		if mode&1 != 0 {
			o.Expected = model
		}
		if mode&4 != 0 {
			o.TimeUnit = 1e-3
		}
		if mode&16 != 0 {
			o.Columns = [][]string{{"lines"}, {"-", "time", "unit"}}[mode>>5&1]
		}
		_ = importBytes(t, []string{"a.csv", "a.gdf"}[mode>>1&1], []byte(text), o)
	})
}

func BenchmarkImportNEST(b *testing.B) {
	trains, dir := synthetic(5_000_000), b.TempDir()
	var paths []string
	for thread := range uint32(4) {
		part := &Trains{Header: trains.Header}
		for i, neuron := range trains.Neurons {
			if neuron%4 == thread {
				ok(b, part.Write(trains.Times[i:i+1], trains.Neurons[i:i+1]))
			}
		}
		paths = append(paths, filepath.Join(dir, fmt.Sprint(thread, ".dat")))
		ok(b, part.Save(paths[thread], WriteOptions{}))
	}
	for b.Loop() {
		_, _, err := Import(b.Context(), paths, ImportOptions{})
		ok(b, err)
	}
}

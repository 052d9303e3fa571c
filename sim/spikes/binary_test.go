package spikes

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// The files of testdata/foreign hold the spikes of sample.
func foreignFiles(t testing.TB, pattern string) map[string][]byte {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob(filepath.Join("testdata", "foreign", pattern))) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	if len(files) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	return files
}

func TestFilesThatPythonWrote(t *testing.T) {
	for name, data := range foreignFiles(t, "*") {
		t.Run(name, func(t *testing.T) {
			got, _, err := importText(t, "spikes.bin", string(data), ImportOptions{Expected: model})
			ok(t, err)
			sameSpikes(t, got, sample)
		})
	}
}

func TestDamagedForeignFilesNeitherPanicNorAllocateMuch(t *testing.T) {
	for name, data := range foreignFiles(t, "*.[np]*") {
		for n := range data {
			if importBytes(t, name, data[:n], ImportOptions{Expected: model}) == nil {
				t.Fatalf("%s was read, though cut to %d of %d bytes", name, n, len(data))
			}
			original := data[n]
			data[n] = 0x7f
			_ = importBytes(t, name, data, ImportOptions{Expected: model})
			data[n] = original
		}
	}
}

func fuzzForeign(f *testing.F, pattern string) {
	for _, data := range foreignFiles(f, pattern) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { _ = importBytes(t, "a.bin", data, ImportOptions{Expected: model}) })
}

func FuzzParquet(f *testing.F) { fuzzForeign(f, "*.parquet") }
func FuzzNumPy(f *testing.F)   { fuzzForeign(f, "*.np?") }

// npyFile returns an array of int64 in NumPy's format, which may claim another shape than it has.
func npyFile(shape string, values ...int64) string {
	header := fmt.Sprintf("{'descr': '<i8', 'fortran_order': False, 'shape': (%s), }\n", shape)
	data := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header)))
	return string(must(binary.Append(append(data, header...), binary.LittleEndian, values)))
}

func TestLimitsAreRefusedAtOnce(t *testing.T) {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range []string{"neuron.npy", "time_s.npy"} {
		member := must(w.CreateRaw(&zip.FileHeader{Name: name, CompressedSize64: 88, UncompressedSize64: 1 << 40}))
		must(fmt.Fprintf(member, "%-88s", npyFile("5000000000,")))
	}
	ok(t, w.Close())
	for want, content := range map[string]string{
		"ends early":            npyFile("5000000000, 2", 1, 2),
		"no table of spikes":    npyFile("100, 100", make([]int64, 10_000)...),
		"the limit is 64 MB":    "PAR1\x00\x00\x00\x00\xff\xff\xff\x7fPAR1",
		"python -m spikefield":  strings.Repeat(" ", 512) + "\x89HDF\r\n\x1a\n",
		"more than 65535 trial": "trial,neuron,time_s\n" + repeatLines(70_000, "%d,0,1.5\n"),
	} {
		_, _, err := importText(t, "a.bin", content, ImportOptions{})
		wantError(t, err, want)
	}
	_, _, err := importText(t, "a.npz", archive.String(), ImportOptions{})
	wantError(t, err, "ends early")
}

func repeatLines(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestPhyFolder(t *testing.T) {
	kilosort := map[string]string{
		"phy/spike_times.npy":     npyFile("5, 1", 3000, 6000, 15000, 24000, 30000),
		"phy/spike_templates.npy": npyFile("5,", 7, 2, 7, 4, 2),
		"phy/params.py":           "dat_path = 'M\xe4rz.bin'\r\nsample_rate = 30000.\r\n",
		"phy/cluster_KSLabel.tsv": "cluster_id\tKSLabel\n2\tgood\n4\tmua\n7\tgood\n",
	}
	for _, c := range []struct {
		changed map[string]string
		o       ImportOptions
		want    string
	}{
		{nil, ImportOptions{}, "[0.1 0.2 0.5 1] [1 0 1 0]"},
		{nil, ImportOptions{Labels: []string{"mua", "good"}}, "[0.1 0.2 0.5 0.8 1] [2 0 2 1 0]"},
		{nil, ImportOptions{Labels: []string{"noise"}}, "choose among good, mua"},
		{map[string]string{"phy/cluster_KSLabel.tsv": ""}, ImportOptions{}, "[2 0 2 1 0]"},
		{map[string]string{"phy/cluster_group.tsv": "cluster_id\tgroup\n"}, ImportOptions{}, "[1 0 1 0]"},
		{map[string]string{
			"phy/cluster_group.tsv":  "cluster_id\tgroup\n8\tGood\n2\tnoise\n",
			"phy/spike_clusters.npy": npyFile("5,", 8, 2, 8, 8, 2),
		}, ImportOptions{}, "[0.1 0.5 0.8] [0 0 0]"},
		{map[string]string{"phy/params.py": "sample_rate = fs\n"}, ImportOptions{}, "--time-unit 1s/30000"},
		{map[string]string{"phy/params.py": ""}, ImportOptions{TimeUnit: 1. / 60000}, "[0.05 0.1 0.25 0.5]"},
		{map[string]string{"phy/spike_clusters.npy": npyFile("2,", 1, 2)}, ImportOptions{}, "one value for each spike"},
	} {
		writeFiles(t, kilosort, strings.Clone)
		for name, content := range c.changed {
			ok(t, os.WriteFile(name, []byte(content), 0o666))
		}
		trains, _, err := Import(t.Context(), []string{"phy"}, c.o)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(trains.Times, trains.Neurons)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%q, %+v: got %s, want %s", c.changed, c.o, got, c.want)
		}
	}
}

func TestParquetKeepsTheHeader(t *testing.T) {
	want, path := synthetic(3*batchRows+5), filepath.Join(t.TempDir(), "s.parquet")
	want.Trial = 3
	for _, o := range []WriteOptions{{}, {Compress: true}} {
		ok(t, want.Save(path, o))
		got, notes, err := Import(t.Context(), []string{path}, ImportOptions{})
		if err != nil || notes != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: the recording differs, with %q and %v", o, notes, err)
		}
		if h, n, err := ReadHeader(path); err != nil || int(n) != len(want.Times) ||
			!reflect.DeepEqual(h, want.Header) {
			t.Errorf("ReadHeader: %+v, %d, %v", h, n, err)
		}
	}
}

func TestVersion2StaysReadable(t *testing.T) {
	silent := &Trains{Header: sample.Header}
	for _, path := range []string{"testdata/version2.arrow", "testdata/version2.parquet"} {
		_, got, err := importAll(t, path, ImportOptions{})
		if err != nil || len(got) != 3 {
			t.Fatalf("%s: %d trials, %v", path, len(got), err)
		}
		for i, want := range []Trains{*sample, *silent, *sample} {
			want.Trial, want.Program = i+1, got[0].Program
			sameSpikes(t, got[i], &want)
		}
	}
	if got := must(Read("testdata/version1-trial.arrow")); got.Trial != 2 || got.Seed != 1 || got.Model == "" {
		t.Errorf("a second trial reads as %+v", got.Header)
	}
}

package spikes

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// synthetic returns sorted spikes of 50,000 neurons, about 100 in each step.
func synthetic(spikes int) *Trains {
	const step = 1e-4
	t := &Trains{Header: Header{
		Populations: []Population{{"E", 40_000}, {"I", 10_000}}, Start: 1, Timing: "grid", Step: step,
		Seed: math.MaxUint64, Model: "name = \"µ\"\n", SideFiles: []SideFile{{"edges.csv", "00ff"}}, Program: "test 1",
	}}
	t.Times, t.Neurons = make([]float64, spikes), make([]uint32, spikes)
	random := rand.New(rand.NewPCG(1, 2))
	now, neuron := 10_001, 0
	for i := range spikes {
		if neuron += random.IntN(1000); neuron >= t.Size() {
			now, neuron = now+1, neuron-t.Size()
		}
		t.Times[i], t.Neurons[i] = float64(now)*step, uint32(neuron)
	}
	t.End = float64(now) * step
	return t
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func writeInPieces(t testing.TB, path string, trains *Trains, piece int, o WriteOptions) {
	w := must(Create(path, trains.Header, o))
	for i := 0; i < len(trains.Times); i += piece {
		j := min(i+piece, len(trains.Times))
		ok(t, w.Write(trains.Times[i:j], trains.Neurons[i:j]))
	}
	ok(t, w.Close())
}

func TestBytesDoNotDependOnHowSpikesArrive(t *testing.T) {
	for _, spikes := range []int{0, 3, batchRows, 2*batchRows + 17} {
		for _, o := range []WriteOptions{{}, {Compress: true}} {
			want, path := synthetic(spikes), filepath.Join(t.TempDir(), "s.arrow")
			var first []byte
			for _, piece := range []int{7, batchRows + 1, math.MaxInt32} {
				writeInPieces(t, path, want, piece, o)
				if data := must(os.ReadFile(path)); first == nil {
					first = data
				} else if !bytes.Equal(first, data) {
					t.Errorf("%d spikes in pieces of %d, %+v: other bytes", spikes, piece, o)
				}
			}
			if got := must(Read(path)); !reflect.DeepEqual(got, want) {
				t.Errorf("%d spikes, %+v: read back %d with %+v", spikes, o, len(got.Times), got.Header)
			}
			if h, n, err := ReadHeader(path); err != nil || n != int64(spikes) || !reflect.DeepEqual(h, want.Header) {
				t.Errorf("ReadHeader: %+v, %d, %v", h, n, err)
			}
		}
	}
}

func TestPopulationColumn(t *testing.T) {
	for _, count := range []int{1, 127, 128, 300} {
		trains := &Trains{Header: Header{End: 1}}
		var want []string
		for p := range count {
			size := (p + 1) * 37 % 101 // some are empty
			trains.Populations = append(trains.Populations, Population{strconv.Itoa(p), size})
			for range size {
				ok(t, trains.Write([]float64{0.5}, []uint32{uint32(len(want))}))
				want = append(want, strconv.Itoa(p))
			}
		}
		path := filepath.Join(t.TempDir(), "s.arrow")
		writeInPieces(t, path, trains, 1000, WriteOptions{})
		r := must(ipc.NewFileReader(bytes.NewReader(must(os.ReadFile(path)))))
		labels := must(r.Read()).Column(2).(*array.Dictionary)
		for i, name := range want {
			if got := labels.ValueStr(i); got != name {
				t.Fatalf("%d populations: neuron %d is in %s, want %s", count, i, got, name)
			}
		}
	}
}

func TestCloseAtStatesTheShorterWindow(t *testing.T) {
	for _, spikes := range []int{0, 5, batchRows + 5} {
		dir, want := t.TempDir(), synthetic(spikes)
		planned := want.Header
		planned.End = 1000
		w := must(Create(filepath.Join(dir, "cut.arrow"), planned, WriteOptions{}))
		ok(t, w.Write(want.Times, want.Neurons))
		ok(t, w.CloseAt(want.End))

		// Both copies of the schema must have changed, and nothing else.
		want.CutShort = true
		writeInPieces(t, filepath.Join(dir, "want.arrow"), want, 100, WriteOptions{})
		if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, "cut.arrow"))),
			must(os.ReadFile(filepath.Join(dir, "want.arrow")))) {
			t.Errorf("%d spikes: the file differs from one written with the short window", spikes)
		}
	}
}

func TestWindowTextHasOneLength(t *testing.T) {
	const longest = -1.2345678901234567e-6 // JSON spells it without an exponent
	if a, b := (&Header{}).windowText(), (&Header{Start: longest, End: longest}).windowText(); len(a) != len(b) {
		t.Errorf("%q and %q differ in length", a, b)
	}
}

func TestWriterRefusesBadSpikesAndLeavesNoFile(t *testing.T) {
	for want, write := range map[string]func(*Writer) error{
		"out of order":       func(w *Writer) error { return w.Write([]float64{1.5, 1.5}, []uint32{2, 1}) },
		"only 3 neurons":     func(w *Writer) error { return w.Write([]float64{1.5}, []uint32{3}) },
		"at 2.5 s lies out":  func(w *Writer) error { return w.Write([]float64{2.5}, []uint32{0}) },
		"at 0.5 s lies out":  func(w *Writer) error { return w.Write([]float64{0.5}, []uint32{0}) },
		"at NaN s lies out":  func(w *Writer) error { return w.Write([]float64{math.NaN()}, []uint32{0}) },
		"1 times for 0 neur": func(w *Writer) error { return w.Write([]float64{1.5}, nil) },
		"before the spike": func(w *Writer) error {
			ok(t, w.Write([]float64{1.5}, []uint32{0}))
			return w.CloseAt(1.2)
		},
	} {
		dir := t.TempDir()
		w := must(Create(filepath.Join(dir, "s.arrow"), Header{Populations: []Population{{"E", 3}}, Start: 1, End: 2},
			WriteOptions{}))
		wantError(t, write(w), want)
		if err := w.Close(); err == nil || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("%s: Close gave %v and left %v", want, err, must(os.ReadDir(dir)))
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	trains, path := synthetic(25_000_000), filepath.Join(b.TempDir(), "s.arrow")
	for b.Loop() {
		writeInPieces(b, path, trains, 1500, WriteOptions{})
		b.StopTimer()
		ok(b, os.Remove(path))
		b.StartTimer()
	}
}

func BenchmarkRead(b *testing.B) {
	path := filepath.Join(b.TempDir(), "s.arrow")
	writeInPieces(b, path, synthetic(25_000_000), 1500, WriteOptions{})
	for b.Loop() {
		must(Read(path))
	}
}

func TestTrialIsStoredFromTheSecondOn(t *testing.T) {
	var files [3][]byte
	for trial, want := range []int{0, 0, 2} {
		trains, path := synthetic(3), filepath.Join(t.TempDir(), "s.arrow")
		trains.Trial = trial
		ok(t, trains.Save(path, WriteOptions{}))
		if got := must(Read(path)).Trial; got != want {
			t.Errorf("trial %d reads back as %d, want %d", trial, got, want)
		}
		files[trial] = must(os.ReadFile(path))
	}
	if !bytes.Equal(files[0], files[1]) || bytes.Contains(files[1], []byte(keyTrial)) {
		t.Error("the first trial's file differs from that of a run without trials")
	}
}

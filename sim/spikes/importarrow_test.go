package spikes

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"runtime/metrics"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/interpret"
)

type testColumn struct {
	name   string
	kind   arrow.DataType
	values string // JSON
}

// rewritten returns a table as another program would write it.
func rewritten(t testing.TB, stream bool, metadata map[string]string, columns []testColumn,
	options ...ipc.Option) string {
	var (
		fields []arrow.Field
		arrays []arrow.Array
	)
	for _, c := range columns {
		a, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader(c.values))
		ok(t, err)
		fields, arrays = append(fields, arrow.Field{Name: c.name, Type: c.kind, Nullable: true}), append(arrays, a)
	}
	keys := arrow.MetadataFrom(metadata)
	schema := arrow.NewSchema(fields, &keys)
	f := must(os.Create(filepath.Join(t.TempDir(), "table")))
	defer f.Close()
	var w interface {
		Write(arrow.Record) error
		Close() error
	} = ipc.NewWriter(f, append(options, ipc.WithSchema(schema))...)
	if !stream {
		w = must(ipc.NewFileWriter(f, append(options, ipc.WithSchema(schema))...))
	}
	ok(t, w.Write(array.NewRecord(schema, arrays, int64(arrays[0].Len()))))
	ok(t, w.Close())
	return string(must(os.ReadFile(f.Name())))
}

var (
	types       = arrow.PrimitiveTypes
	seconds     = testColumn{"time_s", types.Float64, "[2, 1.5005, 1.25, 1.25, 1.0012]"}
	neurons     = testColumn{"neuron", types.Uint32, "[1, 4, 5, 0, 3]"}
	names       = `["E", "I", "I", "E", "E"]`
	arrowTables = map[string][]testColumn{
		"wide": {seconds, {"neuron", types.Int64, neurons.values},
			{"population", arrow.BinaryTypes.LargeString, names}},
		"narrow": {{"Sender", types.Int8, "[2, 5, 6, 1, 4]"},
			{"time_us", types.Float32, "[2e6, 1500500, 1250000, 1250000, 1001200]"}},
		"from R": {{"neuron", types.Float64, neurons.values}, seconds,
			{"population", &arrow.DictionaryType{IndexType: types.Int32, ValueType: arrow.BinaryTypes.String}, names}},
		"polars": {seconds, neurons, {"population", arrow.BinaryTypes.StringView, names}},
		"duration": {{"time", arrow.FixedWidthTypes.Duration_us, "[2000000, 1500500, 1250000, 1250000, 1001200]"},
			neurons},
		"extra": {{"index", types.Int64, "[9, 8, 7, 6, 5]"},
			{"shape", arrow.ListOf(types.Float32), "[[1], [], null, [2, 3], []]"}, seconds, neurons},
	}
)

func TestArrowFromOtherPrograms(t *testing.T) {
	for name, columns := range arrowTables {
		for _, stream := range []bool{false, true} {
			for _, options := range [][]ipc.Option{nil, {ipc.WithLZ4()}, {ipc.WithZstd()}} {
				t.Run(name, func(t *testing.T) {
					got, _, err := importText(t, "table.bin", rewritten(t, stream, nil, columns, options...),
						ImportOptions{Expected: model})
					ok(t, err)
					sameSpikes(t, got, sample)
				})
			}
		}
	}
}

func TestRewrittenFileKeepsItsHeader(t *testing.T) {
	want := *sample
	want.Model, want.Seed, want.Recorded = "name = 'x'", 7, []uint32{0, 1, 3, 4, 5}
	got, notes, err := importText(t, "a.arrow", rewritten(t, true, want.metadata(), arrowTables["wide"]),
		ImportOptions{})
	ok(t, err)
	sameSpikes(t, got, &want)
	if !strings.Contains(notes, "not in the order") {
		t.Errorf("notes: %s", notes)
	}
}

func TestWindowOfOurOwnFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.arrow")
	ok(t, sample.Save(path, WriteOptions{}))
	got, _, err := Import(t.Context(), []string{path}, ImportOptions{Window: &Span{1.25, 2}})
	ok(t, err)
	sameSpikes(t, got, &Trains{Header{Populations: sample.Populations, Start: 1.25, End: 2}, sample.Times[3:],
		sample.Neurons[3:]})
	_, _, err = Import(t.Context(), []string{path}, ImportOptions{Window: &Span{0, 2}})
	wantError(t, err, "outside the recording")
	got, _, err = Import(t.Context(), []string{path},
		ImportOptions{Expected: &Header{Populations: sample.Populations, End: 60}})
	ok(t, err)
	sameSpikes(t, got, sample) // the file's window beats the model's
}

func TestBadArrowTables(t *testing.T) {
	newer := sample.metadata()
	newer[keyFormat] = "3"
	for want, content := range map[string]string{
		`row 2 has no value for "time_s"`: rewritten(t, false, nil,
			[]testColumn{{"time_s", types.Float64, "[1.5, null, 1, 1, 1]"}, neurons}),
		"row 1: -1 is not a neuron": rewritten(t, false, nil,
			[]testColumn{seconds, {"neuron", types.Int16, "[-1, 0, 0, 0, 0]"}}),
		"holds utf8, not numbers": rewritten(t, false, nil,
			[]testColumn{{"time_s", arrow.BinaryTypes.String, names}, neurons}),
		"install a newer spikefield": rewritten(t, false, newer, []testColumn{seconds, neurons}),
		"which its metadata states": rewritten(t, false, sample.metadata(),
			[]testColumn{{"time_s", types.Float64, "[1, 1, 1, 1, 2.5]"}, neurons}),
	} {
		_, _, err := importText(t, "a.arrow", content, ImportOptions{Expected: model})
		wantError(t, err, want)
	}
	if _, err := Read(save(t, "a.arrow", rewritten(t, false, nil, arrowTables["wide"]))); !errors.Is(err, ErrNoHeader) {
		t.Errorf("Read of a foreign file: %v", err)
	}
}

func TestVersion1StaysReadable(t *testing.T) {
	want := *sample
	want.Header = Header{
		Populations: sample.Populations, Recorded: []uint32{0, 1, 3, 4, 5}, Start: 1, End: 2, CutShort: true,
		Timing: "grid", Step: 1e-4, Seed: 1<<64 - 1, Model: "name = \"µ\"\n",
		SideFiles: []SideFile{{"edges.csv", "00ff"}}, Program: "spikefield 0.1.0",
	}
	for _, path := range []string{"testdata/version1.arrow", "testdata/version1-compressed.arrow"} {
		if got := must(Read(path)); !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v", path, got)
		}
	}
}

func arrowSeeds(t testing.TB) [][]byte {
	return [][]byte{
		must(os.ReadFile("testdata/version1.arrow")),
		[]byte(rewritten(t, true, nil, arrowTables["polars"])),
		[]byte(rewritten(t, true, nil, arrowTables["extra"])),
		[]byte(rewritten(t, false, nil, arrowTables["from R"], ipc.WithLZ4())),
		must(os.ReadFile("testdata/version1-compressed.arrow")),
	}
}

// importBytes returns the error of importing a file. It fails the test if that takes much memory, or gives a
// recording that is not sound.
func importBytes(t *testing.T, name string, data []byte, o ImportOptions) error {
	allocated := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	before, options := allocated(), o.internal()
	options.Decode = func(_ string, o decode.Options, use func(*decode.Table) error) error { // the disk is too slow
		rows, err := decode.Decode(name, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), o)
		if err != nil {
			return err
		}
		return use(rows)
	}
	reading, err := interpret.Files(t.Context(), []decode.File{{Path: name}}, nil, options)
	for i := 0; err == nil && i < len(reading.Recordings); i++ {
		r := reading.Recordings[i]
		ok(t, (&Trains{headerOf(reading.Header), r.Times, r.Neurons}).check())
	}
	if used := allocated() - before; used > 256<<20+uint64(len(data))<<16 {
		t.Errorf("%d bytes of file took %d MB", len(data), used>>20)
	}
	return err
}

func readBytes(t *testing.T, data []byte) error {
	return importBytes(t, "a.arrow", data, ImportOptions{Expected: model})
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for i, data := range arrowSeeds(t) {
		ok(t, readBytes(t, data))
		for n := range data {
			if err := readBytes(t, data[:n]); !errors.Is(err, table.ErrDamaged) {
				t.Fatalf("file %d cut to %d of %d bytes: %v", i, n, len(data), err)
			}
		}
	}
}

// A large byte in each place makes every count and length absurd in turn.
func TestCorruptionNeitherPanicsNorAllocatesMuch(t *testing.T) {
	for _, data := range arrowSeeds(t)[:4] {
		caught := 0
		for i, original := range data {
			data[i] = 0x7f
			if readBytes(t, data) != nil {
				caught++
			}
			data[i] = original
		}
		if caught < len(data)/10 {
			t.Errorf("only %d of %d changes were noticed", caught, len(data))
		}
	}
}

func TestHugeZstandardWindow(t *testing.T) {
	data := must(os.ReadFile("testdata/version1-compressed.arrow"))
	data[bytes.Index(data, []byte("\x28\xb5\x2f\xfd"))+5] = 19 << 3 // 512 MB
	wantError(t, readBytes(t, data), "impossible size")
}

func FuzzArrow(f *testing.F) {
	for _, data := range arrowSeeds(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) { _ = readBytes(t, data) })
}

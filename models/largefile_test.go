package models

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// withInlineEdges returns a model in which row i of the edge list stands on line 19 + i.
func withInlineEdges(rows []string) string {
	return strings.Replace(small, "probability = 0.1\nweight = \"-g * J\"\ndelay = \"1 ms\"",
		"edges = [\n"+strings.Join(rows, "\n")+"\n]", 1)
}

func edgeRows(count int) (rows []string, edges []Edge) {
	for i := range count {
		rows = append(rows, fmt.Sprintf(`[%d, %d, "%d mV", '1 ms'], # a "remark, with ] in it`, i%10, i%7, i))
		edges = append(edges, Edge{uint32(i % 10), uint32(i % 7), float64(i), 0.001})
	}
	return rows, edges
}

func TestLongListsAreReadWhole(t *testing.T) {
	rows, edges := edgeRows(3000)
	var means []float64
	var list strings.Builder
	for i := range 9000 {
		means = append(means, float64(i))
		fmt.Fprintf(&list, `"%d,0 mV",`, i)
	}
	change := replacing("size = 10", "size = 9000", `mean = "22 mV"`, "mean = { each = ["+list.String()+"] }")
	text := change(withInlineEdges(rows))
	if _, lists := cutLongLists(text); len(lists) != 2 {
		t.Fatalf("%d lists count as long, want 2", len(lists))
	}
	m := mustResolve(t, text)
	if !slices.Equal(m.Projections[0].Edges, edges) || !slices.Equal(m.Inputs[0].Mean.Values, means) {
		t.Error("the lists were misread")
	}
	roundTrip(t, m, "")
}

func TestFaultsInAndAfterLongListsHaveTheirLine(t *testing.T) {
	for row, want := range map[string]string{
		`[0, 1, "1 ms", "1 ms"],`:  "m.toml:2519: edges: 1 ms is a time",
		`[0, 10, "1 mV", "1 ms"],`: "m.toml:2519: target: there is no neuron 10",
		`[0, 1, 1 mV, "1 ms"],`:    "m.toml:2519: ",
		`[0, 1, "1 mV, "1 ms"],`:   "m.toml:2519: ",
		`[0, 1, "1 mV"],`:          "m.toml:18: edges: expected the name of a CSV file, or a list of rows",
	} {
		rows, _ := edgeRows(3000)
		rows[2500] = row
		_, err := resolveText(withInlineEdges(rows), "")
		wantOneProblem(t, err, want)
	}
	rows, _ := edgeRows(3000)
	_, err := resolveText(withInlineEdges(rows)+"colour = 1\n", "")
	wantOneProblem(t, err, "m.toml:3024: colour: unknown key")
}

func TestPunctuationInStringsIsText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		quotes := rapid.SampledFrom([]string{`"`, `'`, `"""`, `'''`}).Draw(t, "quotes")
		text := "a=" + quotes + rapid.StringMatching(`["'\\#,\]\[x\n]{0,6}`).Draw(t, "content") + quotes + "\nb=1"
		root, err := parseDocument("", text)
		if err != nil || len(root.items) != 2 {
			return // not one string
		}
		want := []int{1, len(text) - 2}
		if got := slices.Collect(punctuation([]byte(text))); !slices.Equal(got, want) {
			t.Fatalf("%s has punctuation at %v, want %v", text, got, want)
		}
	})
}

func TestLongListsTakeLittleMemory(t *testing.T) {
	text := strings.Replace(small, `"22 mV"`, "{ each = ["+strings.Repeat("0,", 500_000)+"] }", 1)
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heap()
	f, err := Parse("m.toml", text, "")
	if err != nil {
		t.Fatal(err)
	}
	// A node for each value would take over 40 times the text.
	if held := heap() - before; held > 2*len(text) {
		t.Errorf("a file of %d bytes holds %d", len(text), held)
	}
	runtime.KeepAlive(f)
	runtime.KeepAlive(text)
}

func TestAFileTooLargeForTheMemoryIsRefused(t *testing.T) {
	defer func(original func() int64) { availableMemory = original }(availableMemory)
	availableMemory = func() int64 { return 60 << 20 }
	mustResolve(t, small)
	_, err := resolveText(small+strings.Repeat("[[input]]\nto = 'exc'\nkind = 'constant'\nmean = 0\n", 50_000), "")
	wantOneProblem(t, err, "MB of memory, and 60 MB are free")
}

package table

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestCSVReadsBackExactlyAndHoldsNoFormula(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.Float64().Draw(t, "x")
		text := rapid.StringOf(rapid.RuneFrom([]rune("=+-@'\",; \t\naµ"))).Draw(t, "text")
		var b bytes.Buffer
		columns := []Column{{Name: "x", Values: []float64{x}}, {Name: text, Values: []string{text}}}
		e, err := newTextEncoder(&b, ',', columns)
		if err == nil {
			err = e.encode(columns, 1)
		}
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(&b).ReadAll()
		if err != nil || len(rows) != 2 {
			t.Fatalf("%q, %v", rows, err)
		}
		cell := rows[1][1]
		if got, _ := strconv.ParseFloat(rows[1][0], 64); got != x || Unguard(cell) != text || rows[0][1] != cell ||
			strings.IndexAny(cell, "=+-@\t") == 0 {
			t.Fatalf("got %q", rows)
		}
	})
}

func TestArrowReadsBack(t *testing.T) {
	want := Table{Metadata: map[string]string{"b": "2", "a": "1"}, Compress: true, Columns: []Column{
		{"x", []float64{1.5, math.NaN()}, "ms"}, {"i", []int64{-1, 2}, ""},
		{"n", []uint32{7, 8}, ""}, {"s", []string{"=µ", ""}, ""},
	}}
	path := filepath.Join(t.TempDir(), "t.arrow")
	if err := Save(path, want); err != nil {
		t.Fatal(err)
	}
	got, err := Load(path)
	if err != nil || fmt.Sprint(got.Columns, got.Metadata) != fmt.Sprint(want.Columns, want.Metadata) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestWriterAppendsAndChecksItsRows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.tsv")
	w, err := Create(path, Table{Columns: []Column{{Name: "x", Values: []float64{1e-7}},
		{Name: "n", Values: []int64{1}}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, bad := range [][]any{{[]float64{1}}, {[]float64{1}, []int64{}}, {[]int64{1}, []int64{1}}} {
		if w.Append(bad...) == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
	if err := w.Append([]float64{math.NaN(), 1e6}, []int64{2, 3}); err != nil {
		t.Fatal(err)
	}
	err = w.Close()
	if got, _ := os.ReadFile(path); err != nil || string(got) != "x\tn\n1e-07\t1\n\t2\n1000000\t3\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

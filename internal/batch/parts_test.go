package batch

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spikefield/spikefield/internal/table"
)

func TestATableInPartsStandsInForItsJournals(t *testing.T) {
	check := func(errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	rowsOf := func(unit int) (fields []Field, rows [][]string) {
		for i := range 3 {
			var r Row
			r.Int("number", int64(3*unit+i), "")
			r.List("curve", []float64{1 / float64(unit+1), math.NaN()}, "", "")
			fields, rows = r.Fields, append(rows, r.Cells)
		}
		return fields, rows
	}
	dir, path := t.TempDir(), filepath.Join(t.TempDir(), "table.arrow")
	fields, _ := rowsOf(0)
	j, l := open(t, dir, "a"), Layout{Fields: fields, Units: 200, Each: 3}
	for unit := l.Units - 1; unit >= 0; unit-- {
		_, rows := rowsOf(unit)
		check(j.Add(unit, rows))
	}
	w, err := table.Create(path, Shape(fields))
	check(err, j.Close())
	for part, err := range j.Parts(l) {
		check(err, w.AppendColumns(part.Columns))
	}
	check(w.Close(), os.RemoveAll(dir))
	if _, err := j.Table(fields, l.Units); err == nil {
		t.Error("a lost journal is no error")
	}
	stored, err := table.OpenParts(path)
	check(err)
	for _, j := range []*Journal{j, open(t, dir, "a")} {
		check(j.Recall(stored, l))
		for _, unit := range []int{199, 0, 84, 85, 170} {
			if _, want := rowsOf(unit); !slices.EqualFunc(j.Rows(unit), want, slices.Equal) {
				t.Errorf("unit %d has %v, want %v", unit, j.Rows(unit), want)
			}
		}
		if j.Forget(7); stored.Count != 3 || !slices.Equal(j.Missing([]int{6, 7, 8}), []int{7}) {
			t.Errorf("there are %d parts, and %v are missing", stored.Count, j.Missing([]int{6, 7, 8}))
		}
	}
}

package table

import (
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

// Other programs' files are read in the tests of sim/spikes and of the Python package, where those also read ours.
func TestParquetReadsBackOverPagesAndGroups(t *testing.T) {
	for _, n := range []int{0, 1, 9, parquetGroupRows + parquetPageRows + 3} {
		x, wide, few, texts := make([]float64, n), make([]int64, n), make([]uint32, n), make([]string, n)
		for i := range n {
			x[i], wide[i], few[i], texts[i] = float64(i)/8, 5-int64(i)<<20, math.MaxUint32-uint32(i%1000), "µ"
			if i%7 == 0 {
				x[i] = math.NaN()
			}
			if i >= parquetGroupRows {
				texts[i] = strconv.Itoa(i)
			}
		}
		path := filepath.Join(t.TempDir(), "t.parquet")
		if err := Save(path, Table{Metadata: map[string]string{"a": "1"}, Compress: n < 100, Columns: []Column{
			{Name: "x", Values: x}, {Name: "wide", Values: wide},
			{Name: "few", Values: few}, {Name: "s", Values: texts},
		}}); err != nil {
			t.Fatal(err)
		}
		info, _ := os.Stat(path)
		s, err := ReadStored(io.NewSectionReader(Reopened(path), 0, info.Size()), path)
		if err != nil || s.Rows != int64(n) || s.Metadata["a"] != "1" {
			t.Fatalf("%d rows: %+v, %v", n, s, err)
		}
		i := 0
		err = s.Scan([]int{0, 1, 2, 3}, func(rows int, c []Cells) error {
			for row := range rows {
				missing := c[0].Missing != nil && c[0].Missing(row)
				if missing != math.IsNaN(x[i]) || !missing && c[0].Number(row) != x[i] || c[3].Text(row) != texts[i] ||
					c[1].Number(row) != float64(wide[i]) || c[2].Number(row) != float64(few[i]) {
					t.Fatalf("row %d of %d differs", i, n)
				}
				i++
			}
			return nil
		})
		if err != nil || i != n {
			t.Errorf("read %d of %d rows: %v", i, n, err)
		}
	}
}

package figures

import (
	"context"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/outdir"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// series returns the first two numeric columns of one series in a panel's table.
func series(t *testing.T, dir, file, name string) (x, y []float64) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(read(t, dir, file))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		if row[0] == name {
			a, errA := strconv.ParseFloat(row[1], 64)
			b, errB := strconv.ParseFloat(row[2], 64)
			if err := errors.Join(errA, errB); err != nil {
				t.Fatal(err)
			}
			x, y = append(x, a), append(y, b)
		}
	}
	return x, y
}

func TestSimulatedFigure(t *testing.T) {
	o := Options{Dir: t.TempDir(), Numbers: []int{2}, Quick: true, Seed: 1}
	last := 0.0
	o.Progress = func(_ string, done float64) {
		if done < last || done > 1 {
			t.Errorf("the progress goes from %g to %g", last, done)
		}
		last = done
	}
	result, err := Make(t.Context(), o)
	if err != nil || last != 1 {
		t.Fatal(err, last)
	}
	f := result.Figures[0]
	want := []string{"fig02.png", "fig02.svg", "fig02.pdf", "fig02a.csv", "fig02b.csv", "fig02c.csv", "fig02d.csv"}
	if !slices.Equal(f.Files, want) || f.Claims[0].Outcome != Holds {
		t.Errorf("the figure is %+v", f)
	}
	if !strings.Contains(read(t, o.Dir, "fig02.svg"), "Quick version") {
		t.Error("the figure does not say that it is quick")
	}

	// In this network the autocorrelation is nearly exp(−τ/τ_m), on both sides.
	for _, name := range []string{"theory", "simulation"} {
		lags, values := series(t, o.Dir, "fig02d.csv", name)
		area := 0.0
		for i := 1; i < len(lags); i++ {
			area += (values[i] + values[i-1]) / 2 * (lags[i] - lags[i-1])
		}
		if tau := area / (floats.Sum(values[:4]) / 4); !(math.Abs(tau/20-1) <= roughly) {
			t.Errorf("the %s in the table decays in %g ms", name, tau)
		}
	}
}

func TestInterruptedRunGoesOn(t *testing.T) {
	whole := Options{Dir: t.TempDir(), Numbers: []int{7}, Quick: true, Threads: 2}
	if _, err := Make(t.Context(), whole); err != nil {
		t.Fatal(err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	broken := Options{Dir: t.TempDir(), Numbers: []int{7}, Quick: true, Threads: 1}
	broken.Progress = func(_ string, done float64) {
		if done > 0.5 {
			cancel()
		}
	}
	if _, err := Make(ctx, broken); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	entries, _ := filepath.Glob(filepath.Join(broken.Dir, "cache", "*"))
	if len(entries) < quickSize.glmPoints/2 || len(entries) >= quickSize.glmPoints {
		t.Fatalf("half a scan left %d rows in the cache", len(entries))
	}
	kept, _ := os.Stat(entries[0])
	if err := os.Truncate(entries[1], 100); err != nil {
		t.Fatal(err)
	}

	broken.Progress = nil
	result, err := Make(t.Context(), broken)
	if err != nil {
		t.Fatal(err)
	}
	if again, _ := os.Stat(entries[0]); !again.ModTime().Equal(kept.ModTime()) {
		t.Error("a row in the cache was solved again")
	}
	for _, name := range append(result.Figures[0].Files, indexName) {
		if read(t, whole.Dir, name) != read(t, broken.Dir, name) {
			t.Errorf("%s differs from that of an unbroken run", name)
		}
	}
}

func TestCacheTellsKeysApart(t *testing.T) {
	dir, calls := t.TempDir(), 0
	for _, e := range []experiment{{Seed: 1}, {Seed: 2}, {Seed: 1, Merge: true}, {Seed: 1}} {
		got, err := cached(dir, []any{"model", e}, func() (experiment, error) { calls++; return e, nil })
		if err != nil || got != e {
			t.Errorf("the entry for %+v is %+v, %v", e, got, err)
		}
	}
	if calls != 3 {
		t.Errorf("three keys took %d computations", calls)
	}
}

func TestIndexKeepsEarlierFiguresAndShowsFailures(t *testing.T) {
	dir := t.TempDir()
	folder, err := outdir.Open(dir, outdir.Request{Command: outdir.Figures})
	if err != nil {
		t.Fatal(err)
	}
	defer folder.Close()
	s := &maker{Options: Options{Dir: dir}, folder: folder}
	for _, f := range []*Figure{
		{Number: 9, Files: []string{"fig09.png"}, Claims: []Claim{claimOne("$τ_c$ < 1", below(1), "ms", exact(2))}},
		{Number: 3, Files: []string{"fig03.png"}},
	} {
		if err := s.publish(f); err != nil {
			t.Fatal(err)
		}
	}
	page := read(t, dir, indexName)
	for _, want := range []string{
		`src="fig03.png"`, `src="fig09.png"`, "<i>τ</i><sub>c</sub> &lt; 1", `bad">does not hold</span>`,
		"2.00\u00a0ms",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the index lacks %s", want)
		}
	}
}

func TestOutcomes(t *testing.T) {
	between := func(low, high float64) compare.Estimate { return compare.Estimate{Low: low, High: high} }
	for i, c := range []struct {
		estimates []compare.Estimate
		want      Outcome
	}{
		{[]compare.Estimate{between(9.5, 10.5), exact(9.1)}, Holds},
		{[]compare.Estimate{between(10.5, 11.5)}, Inconclusive},
		{[]compare.Estimate{between(10.5, 11.5), between(8, 8.9)}, Fails},
		{[]compare.Estimate{exact(math.NaN())}, Inconclusive},
		{nil, Inconclusive},
	} {
		if got := around(10, 0.1).judge(c.estimates...); got != c.want {
			t.Errorf("case %d: %s, want %s", i, got, c.want)
		}
	}
}

func TestPeak(t *testing.T) {
	c := compare.Curve{
		X: []float64{1, 2, 3, 4, 5}, Y: []float64{9, 1, 4, 5, 1}, Low: []float64{8, 0, 3, 4, 0},
		High: []float64{10, 2, 5, 6, 2},
	}
	if e := peak(c, 2, 5); e.Value != 4 || e.Low != 3 || e.High != 4 {
		t.Errorf("the peak is %+v", e)
	}
	if e := peak(c, 1, 5); !math.IsNaN(e.Value) {
		t.Errorf("the end of the range passes for a peak: %+v", e)
	}
}

// The peak stands on a slope, which must not count. Its margin is 0.1·√1.5.
func TestTheClaimOnAPeaksHeight(t *testing.T) {
	c := compare.Curve{
		X: []float64{50, 83, 100, 120, 200}, Y: []float64{9, 1, 4, 3, 9}, Low: []float64{9, 0.9, 3.9, 2.9, 9},
		High: []float64{9, 1.1, 4.1, 3.1, 9},
	}
	height := peakHeight(c, 100)
	if height.Value != 2 || !(math.Abs(height.High-2-0.1*math.Sqrt(1.5)) < 1e-12) {
		t.Errorf("the height is %+v", height)
	}
	for predicted, want := range map[float64]Outcome{2.1: Holds, 1.5: Inconclusive, 1: Fails, 3: Fails, -2: Fails} {
		if got := claimHeight("", predicted, height).Outcome; got != want {
			t.Errorf("a predicted height of %g: %s, want %s", predicted, got, want)
		}
	}
}

func TestUnknownFigure(t *testing.T) {
	_, err := Make(t.Context(), Options{Dir: t.TempDir(), Numbers: []int{2, 13}})
	if !errors.Is(err, compare.ErrInput) {
		t.Errorf("figure 13 gives %v", err)
	}
}

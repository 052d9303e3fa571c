package batch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
)

func open(t *testing.T, dir, settings string) *Journal {
	j, err := Open(dir, []byte(settings))
	if err != nil {
		t.Fatal(err)
	}
	return j
}

func TestJournalKeepsWholeLinesOfItsOwnJob(t *testing.T) {
	dir, failure, all := t.TempDir(), errors.New("failure"), []int{0, 1, 2, 3, 4}
	err := open(t, dir, "a").Run(t.Context(), all, 1, func(_ context.Context, unit int) ([][]string, error) {
		if unit == 3 {
			return nil, failure
		}
		return [][]string{{fmt.Sprint("line\n", unit)}}, nil
	}, nil)
	if !errors.Is(err, failure) || len(open(t, dir, "b").Missing(all)) != 5 {
		t.Fatalf("got %v, or another job sees the units", err)
	}
	path := Journals(dir)[0]
	whole, _ := os.ReadFile(path)
	check := func(data []byte, want []int) {
		t.Helper()
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		if got := open(t, dir, "a").Missing(all); !slices.Equal(got, want) {
			t.Fatalf("%q leaves %v to do, want %v", data, got, want)
		}
	}
	for n := range len(whole) + 1 {
		check(whole[:n], all[n/(len(whole)/3):])
	}
	whole[len(whole)/2] ^= 1
	check(whole, []int{1, 3, 4})
}

func TestOneOfManyClaimsWins(t *testing.T) {
	path, differences := filepath.Join(t.TempDir(), "settings.json"), make([]string, 8)
	var claims sync.WaitGroup
	for i := range differences {
		claims.Go(func() {
			var err error
			settings := fmt.Appendf(nil, `{"seed": %d, "same": 1}`, i)
			if differences[i], err = Claim(path, t.TempDir(), settings); err != nil {
				t.Error(err)
			}
		})
	}
	claims.Wait()
	winner := slices.Index(differences, "")
	for i, got := range differences {
		if want := fmt.Sprintf("seed was %d and is now %d", winner, i); i != winner && got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSplit(t *testing.T) {
	for _, c := range [][5]int{
		{8, 0, 100, 8, 1}, {8, 1000, 2, 2, 4}, {2, 50_000, 100, 1, 2}, {64, 12_500, 100, 21, 3}, {4, 10, 0, 1, 4},
	} {
		if workers, threads := Split(c[0], c[1], c[2]); workers != c[3] || threads != c[4] {
			t.Errorf("Split%v = %d, %d", c[:3], workers, threads)
		}
	}
}

package sweep_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikefield/spikefield"
	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/sweep"
	"github.com/spikefield/spikefield/models"
)

func TestASweepOfOtherCodeIsSolvedAgain(t *testing.T) {
	dir, o := t.TempDir(), sweep.Options{Vary: []string{"g=4,5"}}
	path, settings := filepath.Join(dir, "s.arrow"), filepath.Join(dir, ".s.arrow.work", "finished.json")
	remaining := func() int { return must(sweep.Open(must(models.Open("glm-erf")), path, o)).Remaining() }
	run(t, "glm-erf", path, o)
	if n := remaining(); n != 0 {
		t.Errorf("with the same code, %d points are left", n)
	}
	other := strings.Replace(string(must(os.ReadFile(settings))), spikefield.SourceSHA256(), "other", 1)
	if err := os.WriteFile(settings, []byte(other), 0o666); err != nil {
		t.Fatal(err)
	}
	if n := remaining(); n != 2 {
		t.Errorf("with other code, %d points are left", n)
	}
}

func TestASweepMadeByHandGivesErrors(t *testing.T) {
	var s sweep.Sweep
	_, openErr := sweep.Open(nil, filepath.Join(t.TempDir(), "s.csv"), sweep.Options{Vary: []string{"g=4"}})
	_, mergeErr := s.Merge()
	for _, err := range []error{openErr, s.Work(t.Context(), 0, 1), mergeErr} {
		if !errors.Is(err, compare.ErrInput) || s.Remaining() != 0 {
			t.Errorf("got %v", err)
		}
	}
}

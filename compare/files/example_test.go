package files_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/compare/files"
	"github.com/spikefield/spikefield/sim/spikes"
)

func ExampleMeasure() {
	dir, err := os.MkdirTemp("", "spikes")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "units.csv")
	const table = "time_s,neuron\n0.1,0\n0.4,1\n0.7,0\n1.2,0\n1.6,1\n1.9,0\n"
	if err := os.WriteFile(path, []byte(table), 0o666); err != nil {
		log.Fatal(err)
	}
	m, err := files.Measure(context.Background(), []string{path}, files.Options{
		Import: spikes.ImportOptions{Window: &spikes.Span{Start: 0, End: 2}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Statistics.Populations[0].Rates, "Hz")
	// Output: [2 1] Hz
}

func TestFaultsOfTheFilesAreInputErrors(t *testing.T) {
	second := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"missing.csv":     second(files.Measure(t.Context(), []string{"missing.csv"}, files.Options{})),
		"--model glm-exp": second(files.Model([]string{"glm-exp"})),
		"holds no model":  second(files.Model([]string{"example_test.go"})),
		"file":            second(files.Model(nil)),
		"":                second(files.Measure(t.Context(), nil, files.Options{})),
	} {
		if !errors.Is(err, compare.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

package figures

import (
	_ "embed"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikefield/spikefield/compare/internal/page"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/chart"
)

const indexName = "index.html"

//go:embed index.html
var indexText string

// entryPath is where a figure's description is kept, so that a later run of
// other figures can put it in the index again.
func entryPath(dir string, number int) string { return filepath.Join(dir, stem(number)+".json") }

func addToIndex(dir string, f *Figure) error {
	data, err := json.MarshalIndent(f, "", "  ")
	if err != nil {
		return err
	}
	if err := atomicfile.WriteFile(entryPath(dir, f.Number), append(data, '\n')); err != nil {
		return err
	}
	return writeIndex(dir)
}

func removeFromIndex(dir string, number int) error {
	if err := os.Remove(entryPath(dir, number)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return writeIndex(dir)
}

// index is the index page as its template reads it.
type index struct {
	Figures []Figure
	Quick   bool // some figure is
}

func writeIndex(dir string) error {
	var x index
	for number := 1; number <= len(recipes); number++ {
		var f Figure
		if data, err := os.ReadFile(entryPath(dir, number)); err == nil && json.Unmarshal(data, &f) == nil && f.Number == number && len(f.Files) > 0 {
			x.Figures, x.Quick = append(x.Figures, f), x.Quick || f.Quick
		}
	}
	return atomicfile.Write(filepath.Join(dir, indexName), func(w io.Writer) error { return page.New(indexText).Execute(w, x) })
}

var unbroken = strings.NewReplacer(" ± ", "\u00a0±\u00a0", " ms", "\u00a0ms", " Hz", "\u00a0Hz", "Fig. ", "Fig.\u00a0")

// Math marks the formulas of a text, and keeps numbers on one line.
func (index) Math(s string) string { return chart.Math(unbroken.Replace(s)) }

// Count returns the number of claims with an outcome.
func (x index) Count(o Outcome) int {
	n := 0
	for _, f := range x.Figures {
		for _, c := range f.Claims {
			if c.Outcome == o {
				n++
			}
		}
	}
	return n
}

// Tone returns the class of an outcome.
func (index) Tone(o Outcome) string {
	return map[Outcome]string{Holds: "good", Fails: "bad", Inconclusive: "open"}[o]
}

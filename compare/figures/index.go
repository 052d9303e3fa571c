package figures

import (
	_ "embed"
	"encoding/json"
	"io"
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

// entryName is the file that keeps a figure's description, so that a later run of
// other figures can put it in the index again.
func entryName(number int) string { return stem(number) + ".json" }

// publish puts a figure's staged files into the folder, with its description and an index that includes it.
func (s *maker) publish(f *Figure) error {
	staging := s.folder.Staging()
	if err := atomicfile.WriteJSON(filepath.Join(staging, entryName(f.Number)), f); err != nil {
		return err
	}
	write := func(w io.Writer) error { return page.New(indexText).Execute(w, newIndex(s.Dir, f)) }
	if err := atomicfile.Write(filepath.Join(staging, indexName), write); err != nil {
		return err
	}
	_, err := s.folder.PublishPart(func(name string) bool { return strings.HasPrefix(name, stem(f.Number)) })
	return err
}

// index is the index page as its template reads it.
type index struct {
	Figures []Figure
	Quick   bool // some figure is
}

// newIndex lists the latest figure among those that dir has already.
func newIndex(dir string, latest *Figure) index {
	var x index
	for number := 1; number <= len(recipes); number++ {
		var f Figure
		data, err := os.ReadFile(filepath.Join(dir, entryName(number)))
		if number == latest.Number {
			f = *latest
		} else if err != nil || json.Unmarshal(data, &f) != nil {
			continue
		}
		if f.Number == number && len(f.Files) > 0 {
			x.Figures, x.Quick = append(x.Figures, f), x.Quick || f.Quick
		}
	}
	return x
}

var nonBreaking = strings.NewReplacer(" ± ", "\u00a0±\u00a0", " ms", "\u00a0ms", " Hz", "\u00a0Hz",
	"Fig. ", "Fig.\u00a0")

// Math marks the formulas of a text, and keeps numbers on one line.
func (index) Math(s string) string { return chart.Math(nonBreaking.Replace(s)) }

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

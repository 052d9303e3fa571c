// Gallery copies a full run of "spikefield figures" into the manual. From the
// root of the repository:
//
//	go run ./docs/gallery DIR
//
// It replaces the images beside it, and all of docs/gallery.md below the marker.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/spikefield/spikefield/compare/figures"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/chart"
)

const (
	pagePath = "docs/gallery.md"
	marker   = "<!-- What follows is written by: go run ./docs/gallery DIR -->\n"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: go run ./docs/gallery DIR")
	}
	if err := update(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func update(dir string) error {
	old, err := os.ReadFile(pagePath)
	if err != nil {
		return err
	}
	head, _, found := strings.Cut(string(old), marker)
	if !found {
		return fmt.Errorf("%s lacks the line %q", pagePath, marker)
	}
	all, err := load(dir)
	if err != nil {
		return err
	}

	var page strings.Builder
	page.WriteString(head + marker + "\n| Fig. | Claim | Test | Measured | Outcome |\n|---|---|---|---|---|\n")
	for _, f := range all {
		for _, c := range f.Claims {
			outcome := string(c.Outcome)
			if c.Outcome == figures.Fails {
				outcome = "**" + outcome + "**"
			}
			fmt.Fprintf(&page, "| [%[1]d](#fig-%[1]d) | %s | %s | %s | %s |\n", f.Number, markup(c.Statement),
				markup(c.Test), markup(c.Measured), outcome)
		}
	}
	for _, f := range all {
		name := f.Files[1]
		image, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return err
		}
		if err := atomicfile.WriteFile(filepath.Join("docs", "gallery", name), image); err != nil {
			return err
		}
		fmt.Fprintf(&page, "\n## Fig. %d\n\n![%s](gallery/%s)\n\n**%[2]s.** %[4]s\n", f.Number, f.Title, name,
			markup(f.Caption))
	}
	return atomicfile.WriteFile(pagePath, []byte(page.String()))
}

func load(dir string) ([]figures.Figure, error) {
	all := make([]figures.Figure, 12)
	for i := range all {
		data, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("fig%02d.json", i+1)))
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(data, &all[i]); err != nil {
			return nil, err
		}
		if all[i].Quick {
			return nil, fmt.Errorf("figure %d in %s is a quick version", i+1, dir)
		}
	}
	return all, nil
}

// markup sets the formulas of a text for Markdown.
func markup(text string) string {
	return strings.NewReplacer("<i>", "", "</i>", "", "&#39;", "'", "|", `\|`).Replace(chart.HTML(chart.Math(text)))
}

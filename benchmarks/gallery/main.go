// Gallery copies full-size figures from "spikefield figures" into the manual. From
// the root of the repository:
//
//	go run ./benchmarks/gallery DIR
//
// For each figure that DIR has, it replaces the image in docs/gallery, and the claims and
// the caption below the marker in docs/gallery.md.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spikefield/spikefield/compare/figures"
	"github.com/spikefield/spikefield/internal/atomicfile"
	"github.com/spikefield/spikefield/internal/chart"
)

const (
	pagePath = "docs/gallery.md"
	marker   = "<!-- What follows is written by: go run ./benchmarks/gallery DIR -->\n"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: go run ./benchmarks/gallery DIR")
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
	head, body, found := strings.Cut(string(old), marker)
	if !found {
		return fmt.Errorf("%s lacks the line %q", pagePath, marker)
	}
	var claims, sections string
	for number := 1; number <= 12; number++ {
		rows, section, err := copyFigure(dir, number)
		if errors.Is(err, fs.ErrNotExist) {
			rows = regexp.MustCompile(fmt.Sprintf(`(?m)(^\| \[%d\].*\n)+`, number)).FindString(body)
			section = regexp.MustCompile(fmt.Sprintf(`\n## Fig\. %d\n(\n.+\n){2}`, number)).FindString(body)
		} else if err != nil {
			return err
		}
		claims, sections = claims+rows, sections+section
	}
	const tableHead = "\n| Fig. | Claim | Test | Measured | Outcome |\n|---|---|---|---|---|\n"
	return atomicfile.WriteFile(pagePath, []byte(head+marker+tableHead+claims+sections))
}

// copyFigure copies a figure's image into the manual, and returns its rows of the table of claims and its section.
func copyFigure(dir string, number int) (rows, section string, err error) {
	data, err := os.ReadFile(filepath.Join(dir, fmt.Sprintf("fig%02d.json", number)))
	if err != nil {
		return "", "", err
	}
	var f figures.Figure
	if err := json.Unmarshal(data, &f); err != nil {
		return "", "", err
	}
	if f.Quick {
		return "", "", fmt.Errorf("figure %d in %s is a quick version", number, dir)
	}
	for _, c := range f.Claims {
		outcome := string(c.Outcome)
		if c.Outcome == figures.Fails {
			outcome = "**" + outcome + "**"
		}
		rows += fmt.Sprintf("| [%[1]d](#fig-%[1]d) | %s | %s | %s | %s |\n",
			number, markup(c.Statement), markup(c.Test), markup(c.Measured), outcome)
	}
	name := f.Files[1]
	image, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		return "", "", err
	}
	section = fmt.Sprintf("\n## Fig. %d\n\n![%s](gallery/%s)\n\n**%[2]s.** %[4]s\n",
		number, f.Title, name, markup(f.Caption))
	return rows, section, atomicfile.WriteFile(filepath.Join("docs", "gallery", name), image)
}

// markup sets the formulas of a text for Markdown.
func markup(text string) string {
	return strings.NewReplacer("<i>", "", "</i>", "", "&#39;", "'", "|", `\|`).Replace(chart.HTML(chart.Math(text)))
}

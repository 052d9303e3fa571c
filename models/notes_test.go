package models

import (
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/notes"
	"github.com/spikefield/spikefield/internal/zoo"
)

func TestLikeNotesAreGivenOnceWithACount(t *testing.T) {
	m := mustResolve(t, strings.ReplaceAll(zoo.Areas(2, 1), `, min = "0.1 ms"`, ""))
	if notes := m.Notes(); len(m.Projections) != 80 || len(notes) != 1 ||
		!strings.HasSuffix(notes[0], "min sets another limit (and 79 more like it)") {
		t.Errorf("%d projections have the notes %q", len(m.Projections), notes)
	}
	var n notes.List
	for line := range 9 {
		n.Add("%s:%d: starts at %d s", "f", line, line)
		n.Add("%s:%d: starts at %d s", "f", line, line)
	}
	if texts := n.Texts(); len(texts) != 5 || texts[4] != "f:4: starts at 4 s (and 4 more like it)" {
		t.Errorf("the notes are %q", texts)
	}
}

// Package notes collects what the user should be told, and gives like notes once.
package notes

import (
	"fmt"
	"strings"

	"github.com/spikefield/spikefield/internal/digits"
)

// List holds notes. The zero value is ready for use.
type List struct {
	kinds []note
	seen  map[string]bool
}

// note stands for all that differ from it only in their line.
type note struct {
	format, text, message string // the message is the text without its file and line
	more                  int
}

// Add takes a note once. After a few with one format, the last of them also stands for all further ones.
func (n *List) Add(format string, args ...any) {
	const mostOfAFormat = 5
	text := fmt.Sprintf(format, args...)
	if n.seen[text] {
		return
	} else if n.seen == nil {
		n.seen = map[string]bool{}
	}
	n.seen[text] = true
	message, alike := text, 0
	if rest, hasLine := strings.CutPrefix(format, "%s:%d: "); hasLine {
		message = fmt.Sprintf(rest, args[2:]...)
	}
	for i := range n.kinds {
		if kind := &n.kinds[i]; kind.format == format {
			// A bare "%s: %s" passes on notes of any kind.
			if alike++; kind.message == message || alike == mostOfAFormat && format != "%s: %s" {
				kind.more++
				return
			}
		}
	}
	n.kinds = append(n.kinds, note{format: format, text: text, message: message})
}

// Texts returns the notes, each with the number of others that it stands for.
func (n *List) Texts() (texts []string) {
	for _, kind := range n.kinds {
		if kind.more > 0 {
			kind.text += " (and " + digits.Thousands(kind.more) + " more like it)"
		}
		texts = append(texts, kind.text)
	}
	return texts
}

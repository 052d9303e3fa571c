package models

import (
	"fmt"
	"strings"

	"github.com/spikefield/spikefield/internal/digits"
)

// notes collects what the user should be told about how a file was read.
type notes struct {
	kinds []note
	seen  map[string]bool
}

// note stands for all that differ from it only in their line.
type note struct {
	format, text, message string // the message is the text without its file and line
	more                  int
}

// add takes a note once. After a few with one format, the last of them also stands for all further ones.
func (n *notes) add(format string, args ...any) {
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

func (n *notes) texts() (texts []string) {
	for _, kind := range n.kinds {
		if kind.more > 0 {
			kind.text += " (and " + digits.Thousands(kind.more) + " more like it)"
		}
		texts = append(texts, kind.text)
	}
	return texts
}

// Package suggest finds what a misspelt word was meant to be.
package suggest

import (
	"fmt"
	"strings"

	"github.com/xrash/smetrics"
)

// Closest returns the choice nearest to word, or "" if none is near.
func Closest(word string, choices []string) string {
	if len(word) > 100 {
		return ""
	}
	word = strings.ToLower(word)
	best, least := "", min(len(word)/3+2, len(word), 4)
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		if len(lower) > 100 {
			continue
		}
		distance := smetrics.WagnerFischer(word, lower, 1, 1, 1)
		if min(len(word), len(lower)) >= 3 && (strings.HasPrefix(lower, word) || strings.HasPrefix(word, lower)) {
			distance = min(distance, 2)
		}
		if distance < least {
			best, least = choice, distance
		}
	}
	return best
}

// Hint returns the end of a message about an unknown word: the nearest
// choice, or else the choices.
func Hint(word string, choices []string) string {
	const listed = 20
	if closest := Closest(word, choices); closest != "" {
		return fmt.Sprintf("did you mean %q?", closest)
	}
	switch {
	case len(choices) == 0:
		return "none is defined"
	case len(choices) > listed:
		return "expected one of " + strings.Join(choices[:listed], ", ") + ", …"
	}
	return "expected one of " + strings.Join(choices, ", ")
}

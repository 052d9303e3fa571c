package statistic

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Legend explains the marks of [Doubts.Mark].
const Legend = "? marks a number that a warning of the theory puts in doubt."

// Doubts are the keys of those statistics of a population that a warning puts in doubt.
type Doubts []string

// Mark returns what follows a predicted number in a table: "?" if it is defined and in doubt, and else nothing.
func (d Doubts) Mark(key string, value float64) string {
	if slices.Contains(d, key) && !math.IsNaN(value) {
		return "?"
	}
	return ""
}

// The sources of a timescale.
const (
	Correlation = "correlation"
	Trough      = "trough"
)

// TimescaleSource names the sign of Ĉ that gives τ_c most of its area. The net area is ν (S(0)/ν − 1)/2, so the
// interval of S(0)/ν tells. The result is empty without a timescale, or if that interval holds 1.
func TimescaleSource(tauC, low, high float64) string {
	switch {
	case tauC > 0 && low > 1:
		return Correlation
	case tauC > 0 && high < 1:
		return Trough
	}
	return ""
}

// SourceInWords completes "τc comes from". It is empty for an empty source.
func SourceInWords(source string) string {
	return map[string]string{Correlation: "a positive correlation", Trough: "the trough of regular firing"}[source]
}

// Sources groups populations by what their τ_c comes from.
type Sources struct {
	Rhythm bool // some of them have a sustained one

	words []string
	names [][]string
}

// Add notes the words for a population, unless they are empty.
func (s *Sources) Add(population, words string) {
	if at := slices.Index(s.words, words); at >= 0 {
		s.names[at] = append(s.names[at], population)
	} else if words != "" {
		s.words, s.names = append(s.words, words), append(s.names, []string{population})
	}
}

// MostListed is the number of populations up to which the terminal and the report list them side by side.
const MostListed = 16

// Names lists the first of some populations, and counts the others.
func Names(names []string) string {
	const most = 8
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Sentences returns one for each group.
func (s *Sources) Sentences() (sentences []string) {
	for i, names := range s.names {
		sentences = append(sentences, "The timescale τc of "+Names(names)+" comes mostly from "+s.words[i]+".")
	}
	if s.Rhythm && sentences != nil {
		sentences = append(sentences, "The rhythm adds lobes of both signs, which can lengthen τc.")
	}
	return sentences
}

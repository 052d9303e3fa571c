package models

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// Error is the error that this package returns for bad input. It lists every
// problem that was found.
type Error struct {
	Problems []Problem
}

// Problem is one fault in a model.
type Problem struct {
	File    string // empty for a model built in Go, and for a setting
	Line    int    // 0 where unknown
	Field   string // may be empty
	Message string
}

func (p Problem) String() string {
	var parts []string
	if p.Line > 0 {
		parts = append(parts, fmt.Sprintf("%s:%d", p.File, p.Line))
	} else if p.File != "" {
		parts = append(parts, p.File)
	}
	if p.Field != "" {
		parts = append(parts, p.Field)
	}
	return strings.Join(append(parts, p.Message), ": ")
}

// Error returns one line for each problem.
func (e *Error) Error() string {
	const shown = 50
	var lines []string
	for _, p := range e.Problems[:min(len(e.Problems), shown)] {
		lines = append(lines, p.String())
	}
	if len(e.Problems) > shown {
		lines = append(lines, "and more")
	}
	return strings.Join(lines, "\n")
}

func fileError(file string, line int, format string, args ...any) *Error {
	return &Error{[]Problem{{File: file, Line: line, Message: fmt.Sprintf(format, args...)}}}
}

// problemOf turns an error from reading a file into a problem.
func problemOf(err error) Problem {
	if inText, ok := errors.AsType[*textfile.Error](err); ok {
		return Problem{File: inText.File, Line: inText.Line, Message: inText.Message}
	}
	return Problem{Message: err.Error()}
}

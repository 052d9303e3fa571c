package table

import (
	"io"
	"math"
	"strconv"
	"strings"
)

// textEncoder writes RFC 4180 fields. It does without encoding/csv, which wants
// a string for each cell, since spike tables have tens of millions of rows.
type textEncoder struct {
	w         io.Writer
	separator byte
	pending   []byte
}

func newTextEncoder(w io.Writer, separator byte, columns []Column) (*textEncoder, error) {
	e := &textEncoder{w: w, separator: separator}
	for i, c := range columns {
		if i > 0 {
			e.pending = append(e.pending, separator)
		}
		e.pending = appendText(e.pending, c.Name)
	}
	e.pending = append(e.pending, '\n')
	return e, e.finish()
}

func (e *textEncoder) encode(columns []Column, rows int) error {
	for row := range rows {
		b := e.pending
		for i, c := range columns {
			if i > 0 {
				b = append(b, e.separator)
			}
			switch v := c.Values.(type) {
			case []float64:
				b = AppendFloat(b, v[row])
			case []int64:
				b = strconv.AppendInt(b, v[row], 10)
			case []uint32:
				b = strconv.AppendUint(b, uint64(v[row]), 10)
			case []string:
				b = appendText(b, v[row])
			case [][]float64:
				b = append(AppendList(append(b, '"'), v[row]), '"')
			}
		}
		if e.pending = append(b, '\n'); len(e.pending) >= 1<<16 {
			if err := e.finish(); err != nil {
				return err
			}
		}
	}
	return e.finish()
}

func (e *textEncoder) finish() error {
	_, err := e.w.Write(e.pending)
	e.pending = e.pending[:0]
	return err
}

// AppendFloat appends the shortest text that reads back as x, and nothing for NaN.
func AppendFloat(b []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return b
	case size >= 1e-4 && size < 1e15:
		return strconv.AppendFloat(b, x, 'f', -1, 64)
	default:
		return strconv.AppendFloat(b, x, 'g', -1, 64)
	}
}

// AppendList appends numbers as a JSON list, with null for NaN.
func AppendList(b []byte, values []float64) []byte {
	b = append(b, '[')
	for i, x := range values {
		if i > 0 {
			b = append(b, ',')
		}
		if b = AppendFloat(b, x); math.IsNaN(x) {
			b = append(b, "null"...)
		}
	}
	return append(b, ']')
}

// formulaStarts are the characters that make a spreadsheet evaluate a cell.
const formulaStarts = "=+-@\t\r"

func looksLikeFormula(s string) bool {
	s = strings.TrimLeft(s, "'")
	return s != "" && strings.IndexByte(formulaStarts, s[0]) >= 0
}

func appendText(b []byte, s string) []byte {
	if looksLikeFormula(s) {
		s = "'" + s
	}
	if !strings.ContainsAny(s, ",;\"\t\r\n") && strings.TrimSpace(s) == s {
		return append(b, s...)
	}
	b = append(b, '"')
	b = append(b, strings.ReplaceAll(s, `"`, `""`)...)
	return append(b, '"')
}

// Unguard removes the apostrophe that CSV output puts before text that a
// spreadsheet would take for a formula.
func Unguard(s string) string {
	if looksLikeFormula(s) {
		return strings.TrimPrefix(s, "'")
	}
	return s
}

package textfile

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
)

// decimal is a number as it was written.
type decimal struct {
	digits   []byte // sign, digits and mark, without the exponent
	mantissa uint64 // valid if exact
	exact    bool   // the mantissa fits a float64
	negative bool
	mark     byte // '.', ',' or 0
	fraction int  // digits after the mark
	exponent int  // as written after the e
}

// scanDecimal reads a number with a decimal point or comma.
func scanDecimal(text []byte) (d decimal, ok bool) {
	i := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		d.negative = text[0] == '-'
		i++
	}
	count := 0
	for ; i < len(text); i++ {
		if c := text[i]; isDigit(c) {
			d.mantissa = 10*d.mantissa + uint64(c-'0')
			count++
		} else if (c == '.' || c == ',') && d.mark == 0 {
			d.mark, d.fraction = c, -count
		} else {
			break
		}
	}
	if d.mark != 0 {
		d.fraction += count
	}
	d.digits, d.exact = text[:i], count <= 19 && d.mantissa < 1<<53
	if i == len(text) {
		return d, count > 0
	}
	exponent, err := strconv.ParseInt(string(text[i+1:]), 10, 16)
	d.exponent = int(exponent)
	return d, count > 0 && text[i]|0x20 == 'e' && err == nil
}

// grouped reports whether the mark could as well separate thousands, as in 1,250.
func (d *decimal) grouped() bool {
	whole := bytes.TrimLeft(d.digits, "+-")
	return d.mark != 0 && d.fraction == 3 && d.exponent == 0 && len(whole) > 4 && len(whole) <= 7 && whole[0] != '0'
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
	1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

// value returns the float nearest to d × 10^shift.
func (d *decimal) value(shift int, scratch *[]byte) float64 {
	// One operation on two exact floats rounds correctly (Clinger's fast path).
	if power := d.exponent + shift - d.fraction; d.exact && power > -len(powersOfTen) && power < len(powersOfTen) {
		x := float64(d.mantissa)
		if d.negative {
			x = -x
		}
		if power < 0 {
			return x / powersOfTen[-power]
		}
		return x * powersOfTen[power]
	}
	text := append((*scratch)[:0], d.digits...)
	if d.mark == ',' {
		text[len(text)-d.fraction-1] = '.'
	}
	text = strconv.AppendInt(append(text, 'e'), int64(d.exponent+shift), 10)
	*scratch = text
	x, _ := strconv.ParseFloat(string(text), 64) // the syntax is checked; out of range gives ±Inf
	return x
}

func isNumber(text []byte) bool {
	_, ok := scanDecimal(text)
	return ok
}

// Float returns a field of the current row as a finite number. A decimal comma
// is accepted, but a file may not use both marks.
func (t *Table) Float(column int) (float64, error) { return t.Scaled(column, 0) }

// Scaled is [Table.Float] times 10^shift, rounded once, so that 0.1 in
// milliseconds gives the very float that 0.0001 in seconds does.
func (t *Table) Scaled(column, shift int) (float64, error) {
	d, err := t.number(column)
	if err != nil {
		return 0, err
	}
	x := d.value(shift, &t.scratch)
	if math.IsInf(x, 0) {
		return 0, t.fieldError(column, "is too large")
	}
	return x, nil
}

// Uint returns a field of the current row as a whole number from 0 to 2⁵³. It
// may be written as a float, such as 12.0 or 1.2e+01.
func (t *Table) Uint(column int) (uint64, error) {
	d, err := t.number(column)
	if err != nil {
		return 0, err
	}
	if d.exact && d.mark == 0 && d.exponent == 0 && !d.negative {
		return d.mantissa, nil
	}
	if d.grouped() && (d.mark == ',' || t.delimiter == ';') {
		return 0, t.fieldError(column, "is ambiguous; write it without a thousands separator or decimals")
	}
	x := d.value(0, &t.scratch)
	if x < 0 || x > 1<<53 || x != math.Trunc(x) {
		return 0, t.fieldError(column, "is not a whole number from 0 up")
	}
	return uint64(x), nil
}

func (t *Table) number(column int) (decimal, error) {
	field := t.Field(column)
	d, ok := scanDecimal(field)
	if !ok {
		if d, ok = scanDecimal(bytes.Replace(field, []byte("−"), []byte("-"), 1)); !ok {
			return d, t.notANumber(column)
		}
	}
	if d.mark == 0 || d.mark == t.decimalMark {
		return d, nil
	}
	if t.decimalMark != 0 {
		return d, t.fieldError(column,
			fmt.Sprintf("has %q where line %d has %q; use one decimal mark and no thousands separator",
				d.mark, t.decimalLine, t.decimalMark))
	}
	if d.mark == ',' && t.delimiter == ',' && d.grouped() {
		return d, t.fieldError(column, "is ambiguous; write it with a decimal point and no thousands separator")
	}
	t.decimalMark, t.decimalLine = d.mark, t.line
	return d, nil
}

func (t *Table) notANumber(column int) error {
	field := t.Field(column)
	switch {
	case len(field) == 0:
		return t.Errorf("%s is empty", t.columnName(column))
	case isNumber(bytes.Map(dropSeparators, field)):
		return t.fieldError(column, "is not a plain number; write it without thousands separators")
	}
	return t.fieldError(column, "is not a number")
}

func dropSeparators(r rune) rune {
	if bytes.ContainsRune([]byte(".,' _\u00a0\u202f"), r) {
		return -1
	}
	return r
}

func (t *Table) fieldError(column int, fault string) error {
	return t.Errorf("%s: %.40q %s", t.columnName(column), t.Field(column), fault)
}

func (t *Table) columnName(column int) string {
	if column < len(t.Header) && t.Header[column] != "" {
		return t.Header[column]
	}
	return fmt.Sprintf("column %d", column+1)
}

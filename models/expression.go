package models

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spikefield/spikefield/internal/suggest"
)

const maxExpression = 1000 // bytes, which also bounds the depth of recursion

// scope gives the names in an expression their values.
type scope interface {
	lookUp(name string) (a amount, found bool, err error)
	names() []string
}

// evaluate computes an expression by recursive descent:
//
//	sum     = product {("+" | "-") product}
//	product = signed {("*" | "/") signed}
//	signed  = {"+" | "-"} operand ["^" integer]
//	operand = number [unit ["^" integer]] | name | "sqrt(" sum ")" | "(" sum ")"
func evaluate(text string, names scope) (amount, error) {
	if len(text) > maxExpression {
		return amount{}, fmt.Errorf("the expression is longer than %d characters", maxExpression)
	}
	e := expression{text: text, rest: text, scope: names}
	if strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		e.rest = typography.Replace(text)
	}
	a := e.sum()
	if e.skipSpace(); e.rest != "" {
		e.unexpected()
	}
	if math.IsNaN(a.value) || math.IsInf(a.value, 0) {
		e.fail("%q is not a finite number", text)
	}
	return a, e.err
}

var typography = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "²", "^2", "⁻¹", "^-1")

type expression struct {
	text, rest string
	scope      scope
	err        error
}

// fail keeps the first error and ends the parse.
func (e *expression) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
	e.rest = ""
}

func (e *expression) unexpected() {
	switch {
	case strings.TrimSpace(e.text) == "":
		e.fail("the value is empty")
	case e.rest == "":
		e.fail("%q ends too early", e.text)
	default:
		e.fail("cannot read %q from %q on; expected numbers, units and parameters joined by * / + -", e.text, e.rest)
	}
}

func (e *expression) skipSpace() { e.rest = strings.TrimLeftFunc(e.rest, unicode.IsSpace) }

func (e *expression) take(token string) (found bool) {
	e.skipSpace()
	e.rest, found = strings.CutPrefix(e.rest, token)
	return found
}

func (e *expression) sum() amount {
	a := e.product()
	for {
		sign := 1.0
		if e.take("-") {
			sign = -1
		} else if !e.take("+") {
			return a
		}
		b := e.product()
		if a.dim != b.dim {
			e.fail("%q adds %s to %s", e.text, b.dim.customary().noun, a.dim.customary().noun)
		}
		a.value += sign * b.value
	}
}

func (e *expression) product() amount {
	a := e.signed()
	for {
		switch {
		case e.take("*"):
			b := e.signed()
			// The conversion keeps arm64 from fusing this product with a later sum.
			a = amount{float64(a.value * b.value), a.dim.plus(1, b.dim)}
		case e.take("/"):
			b := e.signed()
			a = amount{a.value / b.value, a.dim.plus(-1, b.dim)}
		default:
			return a
		}
	}
}

func (e *expression) signed() amount {
	if e.take("+") {
		return e.signed()
	}
	if e.take("-") {
		a := e.signed()
		return amount{0 - a.value, a.dim}
	}
	a := e.operand()
	n := e.power()
	return amount{math.Pow(a.value, float64(n)), number.plus(n, a.dim)}
}

var exponentPattern = regexp.MustCompile(`^[-+]?\d\d?\b`)

// power reads an optional whole exponent.
func (e *expression) power() int {
	if !e.take("^") && !e.take("**") {
		return 1
	}
	e.skipSpace()
	digits := exponentPattern.FindString(e.rest)
	n, err := strconv.Atoi(digits)
	if e.rest = e.rest[len(digits):]; err != nil || strings.HasPrefix(e.rest, ".") {
		e.fail("%q needs a whole exponent of one or two digits; sqrt(…) takes a root", e.text)
	}
	return n
}

func (e *expression) operand() amount {
	if e.take("(") {
		a := e.sum()
		if !e.take(")") {
			e.unexpected()
		}
		return a
	}
	if e.rest != "" && (e.rest[0] == '.' || isDigit(e.rest[0])) {
		return e.literal()
	}
	name := e.name()
	switch {
	case name == "":
		e.unexpected()
		return amount{}
	case name == "sqrt" && strings.HasPrefix(strings.TrimSpace(e.rest), "("):
		a := e.operand()
		root := dimension{a.dim.time / 2, a.dim.voltage / 2, a.dim.current / 2}
		if root.plus(1, root) != a.dim {
			e.fail("%q takes the root of %s", e.text, a.dim.customary().noun)
		}
		return amount{math.Sqrt(a.value), root}
	}
	return e.named(name)
}

// callPattern matches what follows the first name of a call, as in exp(x) or nest.random.normal().
var callPattern = regexp.MustCompile(`^(\.\w+)*\(`)

// named returns the value of a parameter, or of a unit as in "0.1 /mV".
func (e *expression) named(name string) amount {
	if e.scope != nil {
		if a, found, err := e.scope.lookUp(name); found {
			if err != nil {
				e.fail("%w", err)
			}
			return a
		}
	}
	// A lone letter other than s and V is more likely a forgotten parameter than a unit.
	u, isUnit := lookUpUnit(name)
	if isUnit && (len(name) > 1 || name == "s" || name == "V") && strings.TrimSpace(e.text) != name {
		return amount{shifted(u.factor, u.shift), u.dim}
	}
	if _, err := strconv.ParseFloat(name, 64); err == nil {
		e.fail("%q is not a finite number", e.text)
	} else if callPattern.MatchString(e.rest) {
		e.fail("%q: %s", e.text, adviceOnFunctions)
	} else if e.scope == nil {
		e.fail("%q is not a number with a unit, such as \"20 ms\"", e.text)
	} else {
		e.fail("unknown parameter %q; %s", name, suggest.Hint(name, e.scope.names()))
	}
	return amount{}
}

func (e *expression) name() string {
	e.skipSpace()
	end := len(e.rest)
	for i, r := range e.rest {
		if !unicode.IsLetter(r) && r != '_' && (i == 0 || !unicode.IsDigit(r)) {
			end = i
			break
		}
	}
	name := e.rest[:end]
	e.rest = e.rest[end:]
	return name
}

var (
	thousandsPattern = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)
	reciprocalUnit   = regexp.MustCompile(`^1/\pL`) // as in "50 1/s"
)

// literal reads a number and its unit. The unit moves the decimal exponent
// before rounding, so "20 ms" and "0.02 s" are the same float.
func (e *expression) literal() amount {
	digits := e.takeWhile("0123456789.,_")
	exponent := 0
	after := strings.TrimLeft(e.rest[min(1, len(e.rest)):], "+-")
	if after != "" && e.rest[0]|0x20 == 'e' && isDigit(after[0]) {
		e.rest = e.rest[1:]
		written, err := strconv.ParseInt(e.takeWhile("+-")+e.takeWhile("0123456789"), 10, 16)
		if exponent = int(written); err != nil {
			e.fail("%q is not a finite number", e.text)
		}
	}
	if strings.Contains(digits, ",") && thousandsPattern.MatchString(digits) {
		e.fail("%q is ambiguous; write it with a decimal point and no thousands separator", digits)
	}
	if e.skipSpace(); reciprocalUnit.MatchString(e.rest) {
		e.rest = e.rest[1:]
	}
	u := unit{factor: 1}
	if name := e.name(); name != "" {
		u = e.unit(name)
	}
	plain := strings.ReplaceAll(strings.Replace(digits, ",", ".", 1), "_", "")
	value, err := strconv.ParseFloat(plain+"e"+strconv.Itoa(exponent+u.shift), 64)
	if errors.Is(err, strconv.ErrSyntax) {
		e.fail("%q is not a number", digits)
	}
	return amount{value * u.factor, u.dim}
}

// unit returns the named unit, raised to the power that follows.
func (e *expression) unit(name string) unit {
	if e.scope != nil && len(name) == 1 && name != "s" {
		if _, found, _ := e.scope.lookUp(name); found {
			e.fail("%q lacks a * before the parameter %s", e.text, name)
		}
	}
	u, ok := lookUpUnit(name)
	if !ok {
		e.fail("unknown unit %q in %q; the units are s, ms, us, Hz, kHz, V, mV, uV, nA, pA, nF, pF, uS and nS, "+
			"and a parameter needs a * before it", name, e.text)
	}
	n := e.power()
	return unit{number.plus(n, u.dim), n * u.shift, math.Pow(u.factor, float64(n))}
}

func (e *expression) takeWhile(characters string) string {
	taken := e.rest[:len(e.rest)-len(strings.TrimLeft(e.rest, characters))]
	e.rest = e.rest[len(taken):]
	return taken
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

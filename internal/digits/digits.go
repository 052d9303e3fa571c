// Package digits rounds numbers for a reader, alike on the terminal and on a page.
package digits

import (
	"fmt"
	"math"
	"strconv"
)

// Undefined stands for a number that does not exist.
const Undefined = "–"

// Significant formats x to n digits.
func Significant(x float64, n int) string {
	switch size := math.Abs(x); {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return Undefined
	case x == 0:
		return "0"
	case size < 1e-4 || size >= 1e7:
		return strconv.FormatFloat(x, 'e', n-1, 64)
	}
	return strconv.FormatFloat(x, 'f', decimals(x, n), 64)
}

// WithError formats x ± err, to two digits of the error. Without a usable error
// it formats x alone, to n digits.
func WithError(x, err float64, n int) string {
	if !(err >= 1e-6 && err < 1e7) || math.IsNaN(x) {
		return Significant(x, n)
	}
	places := decimals(err, 2)
	return fmt.Sprintf("%.*f ± %.*f", places, x, places, err)
}

// Thousands formats a count with commas.
func Thousands[N int | int64](n N) string {
	text := strconv.FormatInt(int64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

func decimals(x float64, n int) int {
	return max(0, n-1-int(math.Floor(math.Log10(math.Abs(x)))))
}

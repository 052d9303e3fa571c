package field

import "fmt"

// Assumption names what a warning says may fail.
type Assumption string

// The assumptions of the theory.
const (
	Closure     Assumption = "closure"
	Gaussian    Assumption = "gaussian"
	Synchrony   Assumption = "synchrony"
	Multistable Assumption = "multistable"
	Step        Assumption = "step"
	TimedInput  Assumption = "timed-input"
	Resolution  Assumption = "resolution"
)

// Warning is a reason not to trust a prediction fully.
type Warning struct {
	Kind       Assumption
	Population string // empty for the whole network
	Text       string
}

// Warnings collects the warnings of one stage of the work.
type Warnings []Warning

// Warn adds a warning, whose text is formatted as by fmt.Sprintf.
func (w *Warnings) Warn(kind Assumption, population, format string, arguments ...any) {
	*w = append(*w, Warning{kind, population, fmt.Sprintf(format, arguments...)})
}

package compare

import (
	"errors"

	"github.com/spikefield/spikefield/theory"
)

// Compare checks statistics against a prediction.
func Compare(*Statistics, *theory.Prediction, Tolerances) (*Comparison, error) {
	return nil, errors.ErrUnsupported
}

// Summary gives the verdicts in a few plain sentences.
func (c *Comparison) Summary() string { return "" }

// WriteCurves writes the measured curves into dir as CSV, and returns the paths.
func (s *Statistics) WriteCurves(string) ([]string, error) { return nil, errors.ErrUnsupported }

// WriteCurves writes measured and predicted curves into dir as CSV, and returns the paths.
func (c *Comparison) WriteCurves(string) ([]string, error) { return nil, errors.ErrUnsupported }

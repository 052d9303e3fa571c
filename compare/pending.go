package compare

import (
	"context"
	"errors"

	"github.com/spikefield/spikefield/sim/spikes"
	"github.com/spikefield/spikefield/theory"
)

// ErrInput marks errors that come from what the caller passed.
var ErrInput = errors.New("invalid input")

type moments struct{}

// Analyze measures a recording on the given number of threads (0 for all).
func Analyze(context.Context, *spikes.Trains, int) (*Statistics, error) {
	return nil, errors.ErrUnsupported
}

// Pool joins the statistics of independent networks of one model.
func Pool(...*Statistics) (*Statistics, error) { return nil, errors.ErrUnsupported }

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

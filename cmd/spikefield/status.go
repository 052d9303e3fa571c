package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/outdir"
	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/theory"
)

const (
	exitDone     = 0
	exitFailed   = 1
	exitBadInput = 2
	exitDiffers  = 3
)

var (
	errDiffers    = errors.New("a check differs, and --strict is set")
	errOutOfReach = errors.New("a target is out of reach, and --strict is set")
)

// inputError marks a fault in the command line or in a file that it names.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput gives an error the exit status 2. It passes nil through.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

func usageErrorf(format string, args ...any) error { return badInput(fmt.Errorf(format, args...)) }

func exitStatus(err error) int {
	switch {
	case errors.Is(err, context.Canceled):
		return exitFailed
	case errors.Is(err, errDiffers), errors.Is(err, errOutOfReach):
		return exitDiffers
	case errors.As(err, new(inputError)), errors.As(err, new(*models.Error)), errors.As(err, new(*textfile.Error)),
		errors.Is(err, compare.ErrInput), errors.Is(err, outdir.ErrRefused), errors.Is(err, theory.ErrNoSuchState),
		errors.Is(err, sim.ErrTooLarge), errors.Is(err, sim.ErrUnsupported):
		return exitBadInput
	}
	return exitFailed
}

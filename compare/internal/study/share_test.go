package study

import (
	"errors"
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
)

func TestOnlyAUnitWithAllTheMemoryRedrawsItsSynapses(t *testing.T) {
	m, err := models.Load("lif-balanced")
	if err != nil {
		t.Fatal(err)
	}
	stored, _ := sim.MemoryWith(m, sim.Options{Threads: 1, Memory: math.MaxInt64})
	for r, refused := range map[Resources]bool{
		{1, stored / 2, true}: true, {1, stored / 2, false}: false, {1, 2 * stored, true}: false,
	} {
		if err := r.CheckShare(m); errors.Is(err, sim.ErrTooLarge) != refused {
			t.Errorf("%+v: the error is %v", r, err)
		}
	}
}

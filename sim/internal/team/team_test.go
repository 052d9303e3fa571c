package team

import (
	"runtime"
	"testing"
	"time"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/models"
)

func TestEachPartRunsOnceInEachRound(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, parts := range []int{1, 2, 3, 8} {
		counts, round := make([]int, parts), 0
		Rounds(parts, func(part int) {
			if counts[part]++; counts[part]%500 == part {
				time.Sleep(3 * yieldTime) // so that the others go to sleep
			}
		}, func() bool {
			round++
			for part, count := range counts {
				if count != round {
					t.Errorf("part %d of %d ran %d times in %d rounds", part, parts, count, round)
					return false
				}
			}
			return round < 3000
		})
	}
}

func TestDivideCoversEveryNeuronInOrder(t *testing.T) {
	m := &models.Model{Populations: []models.Population{{Size: 10000}, {Size: 1}, {Size: 512}, {Size: 2500}}}
	for parts := 1; parts < 40; parts++ {
		next := make([]int, len(m.Populations))
		for part, spans := range Divide(m, parts, kernel.Block) {
			if len(spans) == 0 {
				t.Errorf("part %d of %d is empty", part, parts)
			}
			for _, span := range spans {
				if span.Start != next[span.Population] || span.Start%kernel.Block != 0 {
					t.Errorf("%d parts: %+v follows neuron %d", parts, span, next[span.Population])
				}
				next[span.Population] = span.End
			}
		}
		for i, p := range m.Populations {
			if next[i] != p.Size {
				t.Errorf("%d parts cover %d of %d neurons", parts, next[i], p.Size)
			}
		}
	}
}

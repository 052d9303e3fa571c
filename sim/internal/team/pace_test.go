package team

import (
	"math/rand/v2"
	"testing"
	"time"
)

// The rounds here take no real time: each has a cost from a table, give or take a fifth.
func TestPacerComesNearTheBestNumberOfWorkers(t *testing.T) {
	const us = time.Microsecond
	for name, phases := range map[string][]map[int]time.Duration{
		"meetings are cheap":  {{1: 20 * us, 2: 11 * us}},
		"meetings are dear":   {{1: 4 * us, 2: 8 * us}},
		"the machine changes": {{1: 20 * us, 2: 11 * us}, {1: 20 * us, 2: 35 * us}, {1: 20 * us, 2: 11 * us}},
		"three of six":        {{1: 90 * us, 2: 50 * us, 3: 40 * us, 4: 45 * us, 6: 60 * us}},
		"long rounds":         {{1: 4000 * us, 2: 2100 * us}},
	} {
		r, most := rand.New(rand.NewPCG(1, 2)), 0
		for workers := range phases[0] {
			most = max(most, workers)
		}
		p, active := newPacer(most), most
		for i, costs := range phases {
			least := costs[1]
			for _, cost := range costs {
				least = min(least, cost)
			}
			rounds := 0
			const phase = 10 * time.Second
			for now := time.Duration(0); now < phase; rounds++ {
				took := time.Duration(float64(costs[active]) * (0.8 + 0.4*r.Float64()))
				now, active = now+took, p.next(took)
			}
			// Two pauses may pass before a change is noticed, and then one epoch in each pause is a trial.
			lost := 2*longestPause*epochTime.Seconds()/phase.Seconds() + 1./longestPause
			if share := float64(rounds) * least.Seconds() / phase.Seconds(); !(share >= 1-lost) {
				t.Errorf("%s, phase %d: %.3f of the best speed", name, i, share)
			}
		}
	}
}

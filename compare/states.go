package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/theory"
)

// stateNotes tell if the measured rates lie nearer to another state than to the described one.
func stateNotes(pairs []*pairing, p *theory.Prediction) []string {
	if p.State < 1 || p.State > len(p.States) {
		return nil
	}
	rates := slices.Repeat([]float64{math.NaN()}, len(p.Populations))
	for _, pair := range pairs {
		rates[pair.index] = pair.Rate.Value
	}
	best := p.State
	least, asListed := p.States[best-1].Distance(rates)
	for i, s := range p.States {
		if d, _ := s.Distance(rates); d < least {
			best, least = i+1, d
		}
	}
	switch {
	case best != p.State:
		return []string{fmt.Sprintf("The measured rates lie nearer to state %d than to state %d, which the checks "+
			"are for. Try --state %[1]d.", best, p.State)}
	case asListed > least+math.Ln2:
		return []string{fmt.Sprintf("The measured rates lie nearer to state %d if like populations swap their "+
			"places: others are in the lead than in the theory. The checks do not allow for that.", best)}
	case best > 1:
		return []string{fmt.Sprintf("The checks are for state %d, to which the measured rates lie nearest.", best)}
	}
	return nil
}

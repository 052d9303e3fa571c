package main

import (
	"encoding/json"
	"fmt"
	"io"
)

func readOutcomes(in io.Reader) (outcomes []outcome, _ error) {
	for lines := json.NewDecoder(in); lines.More(); {
		var o outcome
		if err := lines.Decode(&o); err != nil {
			return nil, fmt.Errorf("line %d: %w", len(outcomes)+1, err)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

// share counts cases.
type share struct{ some, all int }

func (s *share) add(counts bool) {
	if s.all++; counts {
		s.some++
	}
}

func (s share) String() string {
	if s.all == 0 {
		return "–"
	}
	return fmt.Sprintf("%d of %d", s.some, s.all)
}

// table sums up the outcomes in Markdown.
func table(outcomes []outcome) string {
	text := "| Networks | Fitted with | Reached | Of those, the simulation differs " +
		"| Each parameter is in its interval, or open " +
		"| Parameters that are open | Others that are in their interval |\n|---|---|---|---|---|---|---|\n"
	for _, mode := range []string{"target", "like"} {
		for _, kind := range []string{"GLM", "LIF"} {
			var reached, differs, networks, open, held share
			for _, o := range outcomes {
				if o.Kind != kind || o.Mode != mode {
					continue
				}
				if reached.add(o.Reached); o.Reached {
					differs.add(o.Differs)
				}
				if mode != "like" {
					continue
				}
				all := o.Reached
				for _, p := range o.Parameters {
					inside := p.Low <= 1 && 1 <= p.High
					if open.add(p.Open); !p.Open {
						held.add(inside)
						all = all && inside
					}
				}
				networks.add(all)
			}
			text += fmt.Sprintf("| %s | `--%s` | %s | %s | %s | %s | %s |\n",
				kind, mode, reached, differs, networks, open, held)
		}
	}
	return text
}

package theory

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/models"
)

// coverage tells which populations a warning concerns, and which statistics of each.
type coverage struct {
	names     []string // in the model's order
	endangers map[string]statisticSet
}

// mergeWarnings joins the warnings of each kind that are about populations, if the model has many.
func (j *job) mergeWarnings() {
	if len(j.model.Populations) <= statistic.MostListed {
		for i := range j.p.Warnings {
			j.p.Warnings[i].covers = nil
		}
		return
	}
	var sets [][]Warning
	for _, w := range j.p.Warnings {
		i := slices.IndexFunc(sets, func(set []Warning) bool {
			return set[0].Kind == w.Kind && set[0].Populations() != nil && w.Populations() != nil
		})
		if i < 0 {
			i, sets = len(sets), append(sets, nil)
		}
		sets[i] = append(sets[i], w)
	}
	j.p.Warnings = nil
	for _, set := range sets {
		j.p.Warnings = append(j.p.Warnings, merged(set, j.model))
	}
}

// merged returns one warning for several of a kind. Its evidence is that of the first which endangers most.
func merged(like []Warning, m *models.Model) Warning {
	if len(like) == 1 {
		return like[0]
	}
	all := Warning{Kind: like[0].Kind, covers: &coverage{endangers: map[string]statisticSet{}}}
	for _, w := range like {
		all.endangers |= w.endangers
		for _, name := range w.Populations() {
			all.covers.endangers[name] |= w.endangers
		}
	}
	var counts [len(statisticNames)]int
	for _, p := range m.Populations {
		if set := all.covers.endangers[p.Name]; set != 0 {
			all.covers.names = append(all.covers.names, p.Name)
			for i := range counts {
				counts[i] += int(set >> i & 1)
			}
		}
	}
	var doubts []string
	for i, count := range counts {
		if count > 0 {
			doubts = append(doubts, fmt.Sprintf("%s in %d", statisticNames[i], count))
		}
	}
	example := slices.MaxFunc(like, func(a, b Warning) int {
		return bits.OnesCount(uint(a.endangers)) - bits.OnesCount(uint(b.endangers))
	})
	all.Text = fmt.Sprintf("%s Warnings of this kind concern %d of the %d populations, and put in doubt %s of them.",
		strings.TrimSuffix(example.Text, " "+example.endangers.sentence()),
		len(all.covers.names), len(m.Populations), inProse(doubts))
	return all
}

// coverageOf returns that of a finding about the subject, or nil if that is the whole network.
func (s *subject) coverageOf(endangers statisticSet) *coverage {
	if s.group == nil {
		return nil
	}
	c := &coverage{endangers: map[string]statisticSet{}}
	for _, member := range s.group.Members {
		name := s.model.Populations[member].Name
		c.names, c.endangers[name] = append(c.names, name), endangers
	}
	return c
}

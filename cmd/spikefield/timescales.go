package main

import (
	"fmt"
	"slices"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// timescaleRemarks say how τ_fit differs between the neurons of each population where it does so by a percent or more.
func timescaleRemarks(p *theory.Prediction) (remarks []string) {
	var texts []string
	var names [][]string
	for i := range p.Populations {
		q := &p.Populations[i]
		neurons := slices.DeleteFunc(slices.Clone(q.Neurons()), func(n theory.Neuron) bool { return !(n.TauFit > 0) })
		if len(neurons) == 0 || q.TauFitSD < 0.01*neurons[len(neurons)/2].TauFit {
			continue
		}
		at := func(tenths int) string {
			n := neurons[len(neurons)*tenths/10]
			return digits.Significant(1e3*n.TauFit, 3) + " ms at " + digits.Significant(n.Rate, 2) + " Hz"
		}
		mark := statistic.Doubts(p.Doubted(q.Name)).Mark(statistic.TauFitSD, q.TauFitSD)
		text := fmt.Sprintf("τ_fit has an SD of %s%s ms: it is %s, %s and %s.",
			digits.Significant(1e3*q.TauFitSD, 2), mark, at(1), at(5), at(9))
		if k := slices.Index(texts, text); k >= 0 {
			names[k] = append(names[k], q.Name)
		} else {
			texts, names = append(texts, text), append(names, []string{q.Name})
		}
	}
	for k, text := range texts[:min(len(texts), manyPopulations)] {
		remarks = append(remarks, "Across the neurons of "+labelOfAll(names[k])+", "+text)
	}
	return remarks
}

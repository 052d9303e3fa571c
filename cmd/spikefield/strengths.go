package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/models"
)

// printStrengths shows on standard error what a model's weights and inputs come to. A peak
// that was mistaken for J, or a wrong unit, then stands out.
func printStrengths(c *cli.Context, m *models.Model) {
	out, s := c.App.ErrWriter, strengths{peaks: map[string]float64{}}
	if len(m.Projections)+len(m.Inputs) == 0 {
		return
	}
	rows := [][]string{{"projection", "receptor", "indegree", "J", "peak (mV)"}}
	for i := range m.Projections {
		p := &m.Projections[i]
		target := &m.Populations[p.To]
		weight, _ := p.Weight.Moments()
		if p.Rule == models.EdgeList {
			weight = 0
			for _, e := range p.Edges {
				weight += e.Weight / float64(len(p.Edges))
			}
		}
		rows = append(rows, append([]string{
			m.Populations[p.From].Name + " to " + target.Name, receptorNames(&target.Neuron, p.Shares),
			digits.Significant(m.Synapses(p)/float64(target.Size), 4),
		}, s.ofSpike(target, p.Shares, weight)...))
	}
	show := func() {
		if len(rows) == 1 {
			return
		}
		if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[1] != "" }) {
			rows[0][1] = ""
		}
		fmt.Fprintln(out)
		writeTable(out, "llrrr", rows)
	}
	show()
	rows = [][]string{{"input", "receptor", "J", "peak (mV)", "mean voltage (mV)"}}
	for i := range m.Inputs {
		in := &m.Inputs[i]
		target, spike, receptors := &m.Populations[in.To], []string{"", ""}, ""
		if in.Kind == models.Poisson {
			spike = s.ofSpike(target, in.Shares, in.Weight)
		}
		if in.Kind != models.Constant || in.Shares != nil {
			receptors = receptorNames(&target.Neuron, in.Shares)
		}
		rows = append(rows, []string{string(in.Kind) + " to " + target.Name, receptors, spike[0], spike[1],
			digits.Significant(meanVoltage(in, &target.Neuron), 4)})
	}
	show()
	fmt.Fprintln(out, "\nThe peak is that of one spike's potential at rest, for the mean weight J.\n"+
		"A mean voltage is above rest, under that input alone.")
	if s.anyConductance {
		fmt.Fprintln(out, "A J without a unit is the area under a conductance, over the capacitance.")
	}
}

// strengths describes spikes. It remembers the peaks of currents, which are proportional to J.
type strengths struct {
	peaks          map[string]float64
	anyConductance bool
}

// ofSpike returns J and the peak of its potential.
func (s *strengths) ofSpike(target *models.Population, shares models.Shares, weight float64) []string {
	n := &target.Neuron
	if n.Conducts(shares) {
		s.anyConductance = true
		return []string{digits.Significant(weight, 4), digits.Significant(n.PSP(shares, weight), 4)}
	}
	shares = n.SharesOf(shares, weight)
	key := fmt.Sprint(shares, target.Name)
	if s.peaks[key] == 0 {
		s.peaks[key] = n.PSP(shares, 1)
	}
	return []string{digits.Significant(weight, 4) + " mV", digits.Significant(weight*s.peaks[key], 4)}
}

func receptorNames(n *models.Neuron, given models.Shares) string {
	var names []string
	for i, share := range n.SharesOf(given, 1) {
		if share > 0 && n.NamedReceptors != nil {
			names = append(names, n.NamedReceptors[i].Name)
		}
	}
	return strings.Join(names, "+")
}

// meanVoltage returns where the mean of an input holds a membrane that neither fires nor adapts.
func meanVoltage(in *models.Input, n *models.Neuron) float64 {
	mean, _ := in.Mean.Moments()
	if in.Kind == models.Poisson {
		mean = n.TauM * float64(in.Sources) * in.Rate * in.Weight
	}
	if !in.Conducts(n) {
		return mean
	}
	reversal := 0.0
	for i, share := range n.SharesOf(in.Shares, 1) {
		reversal += share * n.NamedReceptors[i].Reversal
	}
	return reversal * mean / (1 + mean)
}

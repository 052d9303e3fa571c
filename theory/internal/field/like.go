package field

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
)

// likePopulations numbers the populations, each given as a group of its own, so that those which the
// theory cannot tell apart have the same number. They have the same neurons, the same drive, and the
// same total coupling from each such set. The numbers rise in the order of first appearance.
func likePopulations(populations []*Group) []int {
	sets, count := number(len(populations), func(i, j int) bool {
		p, q := populations[i], populations[j]
		return reflect.DeepEqual(p.Neuron, q.Neuron) && reflect.DeepEqual(p.Drive, q.Drive)
	})
	for { // split the sets until their members agree
		totals := make([][]Coupling, len(populations))
		for i, p := range populations {
			totals[i] = make([]Coupling, count)
			for source, c := range p.FromPopulation {
				totals[i][sets[source]].add(c)
			}
		}
		finer, more := number(len(populations), func(i, j int) bool {
			return sets[i] == sets[j] && slices.EqualFunc(totals[i], totals[j], equalButForRounding)
		})
		if more == count {
			return sets
		}
		sets, count = finer, more
	}
}

// number gives the same number to those of n items that are equal, and counts the numbers.
func number(n int, equal func(i, j int) bool) (numbers []int, count int) {
	var first []int // the first item with each number
	for i := range n {
		k := slices.IndexFunc(first, func(j int) bool { return equal(i, j) })
		if k < 0 {
			k, first = len(first), append(first, i)
		}
		numbers = append(numbers, k)
	}
	return numbers, len(first)
}

func equalButForRounding(a, b Coupling) bool {
	numbers := func(c Coupling) []float64 {
		return []float64{c.Mean, c.Dynamic[Excitatory], c.Dynamic[Inhibitory], c.Static, c.Pinned, c.Indegree}
	}
	return floats.EqualFunc(numbers(a), numbers(b), func(x, y float64) bool { return scalar.EqualWithinRel(x, y, 1e-12) })
}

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
		return sameKind(p, q) && scalar.EqualWithinAbsOrRel(p.Start, q.Start, NegligibleRate, 1e-5)
	})
	for { // split the sets until their members agree
		totals := make([]Links, len(populations))
		for i, p := range populations {
			totals[i] = p.FromPopulation.bySet(sets)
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

func sameKind(p, q *Group) bool {
	return p.Drive.Mean == q.Drive.Mean && p.Drive.White == q.Drive.White && // a quick first look
		reflect.DeepEqual(p.Neuron, q.Neuron) && reflect.DeepEqual(p.Drive, q.Drive)
}

// Rivals returns the sets of populations among which one might win over the others. In a symmetric network
// these are its groups. Otherwise they are populations of one kind that each excite themselves.
func (net *Network) Rivals() (sets [][]int) {
	for _, g := range net.Groups {
		if net.Symmetric {
			sets = append(sets, g.Members)
		} else if first := g.Members[0]; g.FromPopulation.From(first).Mean > 0 {
			i := slices.IndexFunc(sets, func(set []int) bool { return sameKind(net.Groups[net.GroupOf[set[0]]], g) })
			if i < 0 {
				i, sets = len(sets), append(sets, nil)
			}
			sets[i] = append(sets[i], first)
		}
	}
	return slices.DeleteFunc(sets, func(set []int) bool { return len(set) < 2 })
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

func equalButForRounding(a, b Link) bool {
	const rounding = 1e-12
	near := func(x, y float64) bool { return scalar.EqualWithinRel(x, y, rounding) }
	return a.Source == b.Source &&
		scalar.EqualWithinAbsOrRel(a.Mean, b.Mean, rounding, rounding) && // excitation and inhibition may cancel
		floats.EqualFunc(a.Dynamic[:], b.Dynamic[:], near) && floats.EqualFunc(a.Private[:], b.Private[:], near) &&
		near(a.Static, b.Static) && near(a.Pinned, b.Pinned) && near(a.Indegree, b.Indegree)
}

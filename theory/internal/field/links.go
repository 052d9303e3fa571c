package field

import (
	"cmp"
	"slices"
)

// Link is the coupling from one source.
type Link struct {
	Source int
	Coupling
}

// Links are the couplings into one target, from only those sources that have synapses onto it, in ascending order.
type Links []Link

// From returns the coupling from a source.
func (l Links) From(source int) *Coupling {
	if i, found := l.find(source); found {
		return &l[i].Coupling
	}
	return &Coupling{}
}

func (l Links) find(source int) (int, bool) {
	return slices.BinarySearchFunc(l, source, func(link Link, to int) int { return cmp.Compare(link.Source, to) })
}

func (l *Links) add(source int, c Coupling) {
	if i, found := l.find(source); found {
		(*l)[i].add(c)
	} else if c != (Coupling{}) {
		*l = slices.Insert(*l, i, Link{source, c})
	}
}

// bySet returns the total coupling from each set of sources.
func (l Links) bySet(setOf []int) Links {
	totals := make(Links, 0, len(l))
	for _, link := range l {
		totals.add(setOf[link.Source], link.Coupling)
	}
	return totals
}

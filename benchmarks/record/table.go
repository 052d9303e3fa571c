package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spikefield/spikefield/compare"
)

// record holds the outcomes under one closure.
type record struct {
	closure  string
	outcomes []outcome
}

func (r record) label() string {
	if r.closure == defaultClosure {
		return "the default"
	}
	return "`" + r.closure + "`"
}

// only returns the record of some of the networks.
func (r record) only(is func(outcome) bool) record {
	return record{r.closure, slices.DeleteFunc(slices.Clone(r.outcomes), func(o outcome) bool { return !is(o) })}
}

func (r record) lif() record { return r.only(func(o outcome) bool { return o.LIF }) }

// where returns the record of the networks that have a certain verdict on a statistic.
func (r record) where(s compare.Statistic, is func(verdict) bool) record {
	return r.only(func(o outcome) bool { return is(o.Verdicts[s]) })
}

// shareOf writes how many of a whole record's networks are in r.
func (r record) shareOf(whole record) string {
	if len(whole.outcomes) == 0 {
		return "–"
	}
	share := 100 * float64(len(r.outcomes)) / float64(len(whole.outcomes))
	if share > 0 && share < 10 {
		return fmt.Sprintf("%.1f%%", share)
	}
	return fmt.Sprintf("%.0f%%", share)
}

var labels = [len(judged)]string{"Rate", "Spread", "τ_c", "S(0)/ν"}

// printTables prints the tables of docs/theory.md: one for all networks, one for LIF networks, and one of times.
func printTables(out io.Writer, records []record) {
	fmt.Fprint(out, "| Closure | Statistic | Good | Wrong | Wrong without a warning | Good ones with a warning |\n",
		"|---|---|---|---|---|---|\n")
	for _, r := range records {
		label := r.label()
		for k, s := range judged {
			goodOnes := r.where(s, verdict.isGood)
			fmt.Fprintf(out, "| %s | %s | %s | %s | %s | %s |\n", label, labels[k], goodOnes.shareOf(r),
				r.where(s, verdict.isWrong).shareOf(r), r.where(s, verdict.wrongInSilence).shareOf(r),
				r.where(s, verdict.goodButWarned).shareOf(goodOnes))
			label = ""
		}
	}

	fmt.Fprint(out, "\n| LIF networks | Gives numbers | Rate wrong | Spread wrong | τ_c wrong | S(0)/ν wrong |",
		" τ_c within 10% |\n|---|---|---|---|---|---|---|\n")
	for _, r := range records {
		r = r.lif()
		fmt.Fprintf(out, "| %s | %s |", r.label(), r.only(func(o outcome) bool { return o.Solved }).shareOf(r))
		for _, s := range judged {
			fmt.Fprintf(out, " %s |", r.where(s, verdict.isWrong).shareOf(r))
		}
		fmt.Fprintf(out, " %s |\n", r.where(compare.TauC, verdict.isGood).shareOf(r))
	}

	fmt.Fprint(out, "\n| Closure | Median time | Longest time |\n|---|---|---|\n")
	for _, r := range records {
		var times []float64
		for _, o := range r.outcomes {
			times = append(times, o.Seconds)
		}
		slices.Sort(times)
		fmt.Fprintf(out, "| %s | %.2f s | %.1f s |\n", r.label(), (times[(len(times)-1)/2]+times[len(times)/2])/2,
			times[len(times)-1])
	}
}

package interpret

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// group is the spikes of one population label, or all spikes if there are none.
type group struct {
	name       string
	low, high  int // of the neuron numbers in the files
	population int // an index into the header's; -1 for a group that may span them
}

// settleNeurons sets the populations and the recorded neurons, and renumbers the
// neurons from 0 through the populations.
func (in *importer) settleNeurons() error {
	o := &in.options
	switch {
	case o.Populations != nil && in.own != nil:
		in.Header = outline.Header{
			Populations: o.Populations, Recorded: in.Recorded, Start: in.Start, End: in.End, Step: in.Step,
		}
	case o.Populations != nil:
		in.Populations = o.Populations
	case in.own == nil && o.Expected != nil:
		in.Populations = o.Expected.Populations
	}
	var (
		first int
		err   error
	)
	switch {
	case in.Populations != nil:
		first, err = in.fitPopulations()
		if errors.Is(err, errNoFit) && in.areLabels() && (in.labels.names != nil || len(in.Populations) == 1) {
			in.rankSpiking()
			in.notef("The units' numbers do not fit the population sizes, and are counted anew from 0.")
			o.FirstNeuron, o.Numbering = new(0), InPopulation
			first, err = in.fitPopulations()
		}
	case len(in.Neurons) == 0:
		err = errors.New("there are no spikes, and so no neurons: give --populations or --model")
	case o.OnlySpiking || in.areLabels():
		return in.renumberSpiking()
	default:
		first, err = in.inferPopulations()
	}
	if err != nil {
		return err
	}
	return in.settleRecorded(first)
}

// areLabels reports whether the neurons' numbers only tell them apart, so that gaps between them mean nothing.
func (in *importer) areLabels() bool {
	return in.layout.convention == sorted && in.options.Recorded == nil && in.options.FirstNeuron == nil
}

func (in *importer) groups() []group {
	names := in.labels.names
	if in.labels.names == nil {
		names = []string{"all"}
	}
	var groups []group
	for _, name := range names {
		groups = append(groups, group{name, math.MaxInt, -1, -1})
	}
	for i, neuron := range in.Neurons {
		g := &groups[in.labels.at(i)]
		g.low, g.high = min(g.low, int(neuron)), max(g.high, int(neuron))
	}
	return groups
}

// shift adds each group's shift to its neuron numbers.
func (in *importer) shift(shifts []int) {
	for i, neuron := range in.Neurons {
		in.Neurons[i] = uint32(int(neuron) + shifts[in.labels.at(i)])
	}
}

// firstNeurons returns the numbers that the first neuron may have.
func (in *importer) firstNeurons() []int {
	switch c := in.layout.convention; {
	case in.options.FirstNeuron != nil:
		return []int{*in.options.FirstNeuron}
	case c == nest:
		return []int{1}
	case c == generic || c == sorted || c == milliseconds:
		return []int{0, 1}
	default:
		return []int{0}
	}
}

// numberings returns the ways in which the neurons may be counted, the likelier first.
func (in *importer) numberings() []string {
	switch {
	case in.labels.names == nil:
		return []string{Global}
	case in.options.Numbering != "":
		return []string{in.options.Numbering}
	case in.layout.convention == sonata || in.layout.convention == brian || in.layout.convention == indexed:
		return []string{InPopulation, Global}
	default:
		return []string{Global, InPopulation}
	}
}

// matchLabels returns the groups, each with its population.
func (in *importer) matchLabels() ([]group, error) {
	groups := in.groups()
	for i := 0; i < len(groups) && in.labels.names != nil; i++ {
		g := &groups[i]
		g.population = slices.IndexFunc(in.Populations, func(p outline.Population) bool { return p.Name == g.name })
		if g.population < 0 {
			g.population = slices.IndexFunc(in.Populations, func(p outline.Population) bool {
				return strings.EqualFold(strings.TrimSpace(p.Name), g.name) // fields of text lose their padding
			})
		}
		switch {
		case g.population >= 0:
		case len(groups) == 1 && !in.named: // in SONATA one node population often holds the whole network
			in.notef("The population column is ignored: its only name, %.40q, is none of %s.",
				g.name, in.populationList())
			in.labels = categories{}
		default:
			return nil, fmt.Errorf("the population %.40q is none of %s: check --model or --populations",
				g.name, in.populationList())
		}
	}
	return groups, nil
}

var errNoFit = errors.New("do not fit the populations")

// fitPopulations tries each way of counting against populations of known sizes.
func (in *importer) fitPopulations() (first int, err error) {
	groups, err := in.matchLabels()
	if err != nil {
		return 0, err
	}
	type reading struct {
		first     int
		numbering string
		shifts    []int
	}
	var fits []reading
	for _, numbering := range in.numberings() {
		for _, first := range in.firstNeurons() {
			if shifts := in.fit(groups, first, numbering); shifts != nil {
				fits = append(fits, reading{first, numbering, shifts})
			}
		}
	}
	if len(fits) == 0 {
		var spans []string
		for _, g := range groups[:min(len(groups), 10)] {
			spans = append(spans, fmt.Sprintf("%d to %d in %.40s", g.low, g.high, g.name))
		}
		return 0, fmt.Errorf("the neuron numbers (%s) %w %s, counted from %d: "+
			"check --first-neuron, and --model or --populations",
			strings.TrimSuffix(strings.Join(spans, ", "), " in all"), errNoFit, in.populationList(),
			in.firstNeurons()[0])
	}
	best := fits[0]
	for _, other := range fits[1:] {
		switch {
		case len(in.Neurons) == 0 || len(in.Populations) == 1 && in.options.Recorded == nil:
			// No statistic depends on the choice.
		case other.first != best.first:
			return 0, errors.New("the neurons may count from 0 or from 1: give --first-neuron 0 or --first-neuron 1")
		case (in.layout.convention == generic || in.layout.convention == milliseconds) &&
			!slices.Equal(other.shifts, best.shifts):
			return 0, errors.New("the neurons may count through all populations or within each: " +
				"give --numbering global or --numbering population")
		}
	}
	if len(in.firstNeurons()) > 1 {
		in.notef("Neurons are taken to count from %d, which fits the population sizes (--first-neuron).", best.first)
	}
	if best.numbering != in.numberings()[0] {
		in.notef("The numbering is taken to be %q, which alone fits the population sizes (--numbering).",
			best.numbering)
	}
	in.shift(best.shifts)
	return best.first, nil
}

// fit returns the shifts that bring each group into its population, or nil.
func (in *importer) fit(groups []group, first int, numbering string) []int {
	starts := []int{0}
	for p, population := range in.Populations {
		starts = append(starts, starts[p]+population.Size)
	}
	shifts := make([]int, len(groups))
	for i, g := range groups {
		from, to := 0, starts[len(in.Populations)]
		if g.population >= 0 {
			from, to = starts[g.population], starts[g.population+1]
		}
		if shifts[i] = -first; numbering == InPopulation {
			shifts[i] += from
		}
		if g.high >= 0 && (g.low+shifts[i] < from || g.high+shifts[i] >= to) {
			return nil
		}
	}
	return shifts
}

// inferPopulations takes the sizes from the largest neuron numbers.
func (in *importer) inferPopulations() (first int, err error) {
	groups := in.groups()
	sizesStated := in.applyStatedSizes(groups)
	if err := checkNoneSilent(groups); err != nil {
		return 0, err
	}
	order := sortedIndices(groups, func(a, b group) int { return cmp.Compare(a.low, b.low) })
	lowest, firsts := groups[order[0]].low, in.firstNeurons()
	if first = firsts[0]; len(firsts) > 1 {
		first = min(lowest, 1)
		in.notef("Neurons are taken to count from %d, since the lowest number is %d (--first-neuron).", first, lowest)
	}
	if lowest < first {
		return 0, fmt.Errorf("there is a neuron %d, but neurons count from %d: give --first-neuron", lowest, first)
	}
	numbering := in.numberings()[0]
	for i := 1; i < len(order) && numbering == Global; i++ {
		if a, b := groups[order[i-1]], groups[order[i]]; a.high >= b.low {
			if in.options.Numbering == Global || in.layout.convention == nest && !in.named {
				return 0, fmt.Errorf("the neuron numbers of %.40q and %.40q overlap, and a population must be "+
					"one run of numbers: renumber them, or give --numbering population or --recorded spiking",
					a.name, b.name)
			}
			numbering = InPopulation
			in.notef("Neurons are taken to count within each population, since their numbers overlap (--numbering).")
		}
	}
	if numbering == InPopulation {
		if err := in.checkCountsAnew(groups); err != nil && !sizesStated {
			return 0, err
		}
		order = in.populationOrder(groups)
	}
	for _, r := range in.options.Recorded { // silent neurons after the last one that spikes
		if last := &groups[order[len(order)-1]]; numbering == Global {
			last.high = max(last.high, r.Last)
		}
	}
	shifts, total := make([]int, len(groups)), 0
	for i, g := range order {
		if shifts[g] = -first; numbering == InPopulation {
			shifts[g] += total
		}
		end := groups[g].high + 1 + shifts[g]
		if numbering == Global && i+1 < len(order) {
			end = groups[order[i+1]].low - first
		}
		in.Populations = append(in.Populations, outline.Population{Name: groups[g].name, Size: end - total})
		total = end
	}
	if total > outline.MaxNeurons || total > 1_000_000 && total > 100*len(in.Neurons) && in.options.Recorded == nil {
		return 0, fmt.Errorf("the neuron numbers imply %d neurons, for only %d spikes: "+
			"give --populations, or --recorded spiking if the numbers are mere labels", total, len(in.Neurons))
	}
	if !sizesStated {
		in.notef("The population sizes are taken to be %s, from the largest neuron numbers (--populations). "+
			"Silent neurons beyond those are missed.", in.populationList())
	}
	in.shift(shifts)
	return first, nil
}

// applyStatedSizes extends each group to the number of neurons that its files state, and reports whether all do.
func (in *importer) applyStatedSizes(groups []group) (all bool) {
	all = true
	for _, p := range in.parts {
		g := &groups[in.labels.index[p.Population]]
		if p.neurons == 0 || in.firstNeurons()[0] != 0 {
			all = false
			continue
		}
		all = all && g.high < p.neurons
		g.low, g.high = 0, max(g.high, p.neurons-1)
	}
	return all
}

func checkNoneSilent(groups []group) error {
	for _, g := range groups {
		if g.high < 0 {
			return fmt.Errorf("%.40q has no spike, so its size is unknown: give --populations or --model", g.name)
		}
	}
	return nil
}

// populationOrder orders groups whose neuron numbers do not: as the user named them, or else alphabetically.
func (in *importer) populationOrder(groups []group) []int {
	if in.named {
		return sortedIndices(groups, func(_, _ group) int { return 0 })
	}
	return sortedIndices(groups, func(a, b group) int { return strings.Compare(a.name, b.name) })
}

func sortedIndices[T any](items []T, compare func(a, b T) int) []int {
	order := make([]int, len(items))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return compare(items[a], items[b]) })
	return order
}

// renumberSpiking makes a neuron of each number that occurs in each population.
func (in *importer) renumberSpiking() error {
	groups := in.groups()
	if err := checkNoneSilent(groups); err != nil {
		return err
	}
	members := in.rankSpiking()
	starts, total := make([]int, len(groups)), 0
	for _, g := range in.populationOrder(groups) {
		in.Populations = append(in.Populations, outline.Population{Name: groups[g].name, Size: len(members[g])})
		starts[g], total = total, total+len(members[g])
	}
	in.shift(starts)
	in.notef("The population sizes are taken to be %s: only neurons with a spike count, "+
		"numbered anew from 0 (--populations).", in.populationList())
	return nil
}

// spikingByGroup returns the numbers that occur in each group, in ascending order.
func (in *importer) spikingByGroup() [][]uint32 {
	if in.labels.names == nil {
		return [][]uint32{distinct(in.Neurons)}
	}
	members := make([][]uint32, len(in.labels.names))
	for i, neuron := range in.Neurons {
		members[in.labels.at(i)] = append(members[in.labels.at(i)], neuron)
	}
	for g := range members {
		members[g] = distinct(members[g])
	}
	return members
}

// rankSpiking numbers the neurons that have a spike from 0 within each group, and returns their former numbers.
func (in *importer) rankSpiking() [][]uint32 {
	members := in.spikingByGroup()
	for i, neuron := range in.Neurons {
		rank, _ := slices.BinarySearch(members[in.labels.at(i)], neuron)
		in.Neurons[i] = uint32(rank)
	}
	return members
}

// populationList spells the populations as --populations takes them.
func (in *importer) populationList() string {
	var parts []string
	for i, p := range in.Populations {
		if i == 12 {
			parts = append(parts, "…")
			break
		}
		parts = append(parts, fmt.Sprintf("%.40s=%d", textfile.QuoteName(p.Name), p.Size))
	}
	return strings.Join(parts, ",")
}

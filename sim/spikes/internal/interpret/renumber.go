package interpret

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sort"

	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// neuronKey identifies a neuron's spike train before the neurons are renumbered.
type neuronKey struct {
	label, shank, trial uint16
	neuron              uint32
}

func (in *importer) trainOf(spike int) neuronKey {
	return neuronKey{in.labels.at(spike), in.shanks.at(spike), in.trials.at(spike), in.Neurons[spike]}
}

// numberNamedUnits numbers units with names in the order of those, with unit_2 before unit_10.
func (in *importer) numberNamedUnits() {
	if in.units.names == nil {
		return
	}
	numbers := make([]uint32, len(in.units.names))
	for number, code := range sortedIndices(in.units.names, decode.CompareNames) {
		numbers[code] = uint32(number)
	}
	for i, code := range in.Neurons {
		in.Neurons[i] = numbers[code]
	}
	in.notef("The %d units have names, and are numbered from 0 in the order of those.", len(numbers))
}

// separateShanks gives each unit a number of its own, if a number occurs on more than one shank.
func (in *importer) separateShanks() {
	if len(in.shanks.names) < 2 {
		return
	}
	unitOf := func(spike int) neuronKey {
		key := in.trainOf(spike)
		key.trial = 0
		return key
	}
	numbers, withoutShank := map[neuronKey]uint32{}, map[neuronKey]bool{}
	for i := range in.Neurons {
		numbers[unitOf(i)] = 0
	}
	for unit := range numbers {
		withoutShank[neuronKey{label: unit.label, neuron: unit.neuron}] = true
	}
	if len(withoutShank) == len(numbers) {
		return
	}
	shankRank := map[string]int{}
	for rank, name := range slices.SortedFunc(slices.Values(in.shanks.names), decode.CompareNames) {
		shankRank[name] = rank
	}
	rankOf := func(unit neuronKey) int { return shankRank[in.shanks.names[unit.shank]] }
	inLabel := map[uint16]uint32{}
	for _, unit := range slices.SortedFunc(maps.Keys(numbers), func(a, b neuronKey) int {
		return cmp.Or(cmp.Compare(rankOf(a), rankOf(b)), cmp.Compare(a.neuron, b.neuron))
	}) {
		numbers[unit] = inLabel[unit.label]
		inLabel[unit.label]++
	}
	for i := range in.Neurons {
		in.Neurons[i] = numbers[unitOf(i)]
	}
	in.layout.convention, in.options.FirstNeuron, in.options.Numbering = sorted, new(0), InPopulation
	in.notef("Unit numbers repeat across the %d shanks, so each shank's count on their own. "+
		"The %d units are numbered anew from 0, shank by shank.", len(in.shanks.names), len(numbers))
}

// applyPopulationList takes the populations from the list of a NEST run, unless a flag or a column gives them.
func (in *importer) applyPopulationList() error {
	o := &in.options
	if in.populationLists == nil {
		return nil
	}
	path := in.populationLists[0]
	if o.Populations != nil || in.labels.names != nil || in.own != nil {
		in.notef("%s is not used, since the populations are given.", path)
		return nil
	}
	var ranges []decode.NodeRange
	for _, other := range in.populationLists {
		found, err := decode.ReadPopulationList(other)
		if err != nil {
			return err
		} else if ranges != nil && !slices.Equal(ranges, found) {
			return fmt.Errorf("%s and %s list different populations: read one run at a time", path, other)
		}
		ranges = found
	}
	o.Populations = listedPopulations(ranges, o.Expected)
	if err := (&outline.Header{Populations: o.Populations}).Check(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	in.Populations = o.Populations
	in.notef("The populations are %s, from %s (--populations).", in.populationList(), path)
	if o.FirstNeuron != nil {
		return nil
	}
	// Other nodes, such as recorders, may lie between the populations. Their numbers are closed up.
	o.FirstNeuron = &ranges[0].First
	starts := []int{ranges[0].First}
	for i, p := range o.Populations {
		starts = append(starts, starts[i]+p.Size)
	}
	for i, neuron := range in.Neurons {
		p := sort.Search(len(ranges), func(p int) bool { return ranges[p].Last >= int(neuron) })
		if p == len(ranges) || int(neuron) < ranges[p].First {
			return fmt.Errorf("neuron %d has a spike, but is in no population of %s: "+
				"leave out its file, or give --populations", neuron, path)
		}
		in.Neurons[i] = uint32(int(neuron) - ranges[p].First + starts[p])
	}
	return nil
}

// listedPopulations names the populations of a list as the model does if the sizes are the model's, or else as the
// list does, or else P1, P2 and so on.
func listedPopulations(ranges []decode.NodeRange, model *outline.Header) (populations []outline.Population) {
	uses := map[string]int{}
	for _, r := range ranges {
		uses[r.Name]++
	}
	for i, r := range ranges {
		if r.Name == "" || uses[r.Name] > 1 {
			r.Name = fmt.Sprint(cmp.Or(r.Name, "P"), i+1)
		}
		populations = append(populations, outline.Population{Name: r.Name, Size: r.Last - r.First + 1})
	}
	sameSize := func(a, b outline.Population) bool { return a.Size == b.Size }
	if model != nil && slices.EqualFunc(populations, model.Populations, sameSize) {
		return model.Populations
	}
	return populations
}

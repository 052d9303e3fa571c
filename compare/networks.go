package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/spikes"
)

// Trial is one recording of a network, or of an experiment, that may have been repeated.
type Trial struct {
	Name string // for messages, such as that of its file; may be empty
	*spikes.Trains
}

// Source is a recording that is yet to be read.
type Source struct {
	Name   string // for messages, such as that of its file
	Header spikes.Header
	Model  *models.Model // that made it, if known
}

// GroupByNetwork says which recordings are trials of one network. Each group, a
// list of indices, goes to [AnalyzeTrials], and the results go to [Pool].
//
// Simulations with the same seed are one network, whatever else differs: they
// draw their synapses from the same random numbers. So are simulations of a
// model in which the seed draws no synapse and no static input, such as one with
// edge lists only. Recordings from elsewhere are one network if any names a
// trial, and otherwise one each.
//
// Simulations of different models are an error, unless mixModels is set.
func GroupByNetwork(sources []Source, mixModels bool) ([][]int, error) {
	namesTrials := slices.ContainsFunc(sources, func(s Source) bool {
		return s.Header.Model == "" && s.Header.Trial > 0
	})
	sameNetwork := func(a, b *Source) bool {
		if a.Header.Model == "" || b.Header.Model == "" {
			return a.Header.Model == b.Header.Model && namesTrials
		}
		return a.Header.Seed == b.Header.Seed || haveOneFixedWiring(a.Model, b.Model)
	}
	var groups [][]int
	for i := range sources {
		s := &sources[i]
		if s.Header.Model != sources[0].Header.Model && !mixModels {
			return nil, fmt.Errorf("%w: %s and %s come from different models or settings; "+
				"take them one at a time, or pool them under one --model", ErrInput, sources[0].Name, s.Name)
		}
		at := slices.IndexFunc(groups, func(group []int) bool {
			return slices.ContainsFunc(group, func(other int) bool { return sameNetwork(&sources[other], s) })
		})
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], i)
	}
	return groups, nil
}

// haveOneFixedWiring reports whether two models have synapses, the same ones,
// and leave neither them nor a static input to the seed.
func haveOneFixedWiring(a, b *models.Model) bool {
	return a != nil && b != nil && len(a.Projections) > 0 && !drawsNetwork(a) && !drawsNetwork(b) &&
		slices.EqualFunc(a.Projections, b.Projections, func(p, q models.Projection) bool {
			return p.From == q.From && p.To == q.To && p.Rule == q.Rule && slices.Equal(p.Edges, q.Edges)
		})
}

func drawsNetwork(m *models.Model) bool {
	isDrawn := func(v models.Value) bool {
		_, variance := v.Moments()
		return variance > 0
	}
	for _, p := range m.Projections {
		drawsPairs := true
		switch p.Rule {
		case models.EdgeList:
			continue
		case models.Bernoulli:
			drawsPairs = p.Probability > 0 && p.Probability < 1
		case models.FixedIndegree:
			drawsPairs = p.From < 0 || p.From >= len(m.Populations) || p.Multapses ||
				p.Indegree < m.Populations[p.From].Size-1
		case models.FixedTotal:
		}
		if drawsPairs || isDrawn(p.Weight) || isDrawn(p.Delay) {
			return true
		}
	}
	return slices.ContainsFunc(m.Inputs, func(in models.Input) bool { return isDrawn(in.Mean) }) ||
		slices.ContainsFunc(m.Populations, func(p models.Population) bool {
			return isDrawn(p.Neuron.DrawnThreshold) || isDrawn(p.Neuron.DrawnTauM)
		})
}

// seedsOf returns the seeds of those recordings that are our own simulations.
func seedsOf(trials []*spikes.Trains) (seeds []uint64) {
	for _, t := range trials {
		if t.Model != "" && !slices.Contains(seeds, t.Seed) {
			seeds = append(seeds, t.Seed)
		}
	}
	return seeds
}

// checkTrials returns an error unless the recordings are sound, and are distinct
// trials of the same neurons.
func checkTrials(trials []Trial) error {
	if len(trials) == 0 {
		return fmt.Errorf("%w: there is no recording", ErrInput)
	}
	name := func(i int) string {
		if trials[i].Name == "" {
			return fmt.Sprintf("recording %d", i+1)
		}
		return trials[i].Name
	}
	type identity struct {
		seed  uint64
		trial int
	}
	earlier, first := map[identity][]int{}, trials[0]
	for i, t := range trials {
		if err := estimate.CheckTrains(t.Trains); err != nil && len(trials) > 1 {
			return fmt.Errorf("%s: %w", name(i), err)
		} else if err != nil {
			return err
		}
		if !slices.Equal(t.Populations, first.Populations) || !slices.Equal(t.Recorded, first.Recorded) ||
			(t.Recorded == nil) != (first.Recorded == nil) || t.Step != first.Step {
			return fmt.Errorf("%w: %s and %s are trials of one network, "+
				"so they must have the same populations, recorded neurons and time step", ErrInput, name(0), name(i))
		}
		id := identity{t.Seed, max(t.Trial, 1)}
		for _, k := range earlier[id] {
			from, to := max(t.Start, trials[k].Start), min(t.End, trials[k].End)
			if to-from <= 1e-9*math.Abs(to) {
				continue
			}
			same, remedy := "are the same trial", "give each trial a number of its own"
			if t.Model != "" {
				same = "have the same seed and trial, so they are one run of one network"
				remedy = "simulate another --seed for another network, or another --trial for the same"
			}
			return fmt.Errorf("%w: %s and %s %s, and both hold the time from %.9g s to %.9g s; leave one out, or %s",
				ErrInput, name(k), name(i), same, from, to, remedy)
		}
		earlier[id] = append(earlier[id], i)
	}
	return nil
}

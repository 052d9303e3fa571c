package main

import (
	"cmp"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/zoo"
	"github.com/spikefield/spikefield/models"
)

const (
	zooNetworks = 100
	zooShare    = 0.04 // of the seconds
	worstShown  = 6
	// A network is a cliff if it takes this many times the time of the fit.
	cliffExcess = 3.0
)

// specimen is one random network with its timings.
type specimen struct {
	seed         int
	model        *models.Model
	many, single record // on the threads of -threads, and on one
}

// measureZoo looks for networks that are slow for their amount of work, or on several threads.
func (b *bench) measureZoo() error {
	var specimens []*specimen
	var failures []string
	for seed := 1; seed <= zooNetworks; seed++ {
		log.Printf("zoo: network %d of %d", seed, zooNetworks)
		s := &specimen{seed: seed}
		if err := b.timeSpecimen(s); err != nil {
			failures = append(failures, fmt.Sprintf("Network %d was not timed: %v.", seed, err))
			continue
		}
		specimens = append(specimens, s)
	}
	if len(specimens) == 0 {
		return errors.New(failures[0])
	}
	// A brief run is easily disturbed, so those that stand out are repeated.
	first := fitSpecimens(specimens)
	for _, s := range specimens {
		for len(s.many.outcomes) < b.repeats && (first.excess(s) > 0.8*cliffExcess || s.overSingle() > 1) {
			log.Printf("zoo: network %d again", s.seed)
			if err := b.timeSpecimen(s); err != nil {
				return err
			}
		}
	}
	b.printZoo(specimens)
	for _, failure := range failures {
		fmt.Printf("\n%s\n", failure)
	}
	return nil
}

// timeSpecimen adds one run on several threads and one on a single thread. All runs have the same spikes.
func (b *bench) timeSpecimen(s *specimen) (err error) {
	path := filepath.Join(b.scratch, "zoo.toml")
	if err := os.WriteFile(path, []byte(zoo.Draw(uint64(s.seed))), 0o600); err != nil {
		return err
	}
	if s.model, err = models.Load(path); err != nil {
		return err
	}
	for i, r := range []*record{&s.many, &s.single} {
		threads := fmt.Sprint([]int{b.threads, 1}[i])
		o, err := b.spikefield("", zooShare, "", "--threads", threads).run(path, s.model, b.seconds, 1)
		if err != nil {
			return err
		}
		r.outcomes = append(r.outcomes, o)
	}
	return nil
}

// events returns the network's synaptic events in a model second. Those of a Poisson drive do not count.
func (s *specimen) events() (count float64) {
	for _, p := range s.model.Projections {
		count += s.many.outcomes[0].Rates[p.From] * s.model.Synapses(&p)
	}
	return count
}

// steps returns the neuron steps in a model second.
func (s *specimen) steps() float64 { return float64(s.model.Neurons()) / s.model.Run.Step }

func (s *specimen) overSingle() float64 { return s.many.wall() / s.single.wall() }

// costs are the wall seconds of one synaptic event and of one neuron step.
type costs struct{ event, step float64 }

func (c costs) excess(s *specimen) float64 {
	return s.many.wall() / (c.event*s.events() + c.step*s.steps())
}

func fitSpecimens(specimens []*specimen) costs {
	var events, steps []float64
	for _, s := range specimens {
		events, steps = append(events, s.events()/s.many.wall()), append(steps, s.steps()/s.many.wall())
	}
	return fitCosts(events, steps)
}

// fitCosts takes each network's events and steps in a wall second. It returns the costs, none negative, with the least
// sum of squared relative errors: Σ (event × events + step × steps − 1)².
func fitCosts(events, steps []float64) costs {
	ee, es, ss := floats.Dot(events, events), floats.Dot(events, steps), floats.Dot(steps, steps)
	e, s := floats.Sum(events), floats.Sum(steps)
	determinant := ee*ss - es*es
	if both := (costs{(e*ss - s*es) / determinant, (s*ee - e*es) / determinant}); both.event >= 0 && both.step >= 0 {
		return both
	}
	if e*e/ee > s*s/ss { // what each cost alone takes off the sum
		return costs{event: e / ee}
	}
	return costs{step: s / ss}
}

func (b *bench) printZoo(specimens []*specimen) {
	fit := fitSpecimens(specimens)
	slices.SortFunc(specimens, func(x, y *specimen) int { return cmp.Compare(fit.excess(y), fit.excess(x)) })
	var excesses, overSingle []float64
	var cliffs int
	var slower []*specimen
	for _, s := range specimens {
		excesses, overSingle = append(excesses, fit.excess(s)), append(overSingle, s.overSingle())
		if fit.excess(s) > cliffExcess {
			cliffs++
		}
		if s.overSingle() > 1 {
			slower = append(slower, s)
		}
	}
	table := func(rows []*specimen) {
		printHeader("Network", "Over the fit", "Over one thread", "Wall s per model s", "Neurons", "Kind", "Indegree",
			"Delays, ms", "Drive", "Mean rate, Hz")
		for _, s := range rows {
			printRow(append([]string{
				fmt.Sprint(s.seed), short(fit.excess(s)), short(s.overSingle()), short(s.many.wall()),
			}, s.traits()...)...)
		}
	}
	fmt.Printf("\n%d random networks on %d threads fit %s ns for a synaptic event and %s ns for a neuron step.\n"+
		"They take %s times the fit, and %d take more than %g times. The slowest for their work:\n",
		len(specimens), b.threads, short(1e9*fit.event), short(1e9*fit.step), spread(excesses), cliffs, cliffExcess)
	table(specimens[:min(max(worstShown, cliffs), len(specimens))])
	fmt.Printf("\nThey take %s times their time on one thread, and %d are slower than there.\n",
		spread(overSingle), len(slower))
	if len(slower) > 0 {
		table(slower)
	}
}

// traits returns the cells that tell one network of the zoo from another.
func (s *specimen) traits() []string {
	m := s.model
	kind, indegree, drive := string(m.Populations[0].Neuron.Kind), 0.0, "constant"
	if n := m.Populations[0].Neuron; n.Has(models.FiresAtThreshold) && n.Receptors().Instantaneous() {
		kind += ", τ_s = 0"
	}
	for _, p := range m.Projections {
		indegree += m.Synapses(&p) / float64(m.Neurons())
	}
	shortest, longest := m.Projections[0].Delay.Bounds()
	delays := short(1e3 * shortest)
	if longest > shortest {
		delays += "–" + short(1e3*longest)
	}
	if input := m.Inputs[0]; input.Kind == models.Poisson {
		drive = "Poisson, " + short(float64(input.Sources)*input.Rate/1e3) + " kHz"
	}
	wiring := short(indegree)
	if m.Projections[0].Rule == models.FixedIndegree {
		wiring += ", fixed"
	}
	return []string{fmt.Sprint(m.Neurons()), kind, wiring, delays, drive, short(s.many.median(rateOf))}
}

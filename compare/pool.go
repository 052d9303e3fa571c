package compare

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// These bound the memory of pooled statistics.
const (
	mostKept   = 64     // networks whose spike counts and periodogram are kept
	mostListed = 20_000 // neurons of a population that are listed one by one, unless one network has more
)

// Pool joins the statistics of independent networks of one model, which must
// have the same populations, numbers of recorded neurons and duration, and time
// steps that give the same bins, as all that divide 0.5 ms do. Two simulations
// with the same seed are one network, and are refused: see [AnalyzeTrials].
//
// Every network has the same weight, whatever its number of trials.
// Correlations and intervals are averaged before τ_c and the like are derived,
// and all intervals are Student-t intervals across the networks. A pooled
// result can be pooled again, so networks may be added one at a time.
func Pool(networks ...*Statistics) (*Statistics, error) {
	if len(networks) == 0 || slices.Contains(networks, nil) {
		return nil, fmt.Errorf("%w: there are no networks to pool", ErrInput)
	}
	first := networks[0]
	pooled := &Statistics{Duration: first.Duration}
	for _, s := range networks {
		if err := s.checkMeasured(); err != nil {
			return nil, err
		}
		if !slices.EqualFunc(s.Populations, first.Populations, poolable) {
			return nil, fmt.Errorf("%w: networks can be pooled only if they have the same populations, "+
				"numbers of recorded neurons, duration and time step", ErrInput)
		}
		for _, seed := range s.seeds {
			if slices.Contains(pooled.seeds, seed) {
				return nil, fmt.Errorf("%w: two recordings have the same seed, %d, so they are one network and not two",
					ErrInput, seed)
			}
		}
		pooled.seeds = append(pooled.seeds, s.seeds...)
		pooled.Networks, pooled.Trials = pooled.Networks+s.Networks, pooled.Trials+s.Trials
		pooled.Resolution = max(pooled.Resolution, s.Resolution)
		for _, note := range s.Notes {
			if !slices.Contains(pooled.Notes, note) {
				pooled.Notes = append(pooled.Notes, note)
			}
		}
	}
	for i, p := range first.Populations {
		m := p.details.moments
		if m != nil {
			for _, s := range networks[1:] {
				m = join(m, s.Populations[i].details.moments)
			}
		}
		pooled.Populations = append(pooled.Populations, describe(p.Name, p.Size, m))
	}
	return pooled, nil
}

// checkMeasured returns an error for statistics that were filled in or cut by hand.
// They lack the scatter from which errors of differences and of averages come.
func (s *Statistics) checkMeasured() error {
	for _, p := range s.Populations {
		if p.details.moments == nil && (p.Recorded != 0 || !math.IsNaN(p.Rate.Value)) {
			return fmt.Errorf("%w: the statistics of population %q were not measured; take them from Analyze or Pool",
				ErrInput, p.Name)
		}
		if p.details.curveLengths != p.curveLengths() {
			return fmt.Errorf("%w: the curves of population %q were changed after they were measured", ErrInput, p.Name)
		}
	}
	return s.Check(nil)
}

func poolable(p, q Population) bool {
	a, b := p.details.moments, q.details.moments
	if p.Name != q.Name || p.Size != q.Size || p.Recorded != q.Recorded {
		return false
	}
	if a == nil || b == nil {
		return a == b
	}
	return a.recorded == b.recorded && a.bins == b.bins &&
		math.Abs(a.width-b.width) <= 1e-6*a.width && math.Abs(a.duration-b.duration) <= 1e-6*a.duration
}

func join(a, b *moments) *moments {
	m := &moments{
		clock: a.clock, depth: max(a.depth, b.depth), recorded: a.recorded,
		design: design{groups: a.groups, blocks: max(a.blocks, b.blocks), networks: a.networks + b.networks, merge: 1},
		trials: a.trials + b.trials, silent: a.silent + b.silent, spikes: a.spikes + b.spikes, pairs: a.pairs + b.pairs,
		short: a.short, course: a.course.plus(b.course),
		kept: slices.Concat(a.kept, b.kept[:min(len(b.kept), mostKept-len(a.kept))]),
	}
	for k := max(1, mostListed/m.recorded); k < len(m.kept); k++ {
		m.kept[k] = &networkData{counts: m.kept[k].counts, periodogram: m.kept[k].periodogram}
	}
	m.step = max(a.step, b.step)
	m.short.merge(&b.short)

	share := float64(b.networks) / float64(m.networks)
	mean := func(q, r quantity) quantity {
		sum := m.constant(q.value + share*(r.value-q.value))
		for g := range m.groups {
			cells := sum.deviations[g*m.blocks:]
			floats.AddScaled(cells[:a.blocks], 1-share, q.deviations[g*a.blocks:][:a.blocks])
			floats.AddScaled(cells[:b.blocks], share, r.deviations[g*b.blocks:][:b.blocks])
		}
		between := sum.deviations[m.cells():]
		copy(between[copy(between, q.deviations[a.cells():]):], r.deviations[b.cells():])
		floats.AddConst(q.value-sum.value, between[:a.networks])
		floats.AddConst(r.value-sum.value, between[a.networks:])
		return sum
	}
	fractions := func(f, g fraction) fraction { return fraction{mean(f.sum, g.sum), mean(f.weight, g.weight)} }
	m.rate, m.squaredRate = mean(a.rate, b.rate), mean(a.squaredRate, b.squaredRate)
	m.rateVariance, m.fano = mean(a.rateVariance, b.rateVariance), fractions(a.fano, b.fano)
	m.meanCV, m.squaredCV = fractions(a.meanCV, b.meanCV), fractions(a.squaredCV, b.squaredCV)
	first, second := a.covarianceAt(m.depth), b.covarianceAt(m.depth)
	for k := range first {
		m.covariance = append(m.covariance, mean(first[k], second[k]))
	}
	for k := range a.intervals {
		m.intervals = append(m.intervals, mean(a.intervals[k], b.intervals[k]))
	}
	return m
}

// covarianceAt returns the covariances at the lags of a greater depth. This
// network showed no rhythm that needs them, so they are interpolated.
func (m *moments) covarianceAt(depth int) []quantity {
	if depth == m.depth {
		return m.covariance
	}
	own := newLagGrid(m.tiers(m.depth))
	var covariance []quantity
	for _, lag := range newLagGrid(m.tiers(depth)).lags {
		k := max(1, min(own.index(lag), len(own.lags)-1))
		share := min(1, (lag-own.lags[k-1])/(own.lags[k]-own.lags[k-1]))
		covariance = append(covariance, m.combine([]float64{1 - share, share}, m.covariance[k-1:]))
	}
	return covariance
}

package compare

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Pool joins the statistics of independent networks of one model, which must
// have the same populations, numbers of recorded neurons and duration, and time
// steps that give the same bins, as all that divide 0.5 ms do.
// Correlations and intervals are averaged before τ_c and the like are derived,
// and all intervals are Student-t intervals across the networks. A pooled
// result can be pooled again, so networks may be added one at a time.
func Pool(networks ...*Statistics) (*Statistics, error) {
	if len(networks) == 0 {
		return nil, fmt.Errorf("%w: there are no networks to pool", ErrInput)
	}
	first := networks[0]
	pooled := &Statistics{Duration: first.Duration}
	for _, s := range networks {
		if !slices.EqualFunc(s.Populations, first.Populations, poolable) {
			return nil, fmt.Errorf("%w: networks can be pooled only if they have the same populations, "+
				"numbers of recorded neurons, duration and time step", ErrInput)
		}
		pooled.Networks += s.Networks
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
		clock: a.clock, design: a.design, recorded: a.recorded,
		counts:       slices.Concat(a.counts, b.counts),
		periodograms: slices.Concat(a.periodograms, b.periodograms),
	}
	m.networks, m.merge = a.networks+b.networks, max(a.merge, b.merge)
	share, cells := float64(b.networks)/float64(m.networks), m.cells()

	mean := func(q, r quantity) quantity {
		sum := quantity{q.value + share*(r.value-q.value), slices.Concat(q.deviations, r.deviations[cells:])}
		floats.Scale(1-share, sum.deviations[:cells])
		floats.AddScaled(sum.deviations[:cells], share, r.deviations[:cells])
		floats.AddConst(q.value-sum.value, sum.deviations[cells:][:a.networks])
		floats.AddConst(r.value-sum.value, sum.deviations[cells+a.networks:])
		return sum
	}
	m.rate, m.rateVariance = mean(a.rate, b.rate), mean(a.rateVariance, b.rateVariance)
	m.meanCV = fraction{mean(a.meanCV.sum, b.meanCV.sum), mean(a.meanCV.weight, b.meanCV.weight)}
	m.squaredCV = fraction{mean(a.squaredCV.sum, b.squaredCV.sum), mean(a.squaredCV.weight, b.squaredCV.weight)}
	for k := range a.covariance {
		m.covariance = append(m.covariance, mean(a.covariance[k], b.covariance[k]))
	}
	for k := range a.intervals {
		m.intervals = append(m.intervals, mean(a.intervals[k], b.intervals[k]))
	}
	return m
}

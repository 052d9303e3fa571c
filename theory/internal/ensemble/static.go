package ensemble

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/spikefield/spikefield/theory/internal/field"
)

// static describes how the mean input through one channel differs between neurons.
type static struct {
	variance, cumulant float64 // the second and the third
	// covariance is that with the white density of the channel's noise. A neuron with more or faster sources
	// has both a larger mean input and louder noise.
	covariance float64
}

// staticOf adds up that of some supplies, for neurons with the membrane time constant tau.
func staticOf(supplies []supply, tau float64) (sum static) {
	for _, s := range supplies {
		variance, jump := s.private*s.variance+s.static*s.rate*s.rate, tau*s.cube/s.square
		sum.variance += variance
		if sum.covariance += variance * jump; s.rate > 0 { // the sources' rates are taken as gamma-distributed
			sum.cumulant += variance * jump * (s.rate + 2*s.variance/s.rate)
		}
	}
	return sum
}

// An offsetRule gives each neuron's static input through one channel, less the mean over neurons. It also returns
// by how much that raises the white density of the neuron's noise, for each unit.
type offsetRule func(channel int, s static) (offsets []float64, louder float64)

// byScore is the rule for neurons whose channels all add to the same voltage. The whole static input, with the given
// spread, then follows from a neuron's score, and each channel takes its share. The first takes the drive's too.
func (c *cohort) byScore(spread field.Spread, shots field.Shots) offsetRule {
	total, drive := spread.Variance(), c.net.Groups[c.group].Drive.Spread.Variance()
	return func(channel int, s static) ([]float64, float64) {
		if channel == 0 {
			s.variance += drive
		}
		offsets := make([]float64, len(c.nodes))
		if s.variance == 0 {
			return offsets, 0
		}
		for i, n := range c.nodes {
			offsets[i] = s.variance / total * shots.StaticInput(spread, n.Score)
		}
		return offsets, s.covariance / s.variance
	}
}

// drawScores gives each neuron a score of its own in each channel, for [cohort.byChannel]. Any first few neurons are
// a fair sample of all.
func (c *cohort) drawScores(start func() float64) {
	c.scores, c.merits = make([][]float64, len(c.channels[c.group])), make([]float64, len(c.nodes))
	for channel := range c.scores {
		shares := evenly{start(), stride(channel)}
		for range c.nodes {
			score := distuv.UnitNormal.Quantile(shares.next())
			c.scores[channel] = append(c.scores[channel], min(max(score, -field.MaxScore), field.MaxScore))
		}
	}
}

// stride returns one for [evenly] that is unrelated to those of other numbers, and to silverStride.
func stride(n int) float64 {
	prime := int64(3)
	for ; n > 0; n-- {
		for prime += 2; !big.NewInt(prime).ProbablyPrime(0); {
			prime += 2
		}
	}
	_, fraction := math.Modf(math.Sqrt(float64(prime)))
	return fraction
}

// byChannel is the rule for any neuron: the channels are independent, and the simulator draws what is not from
// the network.
func (c *cohort) byChannel(channel int, s static) ([]float64, float64) {
	offsets, force := make([]float64, len(c.nodes)), c.channels[c.group][channel].force
	if channel == 0 && !c.hidden() {
		clear(c.merits)
	}
	if s.variance == 0 {
		return offsets, 0
	}
	for i, score := range c.scores[channel] {
		offsets[i] = field.Shots{StaticCumulant: s.cumulant}.StaticInput(field.Spread{Gaussian: s.variance}, score)
		if !c.hidden() {
			c.merits[i] += force * offsets[i]
		}
	}
	return offsets, s.covariance / s.variance
}

// hidden reports whether the neurons also differ in what the simulator draws. Their merits are then
// their spikes in the rounds so far.
func (c *cohort) hidden() bool { return c.net.Groups[c.group].IsDrawn() }

// rank returns the first n neurons with equal weights, and with the scores of their ranks by merit.
func (c *cohort) rank(n int) []field.Node {
	order, nodes := make([]int, n), make([]field.Node, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(c.merits[i], c.merits[j]) })
	for k, i := range order {
		nodes[i].Weight, nodes[i].Score = 1/float64(n), distuv.UnitNormal.Quantile((float64(k)+0.5)/float64(n))
	}
	if c.hidden() {
		for _, neuron := range c.fired {
			c.merits[neuron]++
		}
	}
	return nodes
}

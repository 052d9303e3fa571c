package inmemory

import "github.com/spikefield/spikefield/compare"

// pooledAtOnce is how many networks wait to be joined. Each joining derives all statistics anew.
const pooledAtOnce = 3

// manyPopulations is the number above which a network's curves take as much memory as the rest of the program.
const manyPopulations = 100

// Pool joins the statistics of networks as they come, and so holds only a few at a time. The result is that of
// [compare.Pool] on all of them.
type Pool struct{ waiting []*compare.Statistics }

// Add takes the next network.
func (p *Pool) Add(network *compare.Statistics) (err error) {
	p.waiting = append(p.waiting, network)
	if len(p.waiting) > pooledAtOnce || len(network.Populations) > manyPopulations {
		_, err = p.Statistics()
	}
	return err
}

// Statistics returns those of all networks so far.
func (p *Pool) Statistics() (*compare.Statistics, error) {
	if len(p.waiting) != 1 {
		pooled, err := compare.Pool(p.waiting...)
		if err != nil {
			return nil, err
		}
		p.waiting = []*compare.Statistics{pooled}
	}
	return p.waiting[0], nil
}

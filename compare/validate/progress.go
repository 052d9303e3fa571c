package validate

import "github.com/spikefield/spikefield/theory"

// Rough amounts of work, for the share that is done.
const (
	networkWork    = 1.0
	monteCarloWork = 5.0

	wiringShare, runningShare = 0.15, 0.8 // of the work on a network
)

// progress turns the stages of a job into a share that never falls.
type progress struct {
	tell                  func(stage string, done float64)
	total, finished, told float64
}

func newProgress(o Options) *progress {
	p := &progress{tell: o.Progress, total: networkWork * float64(o.Realizations)}
	if o.Explain || o.Closure == theory.MonteCarlo {
		p.total += monteCarloWork
	}
	return p
}

// report tells that the given share of a stage with this much work is done.
func (p *progress) report(stage string, work, share float64) {
	if done := (p.finished + work*min(share, 1)) / p.total; done > p.told {
		p.told = done
	}
	if p.tell != nil {
		p.tell(stage, p.told)
	}
}

func (p *progress) finish(work float64) { p.finished += work }

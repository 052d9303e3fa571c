package compare

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spikefield/spikefield/compare/internal/course"
	"github.com/spikefield/spikefield/compare/internal/estimate"
	"github.com/spikefield/spikefield/sim/spikes"
)

// ErrInput marks the errors that come from what the caller passed.
var ErrInput = estimate.ErrInput

// Analyze measures a recording on the given number of threads, or on all for 0.
// The result does not depend on that number. Spikes outside the recorded window
// are left out. The time taken grows linearly with spikes and duration, and the
// memory is about 8 bytes a spike beside the recording. With more than about ten
// populations, the result keeps 2 MB for each in a temporary file that has no name.
func Analyze(ctx context.Context, t *spikes.Trains, threads int) (*Statistics, error) {
	return AnalyzeTrials(ctx, []Trial{{Trains: t}}, threads)
}

// AnalyzeTrials is [Analyze] for several trials of one network, or of one
// experiment. Correlations and intervals are measured within each trial, and
// rates and errors across them. The trials must have the same neurons, and are
// cut to the shortest. The same trial twice, in windows that overlap, is an error.
func AnalyzeTrials(ctx context.Context, trials []Trial, threads int) (*Statistics, error) {
	return AnalyzeWith(ctx, trials, AnalysisOptions{Threads: threads})
}

// AnalysisOptions are the settings of [AnalyzeWith].
type AnalysisOptions struct {
	Threads int // 0 for all
	// Response also keeps each population's rate in time, as [AnalyzeResponse] describes.
	Response bool
	// NoNeuronFits saves the time that the timescales of single neurons take. No other result changes.
	NoNeuronFits bool
}

// AnalyzeWith is [AnalyzeTrials] with options.
func AnalyzeWith(ctx context.Context, trials []Trial, o AnalysisOptions) (*Statistics, error) {
	if err := checkTrials(trials); err != nil {
		return nil, err
	}
	var all []*spikes.Trains
	for _, t := range trials {
		all = append(all, t.Trains)
	}
	m, err := estimate.Measure(ctx, all, estimate.Options{Threads: o.Threads, NoNeuronFits: o.NoNeuronFits})
	if err != nil {
		return nil, err
	}
	s := &Statistics{
		Duration: m.Duration, Networks: 1, Trials: len(all), Resolution: m.Step, Notes: m.Notes, seeds: seedsOf(all),
	}
	for i, p := range all[0].Populations {
		whole, err := m.Populations[i].Whole()
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		s.Populations = append(s.Populations, describe(p.Name, p.Size, whole))
		s.Populations[i].details.moments = m.Populations[i]
	}
	if o.Response {
		s.courses = course.Measure(all, s.Duration)
	}
	return s, nil
}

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
	shelf := estimate.Shelf{Populations: len(first.Populations)}
	for i, p := range first.Populations {
		m, err := joinPopulation(networks, i)
		if err != nil {
			return nil, err
		}
		pooled.Populations = append(pooled.Populations, describe(p.Name, p.Size, m))
		if pooled.Populations[i].details.moments, err = shelf.Put(m); err != nil {
			return nil, err
		}
	}
	var err error
	if pooled.courses, err = joinCourses(networks); err != nil {
		return nil, err
	}
	return pooled, nil
}

// joinPopulation returns the moments of one population over all networks, or nil if it was not recorded.
func joinPopulation(networks []*Statistics, population int) (joined *estimate.Moments, err error) {
	for _, s := range networks {
		m, err := s.Populations[population].details.moments.Whole()
		if err != nil {
			return nil, err
		}
		if joined != nil {
			m = estimate.Join(joined, m)
		}
		joined = m
	}
	return joined, nil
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
	return p.Name == q.Name && p.Size == q.Size && p.Recorded == q.Recorded &&
		estimate.Joinable(p.details.moments, q.details.moments)
}

package compare

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/spikefield/spikefield/compare/internal/course"
	"github.com/spikefield/spikefield/internal/digits"
	"github.com/spikefield/spikefield/theory"
)

// ResponseCurves are the activity of one population in time, measured and predicted. A predicted curve has a value
// for each X of the measured one, or is nil.
type ResponseCurves struct {
	Population    string
	Rate          Curve // averaged over neurons, trials and networks
	PredictedRate []float64
	// Fano is the Fano factor across trials; see [theory.PopulationResponse]. It needs several trials of a network.
	Fano          Curve
	PredictedFano []float64
}

// AnalyzeResponse is [AnalyzeTrials] for trials under a stimulus. It also keeps each population's rate in time, for
// [InTime]. The other statistics mix the stimulus into their correlations. [Pool] joins such statistics too.
func AnalyzeResponse(ctx context.Context, trials []Trial, threads int) (*Statistics, error) {
	return AnalyzeWith(ctx, trials, AnalysisOptions{Threads: threads, Response: true})
}

// joinCourses returns those of some networks, or nil if one lacks them.
func joinCourses(networks []*Statistics) ([]*course.Course, error) {
	if slices.ContainsFunc(networks, func(s *Statistics) bool { return len(s.courses) != len(s.Populations) }) {
		return nil, nil
	}
	joined := slices.Clone(networks[0].courses)
	for _, s := range networks[1:] {
		for i, c := range s.courses {
			if !course.Joinable(joined[i], c) {
				return nil, fmt.Errorf("%w: under a stimulus, only networks with the same window can be pooled",
					ErrInput)
			}
			joined[i] = course.Join(joined[i], c)
		}
	}
	return joined, nil
}

// InTime is [Compare] for a window with a stimulus. Each population gets one check, [ResponseDistance]. The
// statistics must come from [AnalyzeResponse], and both predictions must be of the model that [ModelUnderStimulus]
// gives.
func InTime(
	s *Statistics, stationary *theory.Prediction, response *theory.Response, tolerances Tolerances,
) (*Comparison, error) {
	tolerances, err := tolerances.Resolve()
	if err != nil {
		return nil, err
	}
	if s == nil || stationary == nil || response == nil || len(s.courses) != len(s.Populations) {
		return nil, fmt.Errorf("%w: a comparison in time needs statistics from AnalyzeResponse, a prediction and "+
			"a response", ErrInput)
	}
	c := &Comparison{Statistics: s, Prediction: stationary, Response: response, Tolerances: tolerances}
	c.Notes = []string{"An input changes during the window, so the rates are compared in time. The stationary checks " +
		"are left out, since the stimulus would count as a correlation in them."}
	if response.Status != theory.Converged {
		c.Notes = append(c.Notes, fmt.Sprintf("The theory has no response for this model (%s): %s.",
			response.Status, response.Reason))
	}
	var names, unrecorded []string
	for _, p := range response.Populations {
		names = append(names, p.Name)
	}
	for i, measured := range s.courses {
		p, nan := &s.Populations[i], math.NaN()
		at := slices.Index(names, p.Name)
		switch {
		case measured == nil:
			unrecorded = append(unrecorded, p.Name)
			continue
		case response.Status != theory.Converged:
			c.Checks = append(c.Checks, Check{
				Population: p.Name, Statistic: ResponseDistance, Simulation: nan, StdErr: nan, Difference: nan,
				Low:  nan,
				High: nan, Tolerance: tolerances.Distance, Verdict: Inconclusive, Note: "the theory has no solution",
			})
			continue
		case at < 0:
			return nil, unknownPopulation(p.Name, names)
		}
		expected := course.Expected{
			Stationary: stationary, Response: response, Population: at, Size: p.Size, Recorded: p.Recorded,
			Floor: tolerances.Rate,
		}
		if err := c.addResponse(measured, expected); err != nil {
			return nil, err
		}
	}
	c.noteUnchecked(unrecorded)
	return c, nil
}

// addResponse adds the check and the curves of one population.
func (c *Comparison) addResponse(measured *course.Course, e course.Expected) error {
	predicted, times := &e.Response.Populations[e.Population], e.Response.Times
	if len(times) < 2 || measured.Bins() != len(times) || len(predicted.Rate) != len(times) ||
		!(math.Abs(times[0]-measured.Start) < times[1]-times[0]) {
		return fmt.Errorf("%w: the spikes and the predicted response must cover the same window, of 2 ms or more",
			ErrInput)
	}
	bins := e.Bins(measured.Trials)
	d, t := measured.Compare(e, bins), c.Tolerances
	curves := ResponseCurves{
		Population: predicted.Name, Rate: Curve(d.Rate), PredictedRate: bins.Rate, Fano: Curve(measured.Fano()),
	}
	if len(curves.Fano.X) == len(predicted.Fano) {
		curves.PredictedFano = predicted.Fano
	}
	c.Responses = append(c.Responses, curves)

	// The rate may be off as a whole by as much as it may be without a stimulus. Less than a few spikes tell nothing.
	check := Check{Population: predicted.Name, Statistic: ResponseDistance}
	fewSpikes := 3 / (float64(measured.Recorded*measured.Trials) * math.Sqrt(c.Statistics.Duration*bins.Width()))
	scale := max(bins.Range, fewSpikes/t.Distance)
	check.Tolerance = math.Hypot(t.Distance, min(math.Abs(d.Offset), t.Rate*bins.Mean)/scale)
	if bins.Range == 0 {
		scale, check.Tolerance = max(bins.Mean, fewSpikes/t.Rate), t.Rate
		check.addNote("no response is predicted, so the distance is over the rate, and has the rate's tolerance")
	}
	root := func(squared float64) float64 { return math.Sqrt(max(0, squared)) / scale }
	value := root(d.Squared)
	g := newGap(Estimate{
		Value: value, StdErr: root(max(0, d.Squared)+d.StdErr) - value, Low: root(d.Low), High: root(d.High),
	}, 0, predictionError{})
	if measured.Networks == 1 || !d.Scattered { // the wiring moves the rate as a whole
		spread := math.NaN()
		if all := c.Prediction.Populations; e.Population < len(all) {
			spread = all[e.Population].WiringSD.Rate / max(all[e.Population].Rate, 1e-9)
		}
		if g.predicted.wiring = spread * bins.Mean / scale / math.Sqrt(float64(measured.Networks)); math.IsNaN(spread) {
			g.predicted.wiring = 0
			check.addNote(noWiringSpread)
		}
	}
	check.Simulation, check.Difference, check.StdErr = value, value, g.stdErr()
	check.Low, check.High = max(0, g.low()), g.high()
	if check.Verdict = verdict(check.Low, check.High, check.Tolerance); check.Verdict == Inconclusive {
		advice := "more networks or trials would settle it"
		if predicted.Repeats != nil {
			advice = "more networks or trials, and a higher effort, would settle it"
		}
		check.addNote(advice)
	} else if mean := stat.Mean(d.Rate.Y, nil); check.Verdict == Differs {
		check.addNote("the mean rate is " + digits.Significant(mean, 3) + " Hz, and " +
			digits.Significant(bins.Mean, 3) + " Hz in the theory")
	}
	c.Checks = append(c.Checks, check)
	return nil
}

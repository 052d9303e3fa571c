package sweep

import "github.com/spikefield/spikefield/compare/internal/study"

// addPoints adds the user's own points. A grid may have corners that make no model, but a listed point may not.
func addPoints(plan *study.Plan, o Options) error {
	if o.Points == "" {
		return nil
	} else if o.Plot != "" {
		return study.Inputf("a table of points is no grid, so it has no plot: leave out --plot")
	}
	if err := plan.AddPoints(o.Points); err != nil {
		return err
	}
	for point := range plan.Points {
		if _, err := plan.Model(point); err != nil {
			return plan.At(point, err)
		}
	}
	return nil
}

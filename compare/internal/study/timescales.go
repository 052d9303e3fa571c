package study

import (
	"github.com/spikefield/spikefield/compare"
	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/statistic"
	"github.com/spikefield/spikefield/theory"
)

// AddTimescales adds the predicted spread of the timescale across a population's neurons.
func AddTimescales(row *batch.Row, prefix string, prediction *theory.Prediction, population int) {
	addPredicted(row, prefix, prediction, population, []statistic.Row{statistic.Find(statistic.TauFitSD)})
}

// AddMeasured adds one measured number with its error. The comparison may be nil.
func AddMeasured(row *batch.Row, c *compare.Comparison, population int, key string) {
	m := measurement{comparison: c}
	if c != nil {
		m.name = c.Statistics.Populations[population].Name
	}
	m.addNumber(row, statistic.Find(key))
}

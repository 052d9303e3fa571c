package cells

import (
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
)

// Distribution returns that of v, or nil if v is not drawn.
func Distribution(v models.Value) random.Distribution {
	switch v.Kind {
	case models.Uniform:
		return random.Uniform(v.Min, v.Max)
	case models.Normal:
		return random.Normal(v.Mean, v.SD, v.Min, v.Max)
	case models.LogNormal:
		low, high := v.Bounds()
		return random.LogNormal(v.Mean, v.SD, v.Shift, low, high)
	case models.Fixed, models.Each:
	}
	return nil
}

// draw turns a distribution into a list of n draws, and leaves other values as they are.
func draw(v models.Value, n int, stream random.Stream) models.Value {
	quantiles := Distribution(v).Tabulate()
	if quantiles == nil {
		return v
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(quantiles.At(uint32(stream.Uint64())))
	}
	return models.Value{Kind: models.Each, Values: values}
}

// At returns the i-th neuron's value of one that is fixed or listed.
func At(v models.Value, i int) float64 {
	if v.Kind == models.Each {
		return v.Values[i]
	}
	return v.Mean
}

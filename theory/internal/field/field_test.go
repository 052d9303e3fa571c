package field

import (
	"fmt"
	"math"
	"testing"

	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/lag"
	"github.com/spikefield/spikefield/theory/internal/numtest"
)

var near = numtest.Near

// A gamma process of order 2 has the autocorrelation −ν² exp(−4ν|τ|).
func TestGammaNoiseMatchesItsClosedForm(t *testing.T) {
	const rate, tau = 5, 0.01
	g := lag.NewGrid(1e-4, 0.02, 4)
	curve := FilteredNoise(g, []*models.Noise{{Kind: models.GammaTrains, Gain: 1, Rate: rate, CV: math.Sqrt(0.5)}}, tau)
	for _, at := range []float64{0, 0.01, 0.1} {
		near(t, fmt.Sprint("lag ", at), g.At(curve, at), -lag.FilteredOU(rate, 1./(4*rate), tau, at), 1e-4)
	}
}

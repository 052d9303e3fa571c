package theory

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// statistics returns the numbers that describe an activity. Beyond the lag
// trusted a measured correlation is too noisy to take its absolute value or
// its square. There only its net area counts, and only for a while.
func (a *activity) statistics(g *grid, trusted float64) Statistics {
	s := Statistics{
		Rate: a.rate, RateSD: math.Sqrt(max(0, a.variance)), MeanCV: a.meanCV,
		S0OverRate: max(0, 1+2*g.integral(a.correlation)/a.rate),
	}
	s.TauC, s.TauCSquared, s.TauCMoment = timescales(g, a.correlation, trusted)
	return s
}

// timescales returns the correlation time of a curve in the three definitions
// of van Meegen and van Albada, section "Timescale".
func timescales(g *grid, curve []float64, trusted float64) (absolute, squared, moment float64) {
	if !(math.Abs(curve[0]) > 1e-280 && trusted > 0) {
		return math.NaN(), math.NaN(), math.NaN()
	}
	const offset = 0.28867513459481287 // of the two Gauss–Legendre nodes, 1/√12
	var tail, tailMoment float64
	for k := 0; k < len(g.lags)-1 && g.lags[k] < 2.5*trusted; k++ {
		c, panels := g.piece(curve, k), 1
		if (curve[k] < 0) != (curve[k+1] < 0) && math.Abs(curve[k]/curve[0]) > 1e-6 {
			panels = 16 // the absolute value has a kink here
		}
		weight := g.width(k) / float64(2*panels)
		for i := range panels {
			for _, x := range [2]float64{0.5 - offset, 0.5 + offset} {
				x = (float64(i) + x) / float64(panels)
				lag, y := g.lags[k]+x*g.width(k), c.at(x)/curve[0]
				if lag > trusted {
					tail, tailMoment = tail+weight*y, tailMoment+weight*lag*y
					continue
				}
				absolute += weight * math.Abs(y)
				squared += 2 * weight * y * y
				moment += weight * lag * math.Abs(y)
			}
		}
	}
	absolute += math.Abs(tail)
	return absolute, squared, (moment + math.Abs(tailMoment)) / absolute
}

// fields returns a pointer to each statistic, for code that treats all alike.
func (s *Statistics) fields() [7]*float64 {
	return [...]*float64{&s.Rate, &s.RateSD, &s.TauC, &s.TauCSquared, &s.TauCMoment, &s.S0OverRate, &s.MeanCV}
}

// addSquaredDifference adds weight·(a − b)² to each statistic.
func (s *Statistics) addSquaredDifference(weight float64, a, b Statistics) {
	x, y := a.fields(), b.fields()
	for i, sum := range s.fields() {
		*sum += weight * (*x[i] - *y[i]) * (*x[i] - *y[i])
	}
}

func (s Statistics) sqrt() Statistics {
	for _, x := range s.fields() {
		*x = math.Sqrt(*x)
	}
	return s
}

// gains returns dC_λ(∞)/dC_V(∞) for each group, and NaN for LIF neurons.
func (s *system) gains() []float64 {
	gains := make([]float64, len(s.responders))
	for i, r := range s.responders {
		gains[i] = math.NaN()
		if r, ok := r.(*glm); ok {
			gains[i] = r.gain(s.inputs[i].mean, s.inputs[i].spread)
		}
	}
	return gains
}

// tailRate returns 1/τ_∞² for a group. At long lags the voltage covariances
// obey Δ″ = MΔ with M = 1/τ_m² − g²·gain ("Error function nonlinearity:
// mechanism of timescale", here for several populations). The slowest mode
// among the group and all that feeds it sets the tail. Groups with the same
// sources share their result through known.
func (s *system) tailRate(group int, gains []float64, known map[string]float64) float64 {
	upstream, seen := []int{group}, make([]bool, len(gains))
	seen[group] = true
	for i := 0; i < len(upstream); i++ {
		g := s.net.groups[upstream[i]]
		if math.IsNaN(gains[upstream[i]]) || len(g.drive.noises) > 0 {
			return math.NaN()
		}
		for source, c := range g.fromGroup {
			if c.variance > 0 && !seen[source] {
				upstream, seen[source] = append(upstream, source), true
			}
		}
	}
	key := fmt.Sprint(seen)
	if rate, ok := known[key]; ok {
		return rate
	}
	m := mat.NewDense(len(upstream), len(upstream), nil)
	for row, target := range upstream {
		g := s.net.groups[target]
		for column, source := range upstream {
			entry := -g.fromGroup[source].variance * gains[source]
			if row == column {
				entry++
			}
			m.Set(row, column, entry/(g.neuron.TauM*g.neuron.TauM))
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(m, mat.EigenNone) {
		return math.NaN()
	}
	slowest := math.Inf(1)
	for _, value := range eigen.Values(nil) {
		slowest = min(slowest, real(value))
	}
	known[key] = slowest
	return slowest
}

package response

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spikefield/spikefield/internal/parallel"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/closure"
	"github.com/spikefield/spikefield/theory/internal/field"
	"github.com/spikefield/spikefield/theory/internal/solve"
)

// Diagnosis tells how well the assumptions of the theory hold for one group.
type Diagnosis struct {
	// These estimate by how much an approximation makes the true rate differ from the predicted one, as the
	// logarithm of their ratio. Each changes the single neuron at a fixed input, and lets the network respond.
	// That matters: a balanced network holds its rates even when the single neuron is far off.
	Skew   float64 // taking single spikes as Gaussian noise
	Step   float64 // taking time as continuous
	Shared float64 // leaving out the input that neurons share

	// These are what the skew does besides: the relative change of the spread of the rates, since the
	// static input is skewed too, and the change of S(0)/ν.
	SkewOfSpread, SkewOfSlowPower float64

	// Skewness is that of the free voltage over time.
	Skewness float64
	// DynamicSD describes the free voltage, with all that a classical group leaves out.
	DynamicSD float64
}

// Diagnose describes each group at the solution of s. Correlation gives the groups' complete Ĉ, and
// shared the variance that the neurons of each group share. Either may be nil.
func Diagnose(s *solve.Solver, correlation func(group int, lag float64) float64, shared []float64) []Diagnosis {
	all, inputs, shots := make([]Diagnosis, len(s.Net.Groups)), s.Inputs, s.Net.Shots(s.Lags, s.Sources)
	if s.Method.Classical && correlation != nil {
		inputs = fullInputs(s.System, correlation)
	}
	parallel.For(len(all), func(i int) {
		if !s.Net.Groups[i].IsSource() {
			sharedVariance := 0.0
			if shared != nil {
				sharedVariance = shared[i]
			}
			all[i] = diagnoseNeuron(s.System, i, &inputs[i], shots[i], sharedVariance)
		}
	})
	linear := s.Linearize()
	for _, entry := range []func(*Diagnosis) *float64{
		func(d *Diagnosis) *float64 { return &d.Skew },
		func(d *Diagnosis) *float64 { return &d.Step }, func(d *Diagnosis) *float64 { return &d.Shared },
	} {
		errors := make([]float64, len(all))
		for i := range all {
			errors[i] = *entry(&all[i])
		}
		for i, shift := range linear.RateShifts(errors) {
			*entry(&all[i]) = shift
		}
	}
	return all
}

// fullInputs returns the input that each group would get from the present activities if it were not classical.
func fullInputs(s *solve.System, correlation func(group int, lag float64) float64) []field.Input {
	full := s.Net.Full(false)
	activities := make([]field.Activity, len(s.Net.GroupOf))
	for i, group := range s.Net.GroupOf {
		activities[i] = withCorrelation(s.Outputs[group], s.Lags, group, correlation)
	}
	inputs := make([]field.Input, len(s.Net.Groups))
	for i, g := range s.Net.Groups {
		inputs[i] = g.NewInput(s.Lags)
		full.Groups[g.Members[0]].Gather(&inputs[i], activities)
	}
	return inputs
}

// diagnoseNeuron returns a diagnosis whose errors are still those at a fixed input.
func diagnoseNeuron(s *solve.System, group int, in *field.Input, shots field.Shots, shared float64) (d Diagnosis) {
	g := s.Net.Groups[group]
	neuron := closure.MonteCarlo.NewNeuron(closure.Setting{Group: g, Lags: s.Lags})
	neuron.SetNoise(in.Noise)
	d.DynamicSD = math.Sqrt(neuron.VoltageVariance())
	cumulant := shots.ThirdCumulant(&g.Neuron)
	if d.DynamicSD > 0 {
		d.Skewness = cumulant / math.Pow(neuron.VoltageVariance(), 1.5)
	}

	nodes := in.Spread.Nodes(in.Mean, in.Spread.NodeSpacing(neuron.Width(), 0))
	rateAt := func(shift float64) (sum float64) {
		for _, node := range nodes {
			node.Mean += shift
			sum += node.Weight * neuron.Class(node).Rate
		}
		return sum + rateFloor
	}
	rate := rateAt(0)
	var skewed float64 // the change of the rate
	h := neuron.Width() / 4
	for _, node := range nodes {
		var f [5]float64 // the rate at steps of h around the node
		for k := range f {
			f[k] = neuron.Class(field.Node{Mean: node.Mean + float64(k-2)*h}).Rate
		}
		if !g.Neuron.Has(models.FiresAtThreshold) {
			// A third cumulant κ₃ adds κ₃ f‴/6 to an intensity f (Edgeworth), and to its correlation
			// κ₃ f′f″ (exp(−τ/τ_m) + exp(−2τ/τ_m))/2.
			weight := node.Weight * cumulant / (2 * h * h * h)
			skewed += weight * (f[4] - 2*f[3] + 2*f[1] - f[0]) / 6
			d.SkewOfSlowPower += weight * (f[3] - f[1]) * (f[3] - 2*f[2] + f[1]) * 1.5 * g.Neuron.TauM / rate
		} else if f[1] > 0 {
			// A threshold is reached by a rare excursion, whose probability κ₃ changes as it does an exponential.
			skewed += node.Weight * f[2] * cumulant * math.Pow(math.Log(f[3]/f[1])/(2*h), 3) / 6
		}
	}
	d.Skew = math.Copysign(math.Log1p(math.Abs(skewed)/rate), skewed)
	d.SkewOfSpread = skewOfSpread(neuron, in, nodes, shots)
	if s.Net.Model.Run.Timing == models.Grid {
		shift, delay := gridEffects(s, group, in)
		d.Step = math.Log(rateAt(shift)/rate) - delay*rate
	}
	if shared > 0 {
		louder := slices.Clone(in.Noise)
		louder[0].White += shared / neuron.WhiteResponse(0)[0]
		neuron.SetNoise(louder)
		d.Shared = math.Log(rateAt(0) / rate)
	}
	return d
}

// skewOfSpread returns the relative change of the spread over the mean rate when the static input is skewed.
func skewOfSpread(neuron closure.Neuron, in *field.Input, nodes []field.Node, shots field.Shots) float64 {
	if shots.StaticCumulant == 0 || in.Spread.Shape != nil {
		return 0
	}
	relativeSpread := func(shots field.Shots) float64 {
		var a field.Activity
		rates := make([]float64, len(nodes))
		for i, node := range nodes {
			node.Mean = in.Mean + shots.StaticInput(in.Spread, node.Score)
			rates[i] = neuron.Class(node).Rate
		}
		a.SetRates(nodes, rates)
		return (math.Sqrt(a.Variance) + rateFloor) / (a.Rate + rateFloor)
	}
	return relativeSpread(shots)/relativeSpread(field.Shots{}) - 1
}

// rateFloor, in Hz, keeps a nearly silent population from counting as far off.
const rateFloor = 0.01

// gridEffects returns what a simulation on the grid adds to a group's mean voltage, in effect, and to each interval.
func gridEffects(s *solve.System, group int, in *field.Input) (shift, delay float64) {
	g, m := s.Net.Groups[group], s.Net.Model
	step, tauM := m.Run.Step, g.Neuron.TauM
	if !g.Neuron.Has(models.FiresAtThreshold) {
		// The intensity reads the voltage just after the spikes have arrived, half a step before their mean decay.
		fromSpikes := in.Mean - g.Drive.Mean
		for _, x := range s.Net.InputsOf(g.Members[0]) {
			if x.Kind == models.Poisson {
				fromSpikes += tauM * x.Weight * float64(x.Sources) * x.Rate
			}
		}
		return fromSpikes * step / (2 * tauM), 0
	}
	// The threshold is tested only once a step, so a rough voltage passes it by some way, which acts as a higher
	// threshold (Siegmund 1979). A synapse smooths the voltage and has a lift of its own, which hides that.
	var rough, synaptic float64 // the squares of the two lifts
	for current, tau := range g.SynapticTimes() {
		density := in.Noise[current].White / (tauM * tauM)
		rough, synaptic = rough+0.5826*0.5826*density*step, synaptic+density*tau
	}
	// A crossing is seen half a step late, and the refractory period is rounded.
	return math.Sqrt(synaptic) - math.Sqrt(synaptic+rough),
		step*(math.Round(g.Neuron.Refractory/step)+0.5) - g.Neuron.Refractory
}

// slowGain returns [Analysis.SlowGain].
func (l *Loop) slowGain() float64 {
	p := l.atFrequency(0)
	x, gain := slices.Repeat([]float64{1}, len(l.groups)), 0.0
	const rounds = 32 // of the power method
	for round := range rounds {
		next := make([]float64, len(x))
		for i, g := range l.net.Groups {
			for _, c := range g.FromGroup {
				next[i] += p.responses[i].Power * c.Variance() * x[c.Source]
			}
		}
		largest := slices.Max(next)
		if largest == 0 {
			return 0
		}
		if x = next; round >= rounds/2 { // a mean over rounds also serves a loop through several groups
			gain += math.Log(largest) / (rounds / 2)
		}
		floats.Scale(1/largest, x)
	}
	return math.Exp(gain)
}

package ensemble

import (
	"math"
	"reflect"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/spikefield/spikefield/internal/kernel"
	"github.com/spikefield/spikefield/internal/random"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/theory/internal/field"
)

// Filtering coloured noise for each neuron would take ten times as long as all else. So it too comes from a bank,
// which serves all rounds.

// noiseBank is the bank of one external noise, for a membrane time constant of 1 s.
type noiseBank struct {
	noise models.Noise
	bank
}

// takeNoises returns the inputs of a model that have steady coloured noise, and leaves only their means in it.
func takeNoises(m *models.Model) (taken []models.Input) {
	target := &m.Populations[0].Neuron
	for i, in := range m.Inputs {
		if in.Kind != models.Gaussian || field.NoiseMemory(&in.Noise) == 0 || field.CourseOf(&in) != (field.Course{}) {
			continue
		}
		m.Inputs[i] = models.Input{Kind: models.Constant, Mean: in.Mean, AsCurrent: in.AsCurrent}
		if in.Conducts(target) {
			m.Inputs[i].Shares = target.SharesOf(in.Shares, 1)
		}
		taken = append(taken, in)
	}
	return taken
}

// addNoises gives the cohort a feed for each of its coloured noises.
func (c *cohort) addNoises(stream *random.Stream) error {
	n := &c.net.Groups[c.group].Neuron
	for _, in := range c.noises {
		b, err := c.bankOf(in.Noise)
		if err != nil {
			return err
		}
		// A random sign keeps the chance skew of the bank out of the mean over rounds.
		b.scale *= float64(2*stream.Below(2)-1) / n.TauM
		if x := c.window.step / n.TauM; n.Receptors().Instantaneous() { // part of it decays within its step
			b.scale *= -math.Expm1(-x) / x
		}
		f := feed{speed: 1}
		c.read(&f, n.SharesOf(in.Shares, 1), &b, make([]float64, len(c.nodes)), 0, stream)
		c.feeds = append(c.feeds, f)
	}
	return nil
}

// bankOf returns the bank of a noise. Its lanes have exactly the noise's spectrum, and random phases.
func (e *Ensemble) bankOf(noise models.Noise) (bank, error) {
	e.makingNoise.Lock()
	defer e.makingNoise.Unlock()
	for _, b := range e.noiseBanks {
		if reflect.DeepEqual(b.noise, noise) {
			return b.bank, nil
		}
	}
	steps, duration, white := e.window.steps(), e.window.duration(), noise.Spectrum(math.Inf(1))
	amplitudes, power := make([]float64, steps/2+1), 0.0
	for k := 1; k < len(amplitudes); k++ {
		density := white // of the sums over steps
		for alias := -2.0; alias <= 2; alias++ {
			x := math.Abs(float64(k)/float64(steps) + alias)
			density += (noise.Spectrum(x/e.window.step) - white) * sincSquared(x)
		}
		amplitudes[k] = math.Sqrt(2*max(0, density)*duration/kernel.Copies) / float64(steps)
		power += amplitudes[k] * amplitudes[k] * float64(steps)
	}
	b := bank{wander: noise.Spectrum(0) / duration}
	if power > 0 {
		values, err := e.spareLanes.take(&e.pages, lanes*steps)
		if err != nil {
			return b, err
		}
		defer e.spareLanes.put(values)
		if b.rows, err = e.spareRows.take(&e.pages, kernel.BankRow*steps); err != nil {
			return b, err
		}
		// The stream does not depend on which noise is asked for first. Different noises get different shifts.
		stream := random.New(e.seed, random.Ensemble, -1, 0)
		fft, pair := fourier.NewCmplxFFT(steps), make([]complex128, steps)
		for lane := 0; lane < lanes; lane += 2 {
			for k := range pair {
				pair[k] = complex(amplitudes[min(k, steps-k)], 0) * [...]complex128{1, 1i, -1, -1i}[stream.Below(4)]
			}
			for k, z := range fft.Sequence(pair, pair) {
				values[lane*steps+k], values[(lane+1)*steps+k] = float32(real(z)), float32(imag(z))
			}
		}
		b.scale = pack(b.rows, values, make([][blocks]complex128, lanes/2), math.Sqrt(power)) / kernel.PairUnit
	}
	e.noiseBanks = append(e.noiseBanks, noiseBank{noise, b})
	return b, nil
}

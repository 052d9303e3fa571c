package rhythm

import "math"

// A peak is sought in a window of half an octave, and set against the half octaves on both sides.
// The upper one thus ends below the second harmonic.
const (
	window, flank = 1.189, 1.682 // the ratios of their outer ends to the frequency in the middle

	clearRatio = 2.0 // by which a peak exceeds the higher flank
	clearScore = 4.0 // standard deviations by which it does so; about 20 independent windows are searched
)

type peak struct {
	frequency, stdErr float64
	background        float64 // the level of the higher flank
	power             float64 // above that, in the window
}

// fundamental returns the peak with the most power over the root of its frequency, and whether it is clear. No
// harmonic of a train of pulses has more power than the fundamental, so that weight settles a tie. A faint peak
// beside a broad hump, such as the echo of a delay, is thus no rhythm however sharp it is.
func (s Spectrum) fundamental() (best peak, isClear bool) {
	most, start := 0.0, s.newCursor()
	ends := [4]cursor{start, start, start, start}
	for f := Highest; f/window > max(s.Edges[0], 0.1); f /= 1.02 {
		lowest, low := ends[0].at(f/flank), ends[1].at(f/window)
		high, highest := ends[2].at(f*window), ends[3].at(f*flank)
		excess := high.since(low) - max(0, low.since(lowest), highest.since(high))
		if excess*(high.f-low.f) < 0.99*most*math.Sqrt(f) {
			continue // running sums are quick, but too rough to choose by
		}
		middle, background, _ := s.around(f)
		if weight := (middle.shared - background) * middle.width / math.Sqrt(f); weight > most {
			best.frequency, best.background, most = f, background, weight
		}
	}
	if most == 0 {
		return best, false
	}
	best.frequency, best.stdErr = s.centre(best)
	middle, background, significant := s.around(best.frequency)
	if middle.shared > background {
		best.power = (middle.shared - background) * middle.width
	}
	return best, significant && middle.shared > clearRatio*background
}

// A cursor reads the integral of the shared spectrum from its first edge, at falling frequencies.
type cursor struct {
	edges, values, sums []float64
	band                int
}

func (s Spectrum) newCursor() cursor {
	sums := make([]float64, len(s.Shared)+1)
	for k, y := range s.Shared {
		sums[k+1] = sums[k] + y*(s.Edges[k+1]-s.Edges[k])
	}
	return cursor{s.Edges, s.Shared, sums, len(s.Shared) - 1}
}

// mark is the integral up to a frequency within the bands.
type mark struct{ f, sum float64 }

func (c *cursor) at(f float64) mark {
	for c.band > 0 && f < c.edges[c.band] {
		c.band--
	}
	f = min(max(f, c.edges[c.band]), c.edges[c.band+1])
	return mark{f, c.sums[c.band] + c.values[c.band]*(f-c.edges[c.band])}
}

// since returns the mean of the spectrum between two marks.
func (m mark) since(from mark) float64 { return (m.sum - from.sum) / (m.f - from.f) }

// around returns the level in the window about a frequency, that of its higher flank, and whether it exceeds
// both flanks beyond chance. The background is NaN if a flank lies outside the bands.
func (s Spectrum) around(f float64) (middle level, background float64, significant bool) {
	middle, below, above := s.level(f/window, f*window), s.level(f/flank, f/window), s.level(f*window, f*flank)
	return middle, max(0, below.shared, above.shared), s.exceeds(middle, below) && s.exceeds(middle, above)
}

// A level holds the means over a range of frequencies.
type level struct{ shared, floor, width float64 }

func (s Spectrum) level(from, to float64) level {
	shared, width := s.integral(s.Shared, from, to)
	floor, _ := s.integral(s.Floor, from, to)
	return level{shared / width, floor / width, width}
}

// exceeds reports whether a level lies above another beyond chance. With its floor, an estimated level
// has a relative variance of one over its width times the duration.
func (s Spectrum) exceeds(a, b level) bool {
	if s.Duration == 0 {
		return true
	}
	ratio := (a.shared + a.floor) / (max(0, b.shared) + a.floor)
	return math.Log(ratio) > clearScore*math.Sqrt((1/a.width+1/b.width)/s.Duration)
}

// centre returns the mean frequency of a peak, weighted by its squared height above the background. That is
// the place of a narrow line, and is far less noisy than the highest band of a broad peak.
func (s Spectrum) centre(p peak) (f, stdErr float64) {
	f = p.frequency
	for range 8 { // the window follows the centre
		var sum, moment, variance, resolution float64
		from, to := f/window, f*window
		for k, y := range s.Shared {
			width, height := s.overlap(k, from, to), y-p.background
			if width <= 0 || height <= 0 {
				continue
			}
			weight, offset := width*height*height, max(from, s.Edges[k])+width/2-f
			sum, moment, resolution = sum+weight, moment+weight*offset, resolution+weight*weight*width*width/12
			if s.Floor != nil {
				y += s.Floor[k]
			}
			if s.Duration > 0 {
				variance += 4 * weight * offset * offset * y * y / s.Duration
			}
		}
		f, stdErr = f+moment/sum, math.Sqrt(variance+resolution)/sum
	}
	return f, stdErr
}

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
	frequency  float64
	background float64 // the level of the higher flank
}

// fundamental returns the clear peak with the most power over the root of its frequency. No harmonic of a train
// of pulses has more power than the fundamental, so that weight settles a tie. A faint slow peak still loses.
func (s Spectrum) fundamental() (best peak, ok bool) {
	most := 0.0
	for f := Highest; f/window > max(s.Edges[0], 0.1); f /= 1.02 {
		middle, below, above := s.level(f/window, f*window), s.level(f/flank, f/window), s.level(f*window, f*flank)
		background := max(0, below.shared, above.shared) // NaN if a flank lies outside the bands
		weight := (middle.shared - background) * middle.width / math.Sqrt(f)
		if middle.shared > clearRatio*background && weight > most && s.exceeds(middle, below) && s.exceeds(middle, above) {
			best, most = peak{f, background}, weight
		}
	}
	return best, most > 0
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

package validate

import (
	"math"
	"testing"
	"time"
)

func TestTheShareThatIsDoneIsOneOfTime(t *testing.T) {
	const running, measuring, networks = 100, 30, 3
	for _, wiring := range []float64{1, 300} {
		var seconds, told float64
		track := tracker{
			total: networks * networkWork, tell: func(_ string, done, _ float64) { told = done },
			now: func() time.Time { return time.Time{}.Add(time.Duration(seconds * 1e9)) },
		}
		for network := range networks {
			w := track.wave(network, 1, networks)
			w.report(0, "wiring", 0)
			seconds += wiring
			w.report(0, "simulating", 0)
			for second := range running {
				seconds++
				w.report(0, "simulating", float64(second+1)/running)
				// The first network cannot know how long measuring takes.
				want, allowed := seconds/(networks*(wiring+running+measuring)), 1e-9
				if network == 0 {
					allowed = measuring / (networks * (wiring + running + measuring))
				}
				if !(math.Abs(told-want) <= allowed) {
					t.Fatalf("%v s of wiring: %v is done after %v s, want %v", wiring, told, seconds, want)
				}
			}
			seconds += measuring
			w.finish()
		}
	}
}

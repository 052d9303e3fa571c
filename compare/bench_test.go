package compare

import (
	"context"
	"testing"
)

// Each recording has about 25 million spikes.
func BenchmarkAnalyze(b *testing.B) {
	for _, size := range []struct {
		process
		neurons  int
		duration float64
	}{
		{switching("12500 neurons at 50 Hz", 50, 28, 0.9, 0.04, 0), 12_500, 40},
		{gamma("50000 neurons at 1.6 Hz", 1.6, 0.9, 2), 50_000, 312},
	} {
		b.Run(size.name, func(b *testing.B) {
			trains := size.record(1, size.neurons, size.duration, 1e-4)
			for b.Loop() {
				if _, err := Analyze(context.Background(), trains, 0); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

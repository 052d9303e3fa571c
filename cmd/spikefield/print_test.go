package main

import (
	"math"
	"testing"
	"time"

	"github.com/spikefield/spikefield/internal/digits"
)

func TestNumbers(t *testing.T) {
	for _, c := range [][2]string{
		{digits.Significant(34.4751, 4), "34.48"}, {digits.Significant(0.0123456, 2), "0.012"},
		{digits.Significant(12345.6, 2), "12346"},
		{digits.Significant(3e-9, 2), "3.0e-09"}, {digits.Significant(math.NaN(), 2), digits.Undefined},
		{withError(52.594, 3.32), "52.6 ± 3.3"}, {withError(1.5631, 0.0149), "1.563 ± 0.015"},
		{withError(2, math.NaN()), "2.000"},
		{digits.Thousands(250000000), "250,000,000"}, {counted(1, "thread"), "1 thread"},
		{printable("a\x1b[2J"), "a [2J"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestTimeLeftLeavesOutTheSettingUp(t *testing.T) {
	var p progress
	at := func(seconds time.Duration) time.Time { return time.Time{}.Add(seconds * time.Second) }
	p.updateAt(at(0), "wiring", 0)
	if got := p.line(at(1)); got != "wiring …" {
		t.Errorf("got %q", got)
	}
	p.updateAt(at(100), "simulating", 0.25)
	p.updateAt(at(110), "simulating", 0.5)
	if got, want := p.line(at(112)), "██████████░░░░░░░░░░  50%  18 s left  simulating"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

package sim_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim"
	"github.com/spikefield/spikefield/sim/spikes"
)

func smallGLM(t *testing.T, settings ...string) *models.Model {
	small := []string{"N_E=1000", "N_I=250", "run.warmup=100ms", "run.duration=500ms"}
	return load(t, "glm-exp", append(small, settings...)...)
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("the error is %q, want %q with %q", err, kind, words)
	}
}

func TestRecordingASampleChangesNothingElse(t *testing.T) {
	m := smallGLM(t)
	sample := sim.Sample(m, 300, 5)
	if len(sample) != 300+250 || sample[299] >= 1000 || sample[299] < 900 {
		t.Fatalf("the sample has %d neurons, and %d is the last of the first population", len(sample), sample[299])
	}
	all, some := record(t, m, sim.Options{Seed: 1}), record(t, m, sim.Options{Seed: 1, Record: sample})
	unsampled := func(n uint32) bool { return !slices.Contains(sample, n) }
	want := slices.DeleteFunc(slices.Clone(all.Trains.Neurons), unsampled)
	if !slices.Equal(some.Trains.Neurons, want) || some.Spikes != int64(len(want)) ||
		!slices.Equal(some.Rates, all.Rates) {
		t.Errorf("the sample has %d spikes and the rates %v, want %d and %v",
			some.Spikes, some.Rates, len(want), all.Rates)
	}
	implied := (1000*all.Rates[0] + 250*all.Rates[1]) * 0.5
	wantNear(t, "the spikes that the rates imply", implied, float64(len(all.Times)), 1e-6)
	wantNear(t, "the first time", all.Times[0], 0.1001, 0)
}

func TestInterruptedRunKeepsItsSpikes(t *testing.T) {
	for _, timing := range timings {
		m, path := smallGLM(t, "run.timing="+string(timing)), filepath.Join(t.TempDir(), "cut.arrow")
		runUntil := func(stop float64) (*sim.Result, error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			n, err := sim.Build(ctx, m, sim.Options{Seed: 1, Progress: func(done, _ float64) {
				if done > stop {
					cancel()
				}
			}})
			if err != nil {
				t.Fatal(err)
			}
			defer n.Close()
			return n.RunToFile(ctx, path, spikes.WriteOptions{})
		}
		result, err := runUntil(0.3)
		wantError(t, err, context.Canceled, "")
		_, err = runUntil(0.01) // during the warm-up: must leave the file alone
		wantError(t, err, context.Canceled, "")
		cut, err := spikes.Read(path)
		if err != nil {
			t.Fatal(err)
		}
		whole := record(t, m, sim.Options{Seed: 1}).Times
		want := slices.DeleteFunc(whole, func(time float64) bool { return time > result.End })
		if !cut.CutShort || cut.End != result.End || result.End > 0.32 || !slices.Equal(cut.Times, want) {
			t.Errorf("%s: the file has %d spikes up to %v s, want %d up to %v s",
				timing, len(cut.Times), cut.End, len(want), result.End)
		}
	}
}

func TestWindowEndsOnTheDecimalTime(t *testing.T) {
	for _, timing := range timings {
		m := newModel(timing, 0.1, population("one", 1, lif))
		m.Run.Warmup = 0.7
		r := record(t, m, sim.Options{Trace: []uint32{0}})
		wantNear(t, "the end", r.End, 0.8, 0)
		wantNear(t, "the traced steps", float64(len(r.traceTimes)), 1000, 0)
	}
}

type failingSink struct{}

func (failingSink) Write([]float64, []uint32) error { return os.ErrClosed }

func TestErrorsOfSinkAndTraceEndTheRun(t *testing.T) {
	m := smallGLM(t, "run.duration=1e6s")
	n, err := sim.Build(t.Context(), m, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	_, err = n.Run(t.Context(), failingSink{})
	wantError(t, err, os.ErrClosed, "")
	if _, err = n.Run(t.Context(), new(spikes.Trains)); err == nil {
		t.Error("a network ran twice")
	}
	fail := func(float64, []float64, []float64) error { return os.ErrInvalid }
	_, _, err = sim.Simulate(t.Context(), m, sim.Options{Trace: []uint32{0}, OnTrace: fail})
	wantError(t, err, os.ErrInvalid, "")
}

func TestRunawayIsStopped(t *testing.T) {
	for _, timing := range timings {
		for _, m := range []*models.Model{
			smallGLM(t, "g=0", "J=1mV"),
			load(t, "lif-balanced", "N_E=400", "N_I=100", "g=0", "J=2mV", "tau_ref=0ms"),
		} {
			m.Run.Timing = timing
			_, _, err := sim.Simulate(t.Context(), m, sim.Options{})
			wantError(t, err, sim.ErrRunaway, "more inhibition")
		}
	}
}

func TestRefusals(t *testing.T) {
	build := func(m *models.Model, o sim.Options) error {
		_, err := sim.Build(t.Context(), m, o)
		return err
	}
	if hugemem.Available() > 0 {
		wantError(t, build(smallGLM(t, "N_E=1e8", "N_I=1"), sim.Options{}), sim.ErrTooLarge, "GB of memory")
		wantError(t, build(smallGLM(t, "delay=1e8s"), sim.Options{}), sim.ErrTooLarge, "longest delay")
	}
	const exact = "run.timing=exact"
	wantError(t, build(smallGLM(t, exact, "delay=1e-9s"), sim.Options{}), sim.ErrUnsupported, "shortest delay")
	wantError(t, build(smallGLM(t, exact, "tau_m=1e-9s"), sim.Options{}), sim.ErrUnsupported, "time constant")
	wantError(t, build(smallGLM(t), sim.Options{Memory: 1e6}), sim.ErrTooLarge, "of memory")
	wantError(t, build(smallGLM(t), sim.Options{Memory: -1}), sim.ErrUnsupported, "bytes of memory")
	wantError(t, build(smallGLM(t), sim.Options{Trial: -1}), sim.ErrUnsupported, "trials count from 1")
	wantError(t, build(smallGLM(t), sim.Options{Threads: -1}), sim.ErrUnsupported, "threads")
	wantError(t, build(smallGLM(t), sim.Options{Record: []uint32{1250}}), sim.ErrUnsupported, "no neuron 1250")
	wantError(t, build(smallGLM(t), sim.Options{Record: []uint32{2, 1}}), sim.ErrUnsupported, "ascending")
	wantError(t, build(smallGLM(t), sim.Options{Trace: []uint32{2, 1, 2}}), sim.ErrUnsupported, "twice")
	t.Setenv("SPIKEFIELD_KERNEL", "mmx")
	wantError(t, build(smallGLM(t), sim.Options{}), sim.ErrUnsupported, "portable")
}

func TestValuesBuiltByHandDoNotPanic(t *testing.T) {
	for _, m := range []*models.Model{nil, {}, newModel(models.Grid, 1, population("none", -1000, lif))} {
		if _, _, err := sim.Simulate(t.Context(), m, sim.Options{}); err == nil {
			t.Errorf("%v was simulated", m)
		}
		if bytes, sample := sim.Memory(m), sim.Sample(m, 3, 1); bytes != 0 || len(sample) != 0 {
			t.Errorf("%v needs %d bytes and has the sample %v", m, bytes, sample)
		}
	}
	var zero sim.Network
	defer zero.Close()
	_, inMemory := zero.Run(t.Context(), new(spikes.Trains))
	_, toFile := zero.RunToFile(t.Context(), filepath.Join(t.TempDir(), "none.arrow"), spikes.WriteOptions{})
	sums := []float64{1}
	zero.SumInputs(nil, sums)
	if inMemory == nil || toFile == nil || slices.Collect(zero.Edges(0)) != nil || sums[0] != 0 {
		t.Error("the zero network ran, or has synapses")
	}
	m := newModel(models.Grid, ms, population("all", 3, lif))
	m.Projections = []models.Projection{bernoulli(0, 0, 1, fixed(2), fixed(ms))}
	n, err := sim.Build(t.Context(), m, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	n.SumInputs([]float64{3, 4}, sums)
	if _, err := n.Run(t.Context(), nil); err == nil || sums[0] != 14 || slices.Collect(n.Edges(-1)) != nil {
		t.Errorf("a nil sink gives %v, and short slices the sum %v", err, sums)
	}
}

func TestStimuliThatCannotBeKeptAreRefused(t *testing.T) {
	brief := models.Span{Start: 1.01 * ms, Stop: 1.03 * ms}
	for _, c := range []struct {
		timing models.Timing
		source models.Neuron
		input  models.Input
		words  string
	}{
		{models.Grid, poissonSource(1, brief), constant(0, fixed(1)), "rounds to no step"},
		{models.Grid, lif, during(brief, constant(0, fixed(1))), "rounds to no step"},
		{models.Exact, lif, during(brief, whiteNoise(1, lif.TauM)), "rounds to no step"},
		{models.Exact, poissonSource(2e6, models.Span{}), constant(0, fixed(1)), "more and slower"},
		{models.Grid, poissonSource(9e5, models.Span{}), constant(0, fixed(1)), "spikes a step"},
	} {
		m := newModel(c.timing, 2*ms, population("target", 1, lif), population("source", 200, c.source))
		m.Inputs, m.Projections = []models.Input{c.input}, []models.Projection{bernoulli(1, 0, 1, fixed(1), fixed(ms))}
		_, err := sim.Build(t.Context(), m, sim.Options{})
		wantError(t, err, sim.ErrUnsupported, c.words)
	}
}

func TestNotes(t *testing.T) {
	pulsed := smallGLM(t)
	pulsed.Inputs = []models.Input{during(models.Span{Start: 0.26 * ms, Stop: 1e6}, constant(0, fixed(1)))}
	for want, m := range map[string]*models.Model{
		`the start of the constant input to "E", 0.26 ms, is no multiple`: pulsed,

		"": smallGLM(t),
		"1.46 ms, is no multiple of the step and was rounded to 1.5 ms": smallGLM(t, "delay=1.46ms"),
		"refractory period":   load(t, "lif-gp", "tau_ref=2.01ms"),
		"sampled at the step": load(t, "lif-gp", "run.timing=exact"),
	} {
		m.Run.Warmup, m.Run.Duration = 0, ms
		notes := strings.Join(record(t, m, sim.Options{}).Notes, "\n")
		if !strings.Contains(notes, want) || (want == "") != (notes == "") {
			t.Errorf("the notes are %q, want %q", notes, want)
		}
	}
}

func TestLikeNotesOfARunAreCounted(t *testing.T) {
	m := newModel(models.Grid, ms, population("all", 10, lif))
	for i := range 40 {
		m.Projections = append(m.Projections, bernoulli(0, 0, 0.5, fixed(0.1), fixed((1.01+float64(i))*ms)))
	}
	if notes := record(t, m, sim.Options{}).Notes; len(notes) != 5 || !strings.Contains(notes[4], "35 more like it") {
		t.Errorf("the notes are %q", notes)
	}
}

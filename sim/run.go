package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sort"
	"time"

	"github.com/spikefield/spikefield/internal/hugemem"
	"github.com/spikefield/spikefield/models"
	"github.com/spikefield/spikefield/sim/internal/cells"
	"github.com/spikefield/spikefield/sim/internal/exact"
	"github.com/spikefield/spikefield/sim/internal/grid"
	"github.com/spikefield/spikefield/sim/internal/team"
	"github.com/spikefield/spikefield/sim/spikes"
)

// progressEvery is the model time, in seconds, between two calls of Options.Progress.
const progressEvery = 0.01

// Run simulates the network, once, and gives the spikes after the warm-up to
// the sink. If the context ends first, the sink has all spikes up to
// Result.End, and Run returns that result together with the context's error.
func (n *Network) Run(ctx context.Context, sink spikes.Sink) (*Result, error) {
	return n.run(ctx, sink, func(float64) error { return nil })
}

// RunToFile is [Network.Run] into an Arrow file. If the context ends during the
// recorded window, the file keeps the spikes so far and states the shorter
// window. After any other error, or an end during the warm-up, there is no new
// file and no result.
func (n *Network) RunToFile(ctx context.Context, path string, o spikes.WriteOptions) (*Result, error) {
	writer, err := spikes.Create(path, n.Header(), o)
	if err != nil {
		return nil, err
	}
	defer writer.Abort()
	return n.run(ctx, writer, func(end float64) error {
		switch end {
		case n.end:
			return writer.Close()
		case n.start: // an empty file must not replace an earlier one
			return ctx.Err()
		default:
			return writer.CloseAt(end)
		}
	})
}

func (n *Network) newEngine() cells.Engine {
	o := &n.options
	tracer := &cells.Tracer{Neurons: o.Trace}
	tracer.Emit = func(time float64, voltage, intensity []float64, variables [][]float64) error {
		if time <= n.start {
			return nil
		}
		if o.OnVariables != nil {
			if err := o.OnVariables(time, variables); err != nil {
				return err
			}
		}
		return o.OnTrace(time, voltage, intensity)
	}
	for _, neuron := range o.Trace {
		i := sort.Search(len(n.populations), func(i int) bool { return n.populations[i].First > neuron }) - 1
		tracer.Widths = append(tracer.Widths, len(cells.Variables(&n.populations[i].Neuron)))
	}
	run := n.model.Run
	if run.Timing == models.Exact {
		return exact.New(n.path, n.model, n.end, n.populations, n.wiring, tracer)
	}
	return grid.New(n.path, n.model, cells.Steps(n.end, 1/run.Step), n.populations, n.wiring, tracer)
}

// run calls finish with the time reached once the sink has all spikes.
func (n *Network) run(ctx context.Context, sink spikes.Sink, finish func(end float64) error) (*Result, error) {
	if n.ran || n.closed || n.wiring == nil {
		return nil, errors.New("a network runs once, after Build and before it is closed; build another")
	}
	if sink == nil {
		return nil, errors.New("the sink for the spikes is nil")
	}
	n.ran = true
	began := time.Now()
	engine, recorder := n.newEngine(), n.newRecorder(sink)
	n.buildTime += time.Since(began)

	var now, reported float64
	var err error
	warm := time.Now()
	team.Rounds(len(n.wiring.Parts), engine.Advance, func() bool {
		if now, err = engine.Collect(recorder.open); errors.Is(err, ErrRunaway) {
			err = runaway(err, now)
		} else if errors.Is(err, hugemem.ErrNoMemory) {
			err = fmt.Errorf("%w after %.4g s: %w; check whether the rates run away, or use a larger machine",
				ErrTooLarge, now, err)
		} else if errors.Is(err, cells.ErrLongStep) {
			err = fmt.Errorf("%w after %.4g s: %w", ErrUnsupported, now, err)
		}
		recorder.handOver()
		if now <= n.start {
			warm = time.Now()
		}
		if n.options.Progress != nil && (now >= reported+progressEvery || now >= n.end) {
			n.options.Progress(now, n.end)
			reported = now
		}
		return err == nil && now < n.end && !recorder.failed.Load() && ctx.Err() == nil
	})
	// The recorder works on earlier spikes than the engine, so its error takes precedence.
	if err = cmp.Or(recorder.close(), err); err != nil {
		return nil, err
	}
	end := max(now, n.start)
	if err := finish(end); err != nil {
		return nil, err
	}
	result := n.result(recorder, end, time.Since(warm))
	if end < n.end {
		return result, ctx.Err()
	}
	return result, nil
}

func (n *Network) result(r *recorder, end float64, wall time.Duration) *Result {
	result := &Result{
		Neurons: n.model.Neurons(), Spikes: r.recorded, Kernel: n.path.String(), Threads: len(n.wiring.Parts),
		BuildSeconds: n.buildTime.Seconds(), End: end, Rates: make([]float64, len(n.populations)),
		Notes: n.notes.Texts(),
	}
	for _, p := range n.wiring.Projections {
		result.Synapses += int64(p.Synapses)
	}
	if span := end - n.start; span > 0 {
		result.WallPerModelSecond = wall.Seconds() / span
		for i, count := range r.counts {
			result.Rates[i] = float64(count) / float64(n.populations[i].Size) / span
		}
	}
	return result
}

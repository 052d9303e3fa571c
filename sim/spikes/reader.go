package spikes

import (
	"errors"
	"fmt"
	"os"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/spikefield/spikefield/internal/table"
)

// ReadHeader returns the header of a spike file, and the number of its spikes.
func ReadHeader(path string) (h Header, spikes int64, err error) {
	err = withArrow(path, func(r *table.ArrowReader) error {
		spikes = r.Rows
		h, err = parseMetadata(r.Schema.Metadata().ToMap())
		return err
	})
	return h, spikes, err
}

// Read loads a file that a [Writer] wrote. For any other, use [Import].
func Read(path string) (*Trains, error) {
	t := &Trains{}
	err := withArrow(path, func(r *table.ArrowReader) (err error) {
		if t.Header, err = parseMetadata(r.Schema.Metadata().ToMap()); err != nil {
			return err
		}
		if f := r.Schema.Fields(); len(f) != 3 || f[0].Name != timeColumn || f[0].Type.ID() != arrow.FLOAT64 ||
			f[1].Name != neuronColumn || f[1].Type.ID() != arrow.UINT32 {
			return errors.New("another program has changed its columns")
		}
		t.Times, t.Neurons = make([]float64, 0, r.Capacity()), make([]uint32, 0, r.Capacity())
		preferHugePages(arrow.Float64Traits.CastToBytes(t.Times[:cap(t.Times)]))
		preferHugePages(arrow.Uint32Traits.CastToBytes(t.Neurons[:cap(t.Neurons)]))
		c := newChecker(&t.Header)
		return r.Batches(func(batch arrow.Record) error {
			if batch.Column(0).NullN()+batch.Column(1).NullN() > 0 {
				return errors.New("some times or neurons are missing")
			}
			times, neurons := batch.Column(0).(*array.Float64).Float64Values(), batch.Column(1).(*array.Uint32).Uint32Values()
			if int64(len(times)) != batch.NumRows() {
				return table.ErrDamaged
			}
			if err := c.check(times, neurons); err != nil {
				return err
			}
			return t.Write(times, neurons)
		})
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

// withArrow opens an Arrow file for use, and adds the path to any error.
func withArrow(path string, use func(*table.ArrowReader) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	r, err := table.NewArrowReader(f, info.Size())
	switch {
	case err != nil:
	case r.Rows > maxSpikes:
		err = fmt.Errorf("it holds %d spikes, and the limit is %d", r.Rows, int64(maxSpikes))
	default:
		err = use(r)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

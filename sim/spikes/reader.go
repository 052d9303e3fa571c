package spikes

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// ReadHeader returns the header of a spike file of ours, Arrow or Parquet, and the number of its spikes. A file of
// several trials has one header for all of them.
func ReadHeader(path string) (h Header, spikes int64, err error) {
	err = withFile(path, func(f *io.SectionReader) error {
		stored, err := table.ReadStored(f, path)
		if err == nil {
			spikes = stored.Rows
			h, err = parseMetadata(stored.Metadata)
		}
		return cmp.Or(err, outline.CheckSpikeCount(spikes))
	})
	return h, spikes, err
}

// Read loads a file that a [Writer] wrote. For any other, use [Import].
func Read(path string) (*Trains, error) {
	t := &Trains{}
	err := withFile(path, func(f *io.SectionReader) error {
		r, err := table.NewArrowReader(f, f.Size())
		if err != nil {
			return err
		}
		t.Header, err = parseMetadata(r.Schema.Metadata().ToMap())
		if err := cmp.Or(err, outline.CheckSpikeCount(r.Rows)); err != nil {
			return err
		}
		if r.Schema.Metadata().FindKey(keyTrials) >= 0 {
			return errors.New("it holds several trials, which spikes.ImportEach reads one by one")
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
			times := batch.Column(0).(*array.Float64).Float64Values()
			neurons := batch.Column(1).(*array.Uint32).Uint32Values()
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

// withFile opens a file for use, and adds the path to any error.
func withFile(path string, use func(*io.SectionReader) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	if err := use(io.NewSectionReader(f, 0, info.Size())); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

package batch

import (
	"fmt"
	"iter"

	"github.com/spikefield/spikefield/internal/table"
)

// A Layout says how the table of a job is cut into parts, so that it need never be in memory as a whole.
type Layout struct {
	Fields      []Field
	Units, Each int // the units, and the rows of each
}

func (l Layout) unitsPerPart() int { return max(1, 256/l.Each) }

// Parts yields the table of all units, which must be done, in parts.
func (j *Journal) Parts(l Layout) iter.Seq2[table.Table, error] {
	return func(yield func(table.Table, error) bool) {
		for first := 0; first < l.Units; first += l.unitsPerPart() {
			if t, err := j.table(l.Fields, first, min(l.Units, first+l.unitsPerPart())); !yield(t, err) || err != nil {
				return
			}
		}
	}
}

// Recall makes a table that was written from [Journal.Parts] stand in for the journals of all its units.
func (j *Journal) Recall(stored *table.Parts, l Layout) error {
	var rows [][]string
	loaded := -1
	earlier := func(unit int) (_ [][]string, err error) {
		if part := unit / l.unitsPerPart(); part != loaded {
			t, err := stored.At(part)
			if loaded = -1; err == nil {
				rows, err = cells(t, l.Fields)
			}
			if err != nil {
				return nil, err
			}
			loaded = part
		}
		first := unit % l.unitsPerPart() * l.Each
		if first+l.Each > len(rows) {
			return nil, fmt.Errorf("it lacks the rows of unit %d", unit)
		}
		return rows[first:][:l.Each], nil
	}
	if _, err := earlier(l.Units - 1); err != nil {
		return err
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.earlier = earlier
	return nil
}

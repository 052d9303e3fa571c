package decode

import (
	"fmt"
	"io"
	"math"

	"github.com/spikefield/spikefield/internal/textfile"
)

// Elephant (through Neo) and PySpike write one line of spike times for each neuron, and a blank line for a silent
// one. Neo may write the unit after each time. People often put the neuron's number in front.

// lineSample describes the first lines of a text file that are not blank.
type lineSample struct {
	lines, widest int
	unit          string      // if it follows each time
	widths        map[int]int // how many lines have each number of fields
	unordered     bool        // some line does not ascend from its second field on
	steps, stalls int         // from one such field to the next, and those of them that do not rise
	header        bool        // the first line numbers the columns, and is not counted
	firstIsLater  bool        // in some line the first field is above the second
	firstIsWhole  bool        // in all lines
	firstCounts   bool        // the first field rises by 1 from line to line, from 0 or 1
	fractions     bool        // some later field is not whole
}

func sampleLines(path string, f *io.SectionReader) *lineSample {
	const mostLines, mostFields = 1000, 1 << 20
	s := &lineSample{widths: map[int]int{}, firstIsWhole: true, firstCounts: true}
	lists, err := textfile.NewLists(io.NewSectionReader(f, 0, f.Size()), path)
	var firstBefore float64
	for fields := 0; err == nil && s.lines < mostLines && (fields < mostFields || s.lines < 3) && lists.Next(); {
		if lists.Len() == 0 {
			continue
		} else if s.lines == 0 && !s.header && lists.Len() > 2 && numbersColumns(lists.Len(), lists.Field) {
			s.header = true
			continue
		}
		var first, previous float64
		for i := 0; i < lists.Len() && err == nil; i++ { // reading the file in full reports an error
			var x float64
			switch x, err = lists.Float(i); {
			case err != nil:
			case i == 0:
				first = x
			case i == 1:
				s.firstIsLater = s.firstIsLater || x < previous
			default:
				if s.unordered, s.steps = s.unordered || x < previous, s.steps+1; x <= previous {
					s.stalls++
				}
			}
			s.fractions, previous = s.fractions || i > 0 && x != math.Trunc(x), x
		}
		s.firstIsWhole = s.firstIsWhole && first == math.Trunc(first)
		s.firstCounts = s.firstCounts && (first == firstBefore+1 || s.lines == 0 && first == 0)
		s.lines, s.widest, fields, firstBefore = s.lines+1, max(s.widest, lists.Len()), fields+lists.Len(), first
		s.widths[lists.Len()]++
		s.unit = lists.Unit
	}
	return s
}

// numbered reports whether each line starts with the number of its neuron.
func (s *lineSample) numbered() bool {
	return s.firstIsWhole && s.unit == "" && (s.fractions && s.lines >= 4 || s.firstCounts && s.lines >= 2)
}

// holdsTrains reports whether the lines are spike trains, and not the rows of a table. A train ascends, and a table
// has few columns and the same number of them in nearly all rows.
func (s *lineSample) holdsTrains() bool {
	const widestTable = 5
	for width := 1; width <= widestTable; width++ {
		if 3*s.widths[width] >= 2*s.lines {
			return false
		}
	}
	return s.widest > 2 && !s.unordered && (!s.firstIsLater || s.numbered())
}

// checkTrains refuses lines that the user calls spike trains, if they cannot be.
func (s *lineSample) checkTrains(path string) error {
	const enough = 20
	switch {
	case s.steps >= enough && 10*s.stalls > s.steps:
		return fmt.Errorf("%s: the numbers of a line do not ascend, as the times of one neuron must: "+
			"sort each line, or transpose the file if its lines should be columns", path)
	case s.lines >= enough && s.widest <= 2 && s.widths[s.widest] == s.lines:
		return fmt.Errorf("%s: each line looks like one spike: %s", path, OneListRemedy)
	}
	return nil
}

func readLines(path string, f *io.SectionReader, sample *lineSample) *Table {
	t := &Table{Path: path, IsText: true, FromZero: true}
	t.Columns = []Column{{Name: "neuron"}, {Name: "time", Unit: sample.unit}}
	t.Scan = func(_ []int, use func(Row) error) error {
		blanks, err := countBlankLines(path, f)
		if err != nil {
			return err
		}
		lists, err := textfile.NewLists(io.NewSectionReader(f, 0, f.Size()), path)
		if err != nil {
			return err
		}
		row, firstTime := &lineRow{Lists: lists}, 0
		if sample.numbered() {
			firstTime, blanks.areNeurons = 1, false
		}
		numbers := map[float64]bool{}
		for header := sample.header; lists.Next(); {
			if header {
				header = lists.Len() == 0
				continue
			}
			if lists.Len() > 0 && firstTime == 1 {
				number, err := lists.Float(0)
				if err != nil {
					return err
				} else if numbers[number] {
					return lists.Errorf("this is a second line for neuron %g: save each trial as a file of its own",
						number)
				}
				numbers[number] = true
			}
			for row.field = firstTime; row.field < lists.Len(); row.field++ {
				if err := use(row); err != nil {
					return err
				}
			}
			if lists.Len() > 0 || blanks.areNeurons {
				row.neuron++
			}
		}
		t.Neurons, t.Notes = row.neuron, []string{linesNote(path, row.neuron, sample.numbered(), blanks)}
		if sample.header {
			t.Notes = append(t.Notes, path+columnNumbersNote)
		}
		return lists.Err()
	}
	return t
}

type blankLines struct {
	count      int
	areNeurons bool
}

// countBlankLines decides whether blank lines are silent neurons. They are not if they lie only at the ends of the
// file, where editors leave them, or between all the other lines.
func countBlankLines(path string, f *io.SectionReader) (blankLines, error) {
	lists, err := textfile.NewLists(io.NewSectionReader(f, 0, f.Size()), path)
	if err != nil {
		return blankLines{}, err
	}
	var blanks, trains, gaps int
	for afterBlank := false; lists.Next(); afterBlank = lists.Len() == 0 {
		if lists.Len() == 0 {
			blanks++
		} else if trains++; afterBlank && trains > 1 {
			gaps++
		}
	}
	spaced := gaps == trains-1 && gaps >= 3
	return blankLines{blanks, gaps > 0 && !spaced}, lists.Err()
}

func linesNote(path string, neurons int, numbered bool, blanks blankLines) string {
	note := fmt.Sprintf("%s is taken to have one line of times for each of %d neurons", path, neurons)
	switch {
	case numbered:
		return note + ", after the neuron's number."
	case blanks.areNeurons:
		return fmt.Sprintf("%s. Blank lines (%d) count as silent neurons (--recorded spiking).", note, blanks.count)
	case blanks.count > 0:
		return fmt.Sprintf("%s. Blank lines (%d) are not counted as silent neurons (--populations).", note,
			blanks.count)
	}
	return note + "."
}

// lineRow is one spike of a line, as the columns neuron and time.
type lineRow struct {
	*textfile.Lists
	neuron, field int
}

func (r *lineRow) Whole(int) (float64, error)  { return float64(r.neuron), nil }
func (r *lineRow) Number(int) (float64, error) { return r.Float(r.field) }
func (r *lineRow) Text(int) []byte             { return nil }

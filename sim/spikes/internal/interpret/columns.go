package interpret

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
)

// convention is the program that a table's column names point to. It settles what the table itself leaves open:
// the unit of the times, and how the neurons count.
type convention int

const (
	generic      convention = iota
	spikefield              // seconds; from 0 through all populations
	nest                    // milliseconds; from 1
	brian                   // seconds unless the user divided; from 0
	sonata                  // milliseconds; from 0 within each population
	sorted                  // spike sorting: the numbers are labels, and gaps mean nothing
	indexed                 // from 0 within each file
	milliseconds            // a .gdf or CoreNEURON file with the times first; from 0 or 1
)

// layout says how to read a table. Files that are read together must share it.
type layout struct {
	convention convention
	unit       float64 // of the times in seconds, where the file states it
	step       float64 // in seconds, if times are whole steps less an offset in milliseconds
	labelled   bool    // there is a population column
	unitNames  bool    // the column of neurons holds names, such as unit_3a
	// The numbers of columns that together name a trial, and a shank.
	trialColumns, shankColumns int
}

// columns are the positions of the columns of a spike table, -1 for none.
type columns struct {
	layout
	time, neuron, population, offset int
	trials, shanks                   []int
	others                           []int // ignored, though the user has not said to skip them

	inSteps    bool // the name of the time column says so
	weakNeuron bool // the name of the neuron column often numbers the rows
	guessed    bool // no name says what the columns hold
	order      columnOrder
}

// columnOrder is the evidence for which column holds the times.
type columnOrder int

const (
	orderCertain        columnOrder = iota // a header, --columns, or fractions in one column
	orderByDecimalPoint                    // all numbers are whole, but one column is written as 12.0
	orderOfNEST                            // only the file's extension, and NEST's habit of neurons first
)

// shapeOf returns the layout that a single word of --columns stands for, and [decode.Rows] for a list of columns.
func shapeOf(names []string) decode.Shape {
	switch {
	case len(names) != 1:
		return decode.Rows
	case names[0] == linesColumn:
		return decode.LineEach
	case names[0] == eachColumn:
		return decode.ColumnEach
	case isTimeName(names[0]):
		return decode.OneTrain
	}
	return decode.Rows
}

// CheckColumnNames refuses names that [Options.Columns] cannot have.
func CheckColumnNames(names []string) error {
	if len(names) == 0 || shapeOf(names) != decode.Rows {
		return nil
	}
	for _, name := range names {
		if name != skipColumn && !knownColumn(name) {
			return fmt.Errorf("%.40q is none of time, time_s, time_ms, time_us, time_step, time_offset, neuron, unit, "+
				"population, trial, shank and - (to skip a column)", name)
		}
	}
	if c, err := findColumns(names); err != nil && !errors.Is(err, errNoNeurons) {
		return errors.New("name one column of times and one of neurons, as in time,neuron")
	} else if c.offset >= 0 && !c.inSteps {
		return errors.New("time_offset goes with time_step")
	}
	return nil
}

var errNoNeurons = errors.New("no column of neurons")

// findColumns finds the columns by their names. With [errNoNeurons], it has found all others.
func findColumns(names []string) (columns, error) {
	c := columns{time: -1, neuron: -1, population: -1, offset: -1}
	var err error
	take := func(column *int, i int, what string) {
		if *column >= 0 {
			err = fmt.Errorf("both %q and %q could be the column of %s: rename or remove one, or give --columns",
				names[*column], names[i], what)
		}
		*column = i
	}
	weak := -1
	for i, name := range names {
		switch roleOf(name) {
		case timeRole:
			take(&c.time, i, "times")
			c.unit, _ = parseTimeName(name)
		case stepRole:
			take(&c.time, i, "times")
			c.inSteps = true
		case offsetRole:
			c.offset = i
		case neuronRole:
			take(&c.neuron, i, "neurons")
			c.convention = neuronNames[joinedWords(name)]
		case weakNeuronRole:
			if c.others = append(c.others, i); weak < 0 || numberedThing(joinedWords(names[weak])) == "" {
				weak = i // neuron_idx is a better name than index
			}
		case populationRole:
			take(&c.population, i, "populations")
		case trialRole:
			c.trials = append(c.trials, i)
		case shankRole:
			c.shanks = append(c.shanks, i)
		case signalRole:
			return c, signalError(name)
		case otherRole:
			if name != skipColumn {
				c.others = append(c.others, i)
			}
		}
	}
	if c.neuron < 0 && weak >= 0 {
		c.neuron, c.weakNeuron, c.convention = weak, true, neuronNames[numberedThing(joinedWords(names[weak]))]
		c.others = slices.DeleteFunc(c.others, func(i int) bool { return i == weak })
	}
	const remedy = "or name the columns in order with --columns"
	switch {
	case c.time < 0:
		err = fmt.Errorf("no column of spike times among %s: name it time_s or time_ms, %s", quoted(names), remedy)
	case err != nil:
	case c.neuron < 0:
		err = fmt.Errorf("%w among %s: name it neuron, %s; or, %s", errNoNeurons, quoted(names), remedy,
			decode.OneListRemedy)
	case c.unit == 1 && c.population >= 0 && joinedWords(names[c.neuron]) == "neuron":
		c.convention = spikefield
	}
	return c, err
}

func signalError(column string) error {
	return fmt.Errorf("the column %.40q shows that %w: leave this file out, or, if each row is a spike, "+
		"skip the column with --columns", column, decode.ErrSignal)
}

// settleColumns decides what each column of a table holds.
func (in *importer) settleColumns(t *decode.Table, file decode.File) (c columns, err error) {
	var names []string
	for _, column := range t.Columns {
		names = append(names, column.Name)
	}
	switch given := in.options.Columns; {
	case len(given) > 0 && shapeOf(given) == decode.Rows:
		c, err = givenColumns(t, names, given)
	case shapeOf(given) == decode.LineEach && !t.IsText:
		err = errors.New("--columns lines is for text files")
	case strings.Join(names, "") == "":
		c, err = in.guessColumns(t, file)
	default:
		c, err = findColumns(names)
		if err == nil && t.Origin == decode.NESTDevice && len(c.others) > 0 { // a spike recorder adds no numbers
			if _, notNumbers := sampleColumns(t, c.others[0]); notNumbers == nil {
				err = signalError(names[c.others[0]])
			}
		}
	}
	if errors.Is(err, errNoNeurons) && c.population < 0 &&
		(c.trials != nil || in.options.FilesAreNeurons || len(in.options.Columns) > 0) {
		err, t.FromZero, t.Neurons = nil, true, 1
		const note = "There is no column of neurons, so all spikes are taken to be one neuron's (--columns)."
		if c.others != nil && !in.options.FilesAreNeurons && !slices.Contains(in.notes, note) {
			in.notef(note)
		}
	}
	if err != nil {
		return c, err
	}
	if shapeOf(in.options.Columns) == decode.OneTrain {
		unit, _ := parseTimeName(in.options.Columns[0])
		c.unit = cmp.Or(unit, c.unit)
	}
	if in.named && c.population >= 0 {
		c.others, c.population = append(c.others, c.population), -1
	}
	c.labelled, c.trialColumns, c.shankColumns = c.population >= 0, len(c.trials), len(c.shanks)
	c.others = slices.DeleteFunc(c.others, func(i int) bool { return t.Columns[i].Content == table.Unreadable })
	c.unit = cmp.Or(t.Columns[c.time].Tick, c.unit, decode.TimeUnits[textfile.Key(t.Columns[c.time].Unit)])
	if in.own != nil {
		c.convention = spikefield
	} else if in.options.FilesAreNeurons || c.neuron < 0 {
		c.convention = indexed
	} else if c.unitNames = !c.guessed && holdsNames(t, c.neuron, in.layout.unitNames); c.unitNames {
		c.convention = sorted
	} else if t.FromZero {
		c.convention = indexed
	}
	if err := checkContents(t, c); err != nil {
		return c, err
	}
	return c, in.settleSteps(t, &c)
}

// givenColumns follows --columns. What the file's own names add to it, a unit or a way of counting, still holds.
func givenColumns(t *decode.Table, names, given []string) (columns, error) {
	if len(names) == 0 {
		return columns{}, errors.New("found no row with numbers where --columns puts the times and the neurons")
	} else if len(given) != len(names) {
		return columns{}, fmt.Errorf("it has %d columns, and --columns names %d: name each, with - for one to skip",
			len(names), len(given))
	}
	c, err := findColumns(given)
	if err != nil && !errors.Is(err, errNoNeurons) {
		return c, err
	}
	if unit, isTime := parseTimeName(names[c.time]); c.unit == 0 && isTime {
		c.unit = unit
	}
	c.inSteps = c.inSteps || c.unit == 0 && roleOf(names[c.time]) == stepRole
	if c.weakNeuron, c.others = false, nil; err != nil {
		return c, err
	}
	if known, isNeuron := neuronNames[joinedWords(names[c.neuron])]; c.convention == generic && isNeuron {
		c.convention = known
	} else if c.convention == generic && t.HeaderLine == 0 {
		c.convention = conventionOfFileName(t, c.time < c.neuron)
	}
	return c, nil
}

// checkContents checks the types of the columns of a binary file.
func checkContents(t *decode.Table, c columns) error {
	for _, i := range slices.Concat([]int{c.time, c.neuron, c.population}, c.trials, c.shanks) {
		if i < 0 || t.IsText {
			continue
		}
		switch column := t.Columns[i]; {
		case (i == c.time || i == c.neuron && !c.unitNames) && !holdsNumbers(t, i):
			return fmt.Errorf("column %q holds %s, not numbers", column.Name, column.Type)
		case column.Content == table.Unreadable:
			return fmt.Errorf("column %q holds %s, not names", column.Name, column.Type)
		}
	}
	return nil
}

// holdsNames reports whether each of the first rows has a name in a column, and none a number. Without rows, it
// returns ifEmpty.
func holdsNames(t *decode.Table, column int, ifEmpty bool) bool {
	if t.Columns[column].Content != table.Texts {
		return false
	}
	names := ifEmpty
	_ = scanFirstRows(t, []int{column}, func(row decode.Row) error { // the full scan reports any fault
		if names = isUnitName(row.Text(column)); !names {
			return errEnoughRows
		}
		return nil
	})
	return names
}

// isUnitName accepts unit_3 and 12a. It leaves out numbers in any spelling, and the usual marks of a missing value.
func isUnitName(text []byte) bool {
	if !bytes.ContainsFunc(text, unicode.IsLetter) {
		return false
	}
	_, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
	return err != nil && !marksMissing(string(text))
}

func holdsNumbers(t *decode.Table, column int) bool {
	content := t.Columns[column].Content
	return t.IsText || content == table.Integers || content == table.Floats
}

// settleSteps finds the length of a step, if the times are in steps. NEST's events call such a column "times" too,
// but only then do they have offsets.
func (in *importer) settleSteps(t *decode.Table, c *columns) error {
	o, modelStep := &in.options, 0.0
	if o.Expected != nil {
		modelStep = o.Expected.Step
	}
	c.step = cmp.Or(o.Resolution, modelStep, o.TimeUnit)
	if !c.inSteps && c.convention == nest && c.unit == 0 {
		sample, err := sampleColumns(t, c.time)
		if err != nil {
			return err
		}
		in.integerTimes = in.integerTimes || sample[0].rows > 0 && sample[0].integers
		c.inSteps = c.offset >= 0 && (!sample[0].fractions || o.Resolution > 0)
		c.step = cmp.Or(o.Resolution, o.TimeUnit, modelStep)
	}
	switch {
	case !c.inSteps:
		c.step, c.offset = 0, -1
	case c.step == 0:
		return errors.New("its times are in steps of unknown length: give --resolution (such as 0.1ms) or --model")
	case c.offset >= 0 && !holdsNumbers(t, c.offset):
		return fmt.Errorf("column %q holds %s, not numbers", t.Columns[c.offset].Name, t.Columns[c.offset].Type)
	case o.Resolution == 0 && c.step != o.TimeUnit && in.layoutFrom == "":
		in.notef("The times are in steps, which are taken to be the model's, of %.6g ms (--resolution).", 1e3*c.step)
	}
	return nil
}

// quoted lists names for a message, and stays short whatever they are.
func quoted(names []string) string {
	const most = 10
	var parts []string
	for _, name := range names[:min(len(names), most)] {
		parts = append(parts, fmt.Sprintf("%.40q", name))
	}
	if len(names) > most {
		parts = append(parts, "…")
	}
	return strings.Join(parts, ", ")
}

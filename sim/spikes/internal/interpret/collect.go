package interpret

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/sim/spikes/internal/decode"
	"github.com/spikefield/spikefield/sim/spikes/internal/outline"
)

// readFiles collects the rows of the files, as they have them.
func (in *importer) readFiles(files []decode.File) error {
	trials, err := in.trialsOfFiles(files)
	if err != nil {
		return err
	}
	var leftOut []string
	for i, file := range files {
		err = in.options.Decode(file.Path, in.decodeOptions(), func(t *decode.Table) error {
			return in.readTable(t, part{File: file, trial: trials[i]})
		})
		switch {
		case errors.Is(err, decode.ErrSignal) && file.Incidental && len(leftOut) < len(files)-1:
			leftOut = append(leftOut, file.Path)
		case err != nil:
			return err
		case in.own != nil && len(files) > 1:
			return fmt.Errorf("%s is a whole recording and cannot be merged with other files", file.Path)
		}
	}
	if leftOut != nil {
		in.notef("Files that hold samples of a signal are left out: %s.", quoted(leftOut))
	}
	return nil
}

func (in *importer) decodeOptions() decode.Options {
	given := in.options.Columns
	o := decode.Options{
		KnownColumn: knownColumn, IsTime: isTimeName, Shape: shapeOf(given),
		Labels: in.options.Labels, UnitGiven: in.options.TimeUnit > 0,
	}
	switch {
	case len(given) > 0:
	case in.options.FilesAreNeurons:
		o.Shape = decode.OneTrain
	case in.options.FilesAreTrials:
		o.Shape = decode.RowsOrOneTrain
	}
	for _, name := range given {
		r := roleOf(name)
		o.Text = append(o.Text, name == skipColumn || r == populationRole || r == trialRole || r == shankRole)
	}
	return o
}

// readTable collects the rows of one file, and checks what can be checked before the others are read.
func (in *importer) readTable(t *decode.Table, p part) error {
	c, err := in.adopt(t, p.File)
	if errors.As(err, new(rowFault)) {
		return err
	} else if err != nil {
		return fileError(t, err)
	}
	// A file without spikes still stands for its population and its trial.
	r := rowReader{importer: in, columns: c, isText: t.IsText}
	if p.trial > 0 {
		if r.trialPrefix = strconv.Itoa(p.trial) + categorySeparator; c.trials == nil {
			in.trials.code([]byte(r.trialPrefix))
		}
	}
	if in.named {
		r.label, _ = in.labels.code([]byte(p.Population))
	}
	p.from = len(in.Times)
	if len(t.Columns) > 0 {
		if err := r.readRows(t); err != nil {
			return err
		}
	}
	p.to, p.neurons = len(in.Times), t.Neurons
	if err := in.numberFileAsNeuron(&p); err != nil {
		return err
	}
	in.parts, in.notes = append(in.parts, p), append(in.notes, t.Notes...)
	if err := in.checkRows(t, p, c, r.ignored); err != nil {
		return fmt.Errorf("%s: %w", t.Path, err)
	}
	return nil
}

// numberFileAsNeuron gives all spikes of a file the next neuron of its population, if the files are neurons.
func (in *importer) numberFileAsNeuron(p *part) error {
	if !in.options.FilesAreNeurons {
		return nil
	}
	neurons := in.Neurons[p.from:p.to]
	if len(distinct(neurons)) > 1 {
		return fmt.Errorf("%s holds several neurons: leave out --files-are neurons", p.Path)
	}
	p.neurons = 1
	for _, earlier := range slices.Backward(in.parts) {
		if earlier.Population == p.Population {
			p.neurons += earlier.neurons
			break
		}
	}
	for i := range neurons {
		neurons[i] = uint32(p.neurons - 1)
	}
	return nil
}

func fileError(t *decode.Table, err error) error {
	if t.IsText && !errors.Is(err, decode.ErrSignal) {
		return &textfile.Error{File: t.Path, Line: t.HeaderLine, Message: err.Error()}
	}
	return fmt.Errorf("%s: %w", t.Path, err)
}

// adopt takes the metadata and the layout of a file that is about to be read.
func (in *importer) adopt(t *decode.Table, file decode.File) (columns, error) {
	if err := cmp.Or(outline.CheckSpikeCount(t.Rows), in.adoptMetadata(t), in.adoptObserved(t)); err != nil {
		return columns{}, err
	}
	if o := &in.options; len(t.Columns) == 0 && len(t.Above) == 0 && t.IsText &&
		(t.Origin != decode.Anywhere || o.FilesAreTrials || o.FilesAreNeurons) {
		if decode.Extension(t.Path) != ".gdf" { // NEST 2 leaves an empty file for a thread without spikes
			in.notef("%s is empty.", t.Path)
		}
		return columns{}, nil
	}
	c, err := in.settleColumns(t, file)
	switch {
	case err != nil:
	case in.layoutFrom == "":
		in.layout, in.layoutFrom = c.layout, t.Path
	case c.layout != in.layout:
		err = fmt.Errorf("its columns are not those of %s: files that are read together must have one form",
			in.layoutFrom)
	}
	return c, err
}

// adoptMetadata takes the header of a file of ours. Of one that the user has made a population, only the size and
// the window count.
func (in *importer) adoptMetadata(t *decode.Table) error {
	h, trials, err := in.options.ParseOwn(t.Metadata)
	if h == nil {
		return err
	}
	if in.ownTrials = trials; !in.named {
		in.own, in.Header = h, *h
		return err
	}
	if len(h.Populations) > 1 || h.Recorded != nil || in.ownTrials != nil {
		return errors.New("it has populations, trials or a sample of neurons of its own, so it takes no NAME=")
	}
	t.FromZero, t.Neurons = true, h.Size()
	window := Span{h.Start, h.End}
	if in.options.Window != nil && in.namedWindow == nil {
		return err // the user's window holds for all
	}
	if in.namedWindow != nil && *in.namedWindow != window {
		return errors.New("its window is not that of the files before it: give --window")
	}
	in.namedWindow, in.options.Window = &window, &window
	return err
}

// categorySeparator joins the values of several columns into the name of one trial or shank.
const categorySeparator = "\x00"

// rowReader adds the rows of one file to the importer.
type rowReader struct {
	*importer
	columns     columns
	isText      bool
	label       uint16 // if the user has named the file's population
	trialPrefix string // if the files are trials
	ignored     []*ignoredColumn
	name        []byte
}

func (r *rowReader) readRows(t *decode.Table) error {
	c := &r.columns
	wanted := slices.Concat([]int{c.neuron, c.time, c.offset, c.population}, c.trials, c.shanks)
	for _, column := range c.others {
		r.ignored, wanted = append(r.ignored, newIgnoredColumn(t, column)), append(wanted, column)
	}
	r.Times, r.Neurons = slices.Grow(r.Times, t.Capacity), slices.Grow(r.Neurons, t.Capacity)
	return t.Scan(slices.DeleteFunc(wanted, func(column int) bool { return column < 0 }), r.add)
}

func (r *rowReader) add(row decode.Row) error {
	c := &r.columns
	var time float64
	var timeErr error
	if c.step > 0 {
		time, timeErr = row.Whole(c.time)
		time *= c.step
	} else {
		time, timeErr = row.Number(c.time)
	}
	neuron, neuronErr := r.neuronOf(row)
	if timeErr != nil || neuronErr != nil {
		return cmp.Or(timeErr, neuronErr)
	}
	if c.offset >= 0 {
		offset, err := row.Number(c.offset)
		if err != nil {
			return err
		}
		time -= offset / 1000 // NEST's offset runs back from the end of the step
	}
	switch {
	case !(math.Abs(time) < 1e19):
		return row.Errorf("%g is not a spike time", time)
	case !(neuron >= 0 && neuron <= math.MaxUint32) || neuron != math.Trunc(neuron):
		return row.Errorf("%.15g is not a neuron number, which is a whole number from 0 to %d",
			neuron, uint32(math.MaxUint32))
	case len(r.Times) >= outline.MaxSpikes:
		return row.Errorf("there are more than %d spikes, which is the limit", int64(outline.MaxSpikes))
	case len(r.Times)%(1<<16) == 0 && r.ctx.Err() != nil:
		return r.ctx.Err()
	}
	r.Times, r.Neurons = append(r.Times, time), append(r.Neurons, uint32(neuron))
	for _, ignored := range r.ignored {
		ignored.add(row)
	}
	if err := r.addCategories(row); err != nil {
		return row.Errorf("%v", err)
	}
	return nil
}

// neuronOf returns the number of a row's neuron. Named units are numbered as they come.
func (r *rowReader) neuronOf(row decode.Row) (float64, error) {
	if r.columns.neuron < 0 {
		return 0, nil
	} else if !r.columns.unitNames {
		return row.Whole(r.columns.neuron)
	}
	name, known := row.Text(r.columns.neuron), len(r.units.names)
	code, ok := r.units.code(name)
	if !ok {
		return 0, row.Errorf("there are more than %d named units, which is the limit: number them", maxCategories)
	} else if len(r.units.names) > known && marksMissing(string(name)) {
		return 0, row.Errorf("the unit's name is missing: fill it in, or remove the row")
	}
	return float64(code), nil
}

// addCategories takes the population, the trial and the shank of a row.
func (r *rowReader) addCategories(row decode.Row) error {
	c := &r.columns
	if r.named {
		r.labels.codes = append(r.labels.codes, r.label)
	} else if c.labelled {
		if err := r.addLabel(row.Text(c.population)); err != nil {
			return err
		}
	}
	if c.trials != nil || r.trialPrefix != "" {
		name, known := r.joinedName(row, r.trialPrefix, c.trials), len(r.trials.names)
		if !r.trials.add(name) {
			return fmt.Errorf("there are more than %d trials, which is the limit", maxCategories)
		}
		if c.trials != nil && len(r.trials.names) > known && marksMissing(string(name[len(r.trialPrefix):])) {
			r.noTrial = append(r.noTrial, known)
			r.noTrialFault = cmp.Or(r.noTrialFault,
				row.Errorf("the trial is missing: fill it in, or skip its column with --columns"))
		}
	}
	if c.shanks != nil && !r.shanks.add(r.joinedName(row, "", c.shanks)) {
		return fmt.Errorf("there are more than %d shanks, which is the limit", maxCategories)
	}
	return nil
}

func (r *rowReader) joinedName(row decode.Row, prefix string, columns []int) []byte {
	r.name = append(r.name[:0], prefix...)
	for i, column := range columns {
		if i > 0 {
			r.name = append(r.name, categorySeparator...)
		}
		r.name = append(r.name, row.Text(column)...)
	}
	return r.name
}

func (r *rowReader) addLabel(name []byte) error {
	if r.isText && len(name) > 0 && name[0] == '\'' {
		name = []byte(table.Unguard(string(name)))
	}
	known := len(r.labels.names)
	switch r.labels.add(name); {
	case len(r.labels.names) == known:
	case len(name) == 0:
		return errors.New("the population is missing")
	case !utf8.Valid(name):
		return errors.New("the population's name is in a legacy encoding, such as Windows-1252: save the file as UTF-8")
	case known == outline.MaxPopulations:
		return fmt.Errorf("there are more than %d populations, which is the limit", outline.MaxPopulations)
	}
	return nil
}

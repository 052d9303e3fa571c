package study

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/batch"
	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
	"github.com/spikefield/spikefield/models"
)

// A pointTable is a user's own list of points. Its columns are axes that move together.
type pointTable struct {
	path    string
	known   []models.Parameter
	axes    []Axis
	columns []int // of each axis in the file
	units   []int // the column of each axis that states its unit, or −1
	width   int

	noun    string      // for a place in the file
	places  []int32     // of each row
	repeats map[int]int // by row, how many rows before it have the same values
}

// at names a row for the user.
func (t *pointTable) at(row int) string {
	return fmt.Sprintf("%s, %s %d", t.path, t.noun, t.places[row])
}

// AddPoints reads a table with a column for each parameter and a row for each point. Each row is joined with each
// point of the plan's grid. An empty path adds nothing.
func (p *Plan) AddPoints(path string) error {
	if path == "" {
		return nil
	} else if p.random {
		return Inputf("--points and --random both choose the points: leave one out")
	}
	t := &pointTable{path: path, known: p.Base.Parameters()}
	for _, key := range []string{"duration", "warmup", "step"} {
		t.known = append(t.known, models.Parameter{Name: "run." + key, Quantity: models.Quantity{Unit: "ms"}})
	}
	if err := t.read(); err != nil {
		return inputError{err}
	}
	for _, a := range t.axes {
		if p.taken[a.Name] {
			return Inputf("%s has a column %s, which is set or varied already", path, a.Name)
		}
	}
	if p.Points > MaxUnits/len(t.places) {
		return Inputf("there would be %d × %d points, and the limit is %d", len(t.places), p.Points, MaxUnits)
	}
	t.countRepeats()
	p.table, p.Axes, p.Points = t, slices.Concat(t.axes, p.Axes), p.Points*len(t.places)
	return nil
}

// rowOf returns the row of the table that a point comes from.
func (p *Plan) rowOf(point int) int { return point / (p.Points / len(p.table.places)) }

// IsListed reports whether the points come from a table.
func (p *Plan) IsListed() bool { return p.table != nil }

// PointsText returns the table of points as CSV, which is the same whatever form the user gave it, or else nil.
func (p *Plan) PointsText() (text []byte) {
	if p.table == nil {
		return nil
	}
	for row := -1; row < len(p.table.places); row++ {
		for _, a := range p.table.axes {
			if row < 0 {
				text = append(text, a.Name...)
			} else {
				text = table.AppendFloat(text, a.Values[row])
			}
			text = append(text, ',')
		}
		text[len(text)-1] = '\n'
	}
	return text
}

func (p *Plan) pointsChecksum() string {
	if p.table == nil {
		return ""
	}
	return batch.Checksum(p.PointsText())
}

// countRepeats numbers the rows that are alike, so that each can have networks of its own.
func (t *pointTable) countRepeats() {
	order := make([]int, len(t.places))
	for i := range order {
		order[i] = i
	}
	compare := func(i, j int) (sign int) {
		for k := 0; k < len(t.axes) && sign == 0; k++ {
			sign = cmp.Compare(t.axes[k].Values[i], t.axes[k].Values[j])
		}
		return sign
	}
	slices.SortStableFunc(order, compare)
	t.repeats = map[int]int{}
	for k := 1; k < len(order); k++ {
		if compare(order[k-1], order[k]) == 0 {
			t.repeats[order[k]] = t.repeats[order[k-1]] + 1
		}
	}
}

func (t *pointTable) read() error {
	data, err := os.ReadFile(t.path)
	if err != nil {
		return fmt.Errorf("cannot read the points in %s: %w", t.path, errors.Unwrap(err))
	}
	if table.IsStored(data) {
		err = t.readStored(data)
	} else {
		err = t.readText(data)
	}
	if err == nil && len(t.places) == 0 {
		return fmt.Errorf("%s has no points: it needs the parameters' names, and then a row for each point", t.path)
	}
	return err
}

func (t *pointTable) readStored(data []byte) error {
	t.noun = "row"
	stored, err := table.ReadStored(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), t.path)
	if err != nil {
		return fmt.Errorf("%s: %w", t.path, err)
	}
	var names []string
	var all []int
	for i, f := range stored.Fields {
		if f.Content == table.Unreadable || f.Tick != 0 {
			return fmt.Errorf("%s: the column %s holds %s, and not plain numbers", t.path, f.Name, f.Type)
		}
		names, all = append(names, f.Name), append(all, i)
	}
	if err := t.takeHeader(names); err != nil {
		return fmt.Errorf("%s: %w", t.path, err)
	}
	return stored.Scan(all, func(rows int, cells []table.Cells) error {
		texts := make([]string, len(cells))
		for row := range rows {
			for i, c := range cells {
				switch {
				case c.Missing != nil && c.Missing(row):
					texts[i] = ""
				case c.Text != nil:
					texts[i] = c.Text(row)
				default:
					texts[i] = strings.TrimSpace(fmt.Sprint(c.Number(row), " ", stored.Fields[i].Unit))
				}
			}
			if err := t.takeRow(texts, len(t.places)+1); err != nil {
				return err
			}
		}
		return nil
	})
}

// readText takes fields between commas, semicolons, tabs or spaces. The header may be a comment, as NumPy writes it.
func (t *pointTable) readText(data []byte) error {
	const largest = 1 << 31
	t.noun = "line"
	text, err := textfile.ReadAll(bytes.NewReader(data), t.path, largest)
	if err != nil {
		return err
	}
	var header string
	number, headerLine, mark := 0, 0, byte(0)
	for line := range bytes.Lines(text) {
		number++
		trimmed := strings.TrimSpace(string(line))
		if strings.Trim(trimmed, ",;") == "" {
			continue
		}
		name, isComment := strings.CutPrefix(trimmed, "#")
		if t.axes == nil && (isComment || header == "" || t.startsHeader(trimmed)) {
			if isComment && t.startsHeader(header) && !t.startsHeader(name) {
				continue
			}
			if header, headerLine = strings.TrimPrefix(strings.TrimRight(string(line), "\n"), "#"), number; isComment {
				continue
			}
		}
		if t.axes == nil {
			if at := strings.IndexAny(header, "\t;,"); at >= 0 {
				mark = header[at]
			}
			if err := t.takeHeader(split(header, mark)); err != nil {
				return fmt.Errorf("%s, line %d: %w", t.path, headerLine, err)
			}
		}
		if isComment || number == headerLine {
			continue
		}
		row := strings.TrimRight(string(line), "\n")
		if mark == ';' { // which spreadsheets use where the comma is the decimal mark
			row = strings.ReplaceAll(row, ",", ".")
		}
		fields := split(row, mark)
		if t.width == 1 && mark == 0 { // a space can then only stand before a unit
			fields = []string{strings.Trim(row, `"`)}
		} else if len(fields) == 1 && len(strings.Fields(row)) == t.width { // as numpy.savetxt has it, under any header
			fields = strings.Fields(row)
		}
		if err := t.takeRow(fields, number); err != nil {
			return err
		}
	}
	return nil
}

// startsHeader reports whether a line holds a parameter's name.
func (t *pointTable) startsHeader(line string) bool {
	return slices.ContainsFunc(word.FindAllString(line, -1), func(name string) bool { return t.find(name) >= 0 })
}

var word = regexp.MustCompile(`[^\s,;"#]+`)

func (t *pointTable) find(name string) int {
	return slices.IndexFunc(t.known, func(p models.Parameter) bool { return p.Name == name })
}

// split cuts a line at a mark, or at spaces for the mark 0.
func split(line string, mark byte) []string {
	if mark == 0 {
		return strings.Fields(strings.ReplaceAll(line, `"`, ""))
	} else if !strings.Contains(line, `"`) {
		return strings.Split(line, string(mark))
	}
	r := csv.NewReader(strings.NewReader(line))
	r.Comma, r.LazyQuotes = rune(mark), true
	fields, _ := r.Read() // with lazy quotes, any line has fields
	return fields
}

// rowNumbers matches the columns with which data frames and our own tables count their rows.
var rowNumbers = regexp.MustCompile(`^(|point|index|Unnamed: 0|__index_level_0__)$`)

func (t *pointTable) takeHeader(names []string) error {
	var known []string
	for _, p := range t.known {
		known = append(known, p.Name)
	}
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	t.width = len(names)
	for column, name := range names {
		parameter, isUnit := strings.CutSuffix(name, "_unit")
		switch at := t.find(name); {
		case at >= 0 && slices.Index(names, name) < column:
			return fmt.Errorf("there are two columns %s", name)
		case at >= 0:
			t.axes, t.columns = append(t.axes, Axis{Name: name, Unit: t.known[at].Unit}), append(t.columns, column)
			t.units = append(t.units, slices.Index(names, name+"_unit"))
		case !rowNumbers.MatchString(name) && (!isUnit || !slices.Contains(names, parameter)):
			return fmt.Errorf("the first line must name the parameters, and the model has none called %q; %s",
				name, suggest.Hint(name, known))
		}
	}
	if t.axes == nil {
		return fmt.Errorf("no column is a parameter; the model has %s", strings.Join(known, ", "))
	}
	return nil
}

func (t *pointTable) takeRow(fields []string, place int) error {
	t.places = append(t.places, int32(place))
	at := func() string { return t.at(len(t.places) - 1) }
	if len(fields) != t.width {
		return fmt.Errorf("%s: there are %d values for %d columns", at(), len(fields), t.width)
	} else if len(t.places) > MaxUnits {
		return fmt.Errorf("%s has more than %d points, which is the limit", t.path, MaxUnits)
	}
	for i := range t.axes {
		a, text := &t.axes[i], strings.TrimSpace(fields[t.columns[i]])
		if t.units[i] >= 0 && text != "" {
			text = strings.TrimSpace(text + " " + fields[t.units[i]])
		}
		value, err := strconv.ParseFloat(text, 64)
		if err != nil { // a value with a unit of its own
			var q models.Quantity
			if q, err = models.ParseQuantity(text); err == nil && q.Unit != a.Unit && q.Unit != "" {
				err = errors.New("the unit differs")
			}
			value = q.Value
		}
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			wanted := "a plain number"
			if a.Unit != "" {
				wanted = "a number in " + a.Unit
			}
			return fmt.Errorf("%s: %s is %q, and must be %s", at(), a.Name, text, wanted)
		}
		a.Values = append(a.Values, value+0)
	}
	return nil
}

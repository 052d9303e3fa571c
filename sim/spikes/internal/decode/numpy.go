package decode

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
)

const (
	npyMagic = "\x93NUMPY"
	zipMagic = "PK\x03\x04"

	maxNpyHeaderBytes = 1 << 16
	maxNpyColumns     = 64
	maxNpyRowBytes    = 1 << 20
	maxNpzArrays      = 1000

	npyRemedy = `save the neurons and the times together, as with numpy.savez("spikes.npz", neuron=…, time_s=…)`
)

var errNpyTruncated = errors.New("not a whole NumPy file: it ends early")

// npyColumn is a column of values in an array: one value in every stride bytes, from offset on.
type npyColumn struct {
	table.Field
	open         func() (io.ReadCloser, error) // the file, or its member in an archive
	rows, offset int64
	stride       int
	npyType
}

// npyType is a NumPy type such as "<f8".
type npyType struct {
	order binary.ByteOrder
	kind  byte
	size  int // bytes
}

var (
	npyTypeText  = regexp.MustCompile(`^([<>|])([a-zA-Z])(\d{0,6})(?:\[(\w+)\])?$`)
	npyFieldText = regexp.MustCompile(`^\s*\(\s*'([^']*)'\s*,\s*'([^']*)'\s*(?:,\s*\(([\d\s,]*)\))?\s*\)\s*,?\s*`)
	npyTicks     = map[string]float64{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
)

func newNpyColumn(name, typeText string) (npyColumn, error) {
	parts := npyTypeText.FindStringSubmatch(typeText)
	if parts == nil {
		return npyColumn{}, fmt.Errorf("it holds values of the unknown type %.40q", typeText)
	}
	c := npyColumn{Field: table.Field{Name: name, Type: typeText}}
	c.order, c.kind = binary.ByteOrder(binary.LittleEndian), parts[2][0]
	if parts[1] == ">" {
		c.order = binary.BigEndian
	}
	c.size, _ = strconv.Atoi(parts[3]) // objects have no size
	switch {
	case c.kind == 'O':
		return c, errors.New("it holds pickled Python objects, which only Python can read: " + npyRemedy)
	case strings.IndexByte("iub", c.kind) >= 0 && slices.Contains([]int{1, 2, 4, 8}, c.size):
		c.Content = table.Integers
	case c.kind == 'm' && c.size == 8 && npyTicks[parts[4]] > 0:
		c.Content, c.Tick = table.Integers, npyTicks[parts[4]]
	case c.kind == 'f' && (c.size == 4 || c.size == 8):
		c.Content = table.Floats
	case c.kind == 'U':
		c.Content, c.size = table.Texts, 4*c.size
	case c.kind == 'S':
		c.Content = table.Texts
	}
	return c, nil
}

// npyHeader describes an array. In the file it is a Python dict, whose keys may come in any order.
type npyHeader struct {
	description string // of the type
	byColumn    bool
	shape       []int
}

var (
	npyDescriptionText = regexp.MustCompile(`'descr'\s*:\s*('[^']*'|\[.*\])`)
	npyOrderText       = regexp.MustCompile(`'fortran_order'\s*:\s*(True|False)`)
	npyShapeText       = regexp.MustCompile(`'shape'\s*:\s*\(([\d\s,L]*)\)`)
	errNpyHeader       = errors.New("not a whole NumPy file: its header is corrupt")
)

// readNpyHeader returns the header of an array, and its length in bytes.
func readNpyHeader(open func() (io.ReadCloser, error)) (header npyHeader, length int64, err error) {
	in, err := open()
	if err != nil {
		return header, 0, err
	}
	defer in.Close()
	start, err := io.ReadAll(io.LimitReader(in, maxNpyHeaderBytes))
	if err != nil || len(start) < 12 {
		return header, 0, errNpyTruncated
	}
	from := int64(10)
	if length = from + int64(binary.LittleEndian.Uint16(start[8:])); start[6] > 1 {
		from, length = 12, 12+int64(binary.LittleEndian.Uint32(start[8:]))
	}
	if length > int64(len(start)) {
		return header, 0, errNpyTruncated
	}
	text := strings.ReplaceAll(string(start[from:length]), `"`, "'")
	description, order := npyDescriptionText.FindStringSubmatch(text), npyOrderText.FindStringSubmatch(text)
	shape := npyShapeText.FindStringSubmatch(text)
	if !bytes.HasPrefix(start, []byte(npyMagic)) || description == nil || order == nil || shape == nil {
		return header, 0, errNpyHeader
	}
	header = npyHeader{description: description[1], byColumn: order[1] == "True"}
	header.shape, err = parseNpyShape(shape[1])
	return header, length, err
}

func parseNpyShape(text string) (shape []int, err error) {
	for _, digits := range digitRun.FindAllString(text, -1) {
		n, err := strconv.Atoi(digits)
		if err != nil {
			return nil, errNpyHeader
		}
		shape = append(shape, n)
	}
	return shape, nil
}

// npyColumns returns the columns of one array: itself, its named fields, or the columns of a matrix, which may also
// lie on its side.
func npyColumns(name string, size int64, open func() (io.ReadCloser, error)) ([]npyColumn, error) {
	header, start, err := readNpyHeader(open)
	if err != nil {
		return nil, err
	}
	columns, rowBytes, err := npyFields(name, header.description)
	if err != nil {
		return nil, err
	}
	shape := slices.DeleteFunc(header.shape, func(n int) bool { return n == 1 })
	left := size - start
	for _, n := range shape {
		if n < 0 || n > 0 && left < int64(n)*int64(rowBytes) && !slices.Contains(shape, 0) || n > 1<<48 {
			return nil, errNpyTruncated
		}
		left /= int64(max(n, 1))
	}
	rows, apart := int64(1), int64(0) // apart is the distance between the columns of a matrix
	switch {
	case len(shape) == 1:
		rows = int64(shape[0])
	case len(shape) == 2 && len(columns) == 1 && min(shape[0], shape[1]) <= maxNpyColumns:
		across := 1 // the axis along which the columns lie
		if shape[0] != 0 && (shape[0] < shape[1] || shape[1] == 0) {
			across = 0
		}
		if shape[across] > maxNpyColumns {
			return nil, fmt.Errorf("an array of the shape %v is no table of spikes: %s", shape, npyRemedy)
		}
		columns[0].Name = ""
		rows, columns = int64(shape[1-across]), slices.Repeat(columns, shape[across])
		if apart = rows * int64(rowBytes); (across == 1) != header.byColumn {
			apart, rowBytes = int64(rowBytes), rowBytes*len(columns)
		}
	case len(shape) > 0:
		return nil, fmt.Errorf("an array of the shape %v is no table of spikes: %s", shape, npyRemedy)
	}
	for i := range columns {
		c := &columns[i]
		c.open, c.rows, c.stride, c.offset = open, rows, rowBytes, c.offset+start+int64(i)*apart
	}
	return columns, nil
}

// npyFields parses the type of an array, which is one type or a list of named ones.
func npyFields(name, description string) (columns []npyColumn, rowBytes int, err error) {
	list, isList := strings.CutPrefix(description, "[")
	if !isList {
		list = "('', " + description + ")]"
	}
	for list != "]" {
		field := npyFieldText.FindStringSubmatch(list)
		if field == nil || len(columns) == maxNpyColumns {
			return nil, 0, fmt.Errorf("its type, %.80s, is not a list of at most %d plain columns", description,
				maxNpyColumns)
		}
		if isList {
			name = field[1]
		}
		c, err := newNpyColumn(name, field[2])
		if err != nil {
			return nil, 0, err
		}
		within, err := parseNpyShape(field[3]) // a field may be an array, such as a waveform
		if err != nil {
			return nil, 0, err
		}
		for _, n := range within {
			c.Content, c.Type, c.size = table.Unreadable, "arrays", min(c.size*min(n, 1<<30), 1<<30)
		}
		c.offset, rowBytes = int64(rowBytes), rowBytes+c.size
		columns, list = append(columns, c), list[len(field[0]):]
	}
	if rowBytes == 0 || rowBytes > maxNpyRowBytes {
		return nil, 0, fmt.Errorf("a row has %d bytes, and must have 1 to %d", rowBytes, maxNpyRowBytes)
	}
	return columns, rowBytes, nil
}

func sectionOpener(f *io.SectionReader) func() (io.ReadCloser, error) {
	return func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(f, 0, f.Size())), nil }
}

func readNpy(path string, f *io.SectionReader, o Options) (*Table, error) {
	columns, err := npyColumns("", f.Size(), sectionOpener(f))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(columns) == 0 || len(columns) == 1 && o.Shape == Rows {
		return nil, fmt.Errorf("%s holds a single list of values: %s; or %s", path, npyRemedy, OneListRemedy)
	}
	return fromStored(path, npyTable(columns), f.Size()), nil
}

var unnamedArray = regexp.MustCompile(`^arr_\d+$`)

// readNpz makes a table of the arrays that have one length. Others hold settings, traces or a value for each neuron.
func readNpz(path string, f *io.SectionReader, o Options) (*Table, error) {
	archive, err := zip.NewReader(f, f.Size())
	if err != nil {
		return nil, fmt.Errorf("%s: not a whole ZIP archive: %w", path, err)
	}
	if len(archive.File) > maxNpzArrays {
		return nil, fmt.Errorf("%s: it holds %d arrays, and the limit is %d: %s", path, len(archive.File),
			maxNpzArrays, npyRemedy)
	}
	var columns []npyColumn
	var fault error // matters only if the array is missed
	for _, member := range archive.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if !isArray {
			continue
		}
		found, err := npyColumns(unnamedArray.ReplaceAllString(name, ""), int64(member.UncompressedSize64), member.Open)
		if err != nil {
			fault = fmt.Errorf("%s: array %.40q: %w", path, name, err)
		}
		columns = append(columns, found...)
	}
	if t, err := readSorting(path, columns); t != nil || err != nil {
		return t, err
	}
	switch {
	case fault != nil && (len(columns) < 2 || o.Shape == ColumnEach):
		return nil, fault
	case len(columns) == 0:
		return nil, fmt.Errorf("%s: it is a ZIP archive, such as a workbook, with no NumPy arrays: "+
			"save the spikes as CSV", path)
	case o.Shape == ColumnEach:
		var arrays []*Table
		for _, c := range columns {
			arrays = append(arrays, fromStored(path, npyTable([]npyColumn{c}), 0))
		}
		return asTrains(path, arrays, o, false)
	case len(columns) == 1 && o.Shape == Rows:
		return nil, fmt.Errorf("%s: it holds a single list of values: %s; or %s", path, npyRemedy, OneListRemedy)
	case len(columns) == 1:
		return fromStored(path, npyTable(columns), f.Size()), nil
	}
	columns, leftOut := likeliestTable(columns, o.KnownColumn)
	switch {
	case len(columns) > maxNpyColumns:
		return nil, fmt.Errorf("%s: it holds more than %d columns: %s", path, maxNpyColumns, npyRemedy)
	case len(columns) < 2:
		return nil, fmt.Errorf("%s: it has no two arrays of one length: %s", path, npyRemedy)
	}
	t := fromStored(path, npyTable(columns), f.Size())
	if leftOut != nil {
		t.Notes = []string{fmt.Sprintf("%s: arrays of other lengths are left out: %.200s.", path,
			strings.Join(leftOut, ", "))}
	}
	return t, nil
}

// likeliestTable groups arrays by their length, and returns the group with two known names, or else the longest of
// those that have two arrays.
func likeliestTable(columns []npyColumn, known func(string) bool) (best []npyColumn, leftOut []string) {
	groups, named := map[int64][]npyColumn{}, map[int64]int{}
	for _, c := range columns {
		if groups[c.rows] = append(groups[c.rows], c); known(c.Name) {
			named[c.rows]++
		}
	}
	bestNamed := false
	for _, rows := range slices.Sorted(maps.Keys(groups)) {
		if isNamed := named[rows] >= 2; len(groups[rows]) >= 2 && (isNamed || !bestNamed) {
			best, bestNamed = groups[rows], isNamed
		}
	}
	for _, c := range columns {
		if c.rows > 1 && len(groups[c.rows]) >= 2 && c.rows != best[0].rows && c.Name != "" {
			leftOut = append(leftOut, c.Name)
		}
	}
	if bestNamed { // a matrix beside them holds something like waveforms
		best = slices.DeleteFunc(best, func(c npyColumn) bool { return c.Name == "" })
	}
	return best, leftOut
}

package decode

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
)

// readText decodes a text file: a delimited table, or one line for each neuron.
func readText(path string, f *io.SectionReader, o Options) (*Table, error) {
	if o.Shape == ColumnEach || o.Shape == OneTrain {
		return readColumns(path, f, o)
	}
	if o.Shape == LineEach {
		sample := sampleLines(path, f)
		return readLines(path, f, sample), sample.checkTrains(path)
	}
	open := func() (*textfile.Table, error) {
		return textfile.NewTableWithText(io.NewSectionReader(f, 0, f.Size()), path, o.KnownColumn, o.Text)
	}
	rows, err := open()
	if o.Text == nil && (err != nil || rows.Header == nil) {
		if sample := sampleLines(path, f); sample.holdsTrains() {
			return readLines(path, f, sample), nil
		}
	}
	if o.Shape == RowsOrOneTrain && (err != nil || rows.Width() == 0) {
		if t, err := readColumns(path, f, o); err == nil && len(t.Columns) == 1 {
			return t, nil
		}
	}
	if err != nil && o.Shape == Rows && sampleLines(path, f).widest == 1 {
		return nil, fmt.Errorf("%w; %s", err, OneListRemedy)
	}
	if err != nil {
		return nil, err
	}
	t := &Table{Path: path, HeaderLine: rows.HeaderLine, Above: rows.Above, IsText: true, Origin: originOf(path, rows)}
	t.Columns = slices.Repeat([]Column{{Content: table.Texts}}, rows.Width())
	for i, name := range rows.Header {
		t.Columns[i].Name = name
	}
	// A first row of 0,1 may also be a spike, so it is a header only above rows with decimal points.
	numbered := rows.Header == nil && rows.Above == nil && rows.Next() && numbersColumns(rows.Width(), rows.Field) &&
		rows.Next() && (bytes.ContainsRune(rows.Field(0), '.') || bytes.ContainsRune(rows.Field(1), '.'))
	if numbered {
		t.Notes = append(t.Notes, path+columnNumbersNote)
	}
	t.Scan = func(_ []int, use func(Row) error) error {
		rows, err := open()
		if err != nil {
			return err
		} else if numbered {
			rows.Next()
		}
		var decimals, decimalsBefore int
		for rows.Next() {
			if err := use(textRow{rows}); err != nil {
				return err
			}
			if t.Origin != Anywhere {
				_, fraction, _ := bytes.Cut(rows.Field(rows.Width()-1), []byte("."))
				decimals, decimalsBefore = len(fraction), decimals
			}
		}
		// NEST writes a fixed number of decimals, and ends each line.
		if decimals < decimalsBefore && endsInNumber(f) {
			t.Notes = append(t.Notes, "The last line of "+path+" looks cut off: the file may be incomplete.")
		}
		return rows.Err()
	}
	if rows.Header == nil {
		err = applyPyNNComments(t)
		if line, found := rows.RowLikeTitle(); found {
			t.Notes = append(t.Notes, fmt.Sprintf("%s: the line %.60q is taken for a title, and left out.", path, line))
		}
	}
	return t, err
}

// numbersColumns reports whether a row is 0, 1, 2 and so on: the header that pandas writes for columns without names.
func numbersColumns(width int, field func(column int) []byte) bool {
	for i := range width {
		if string(field(i)) != strconv.Itoa(i) {
			return false
		}
	}
	return true
}

const columnNumbersNote = ": the first line counts from 0, and is taken for a header that numbers the columns."

func originOf(path string, rows *textfile.Table) Origin {
	fromDevice := func(line string) bool { return strings.Contains(textfile.Key(line), "recordingbackendascii") }
	switch extension := Extension(path); {
	case slices.ContainsFunc(rows.Above, fromDevice):
		return NESTDevice
	case strings.HasPrefix(strings.ToLower(filepath.Base(path)), "out.dat"):
		return CoreNEURON
	case extension == ".gdf" || extension == ".dat":
		return NESTText
	}
	return Anywhere
}

func endsInNumber(f *io.SectionReader) bool {
	var last [1]byte
	_, err := f.ReadAt(last[:], f.Size()-1)
	return err == nil && strings.IndexByte("0123456789.", last[0]) >= 0
}

type textRow struct{ *textfile.Table }

func (r textRow) Number(column int) (float64, error) { return r.Float(column) }
func (r textRow) Text(column int) []byte             { return r.Field(column) }

func (r textRow) Whole(column int) (float64, error) {
	n, err := r.Uint(column)
	return float64(n), err
}

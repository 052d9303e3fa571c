package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func known(column string) bool { return column == "id" || column == "time_ms" }

// read returns the rows of a two-column table as "id@time".
func read(in io.Reader) (rows []string, err error) {
	table, err := NewTable(in, "f", known)
	if err != nil {
		return nil, err
	}
	for table.Next() {
		id, err := table.Uint(0)
		if err != nil {
			return nil, err
		}
		time, err := table.Scaled(1, -3)
		if err != nil {
			return nil, err
		}
		rows = append(rows, fmt.Sprint(id, "@", time))
	}
	return rows, table.Err()
}

const plain = "id,time_ms\n3,0.7\n12,1500\n"

func encoded(e encoding.Encoding) string {
	text, _ := e.NewEncoder().String(strings.ReplaceAll(plain, "\n", "\r\n"))
	return text
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	w.Close()
	return out.String()
}

func TestFormsOfOneTable(t *testing.T) {
	for _, text := range []string{
		plain, byteOrderMark + plain, plain + endOfFileMark, gzipped(plain),
		encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"sep=;\rRun of the id and time_ms table;;\r;;\rID;Time (ms);\r3;0,7;\r;;\r12;1500;\r",
		"3\t0.7\t\n12\t1500.0\t\n",
		"% no header\n  3   0.7\n 12 \t1500\n",
		"# id,time_ms\n3.000e+00 7.0e-01\n1.2e+01 1.5e+03\n",
		"# id time_ms\nid,time_ms\n3,0.7\n\ufeffid,time_ms\n12,1500",
		"id,time_ms,remark\n3,\"0,7\",\"a, \"\"b\"\"\"\n12,1500\n",
	} {
		for _, in := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			if rows, err := read(in); err != nil || !slices.Equal(rows, []string{"3@0.0007", "12@1.5"}) {
				t.Errorf("%q gives %v, %v", text, rows, err)
			}
		}
	}
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"title\r\n\r\nid,time_ms\r\n1,x\r\n":     `f:4: time_ms: "x" is not a number`,
		"id,time_ms\n1,2,5\n":                    "f:2: this row has 3 fields",
		"id,time_ms\n#DIV/0!,2\n":                `f:2: id: "#DIV/0!" is not a number`,
		"id,time_ms\n1\n":                        "f:2: time_ms is empty",
		"id,time_ms\n1.5,2\n":                    "not a whole number",
		"id,time_ms\n1,1e999\n":                  "too large",
		"id,time_ms\n1,\"1,250\"\n":              "ambiguous",
		"id;time_ms\n1.000;2\n":                  "ambiguous",
		"id;time_ms\n1;0,5\n1;1.250\n":           "one decimal mark",
		"id;time_ms\n1;1.250,5\n":                "thousands separators",
		"PK\x03\x04":                             "workbook",
		"ARROW1\x00\x00":                         "binary",
		gzipped(plain)[:len(gzipped(plain))-4]:   "unexpected EOF",
		plain + strings.Repeat("1", maxLine+1):   "f:4: this line is longer",
		strings.Repeat("prose\n", maxPreamble+1): "neither a header",
	} {
		_, err := read(strings.NewReader(text))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q gives %v, want %q", text, err, want)
		}
	}
}

func TestReadAllHasALimit(t *testing.T) {
	if _, err := ReadAll(strings.NewReader(gzipped(strings.Repeat(" ", 1<<20+1))), "f", 1<<20); err == nil {
		t.Error("read past the limit")
	}
}

func TestRowsDoNotAllocate(t *testing.T) {
	table, _ := NewTable(strings.NewReader(plain+strings.Repeat("1.2e+01,1234.5678901234567891\n", 200)), "f", known)
	if n := testing.AllocsPerRun(100, func() { table.Next(); _, _ = table.Uint(0); _, _ = table.Float(1) }); n > 0 {
		t.Errorf("%v allocations for a row", n)
	}
}

func TestALongLineOfGzipComesInOneRead(t *testing.T) {
	line := bytes.Repeat([]byte("0.1 "), 1<<18)
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	if _, err := zipper.Write(line); err != nil || zipper.Close() != nil {
		t.Fatal("cannot compress:", err)
	}
	decoded, err := decode(&zipped)
	if err != nil {
		t.Fatal(err)
	}
	if n, _ := decoded.Read(make([]byte, len(line))); n != len(line) {
		t.Errorf("got %d of %d bytes", n, len(line))
	}
}

// FuzzNumber compares the fast path with the standard library.
func FuzzNumber(f *testing.F) {
	for _, text := range []string{"0.1", "-12,5e-3", "9007199254740993", "1e22", "123456789012345678901234.5", ".5",
		"5.", "18446744073709551617"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, ok := scanDecimal([]byte(text))
		if !ok {
			return
		}
		want, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		if got := d.value(0, new([]byte)); got != want || err != nil && !math.IsInf(want, 0) {
			t.Errorf("%q gives %v, want %v (%v)", text, got, want, err)
		}
	})
}

func FuzzTable(f *testing.F) {
	f.Add(plain)
	f.Add("# ID; time ms\n\"1\";2,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := read(strings.NewReader(text)); err != nil && !errors.As(err, new(*Error)) {
			t.Errorf("error of the type %T", err)
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	text := plain + strings.Repeat("12345,10234.500\n", 1e6)
	for b.Loop() {
		for table, _ := NewTable(strings.NewReader(text), "f", known); table.Next(); {
			_, _ = table.Uint(0)
			_, _ = table.Scaled(1, -3)
		}
	}
}

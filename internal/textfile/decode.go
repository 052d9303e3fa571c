// Package textfile reads text as people and their programs save it: with a
// byte-order mark, in UTF-16 or UTF-32, gzipped, and with any line ends.
// [ReadAll] returns a whole file and [Table] streams the rows of a delimited one.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Error is a fault in the content of a file.
type Error struct {
	File    string
	Line    int // 0 when it concerns the whole file
	Message string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// ReadAll returns the text of r as UTF-8 with "\n" line ends. It refuses more
// than limit bytes. The name is for errors, which are of type [*Error].
func ReadAll(r io.Reader, name string, limit int64) ([]byte, error) {
	decoded, err := decode(r)
	if err != nil {
		return nil, &Error{File: name, Message: err.Error()}
	}
	text, err := io.ReadAll(io.LimitReader(decoded, limit+1))
	if err != nil {
		return nil, &Error{File: name, Message: err.Error()}
	}
	if int64(len(text)) > limit {
		return nil, &Error{File: name, Message: fmt.Sprintf("the file is over the limit of %d MB", limit>>20)}
	}
	if !utf8.Valid(text) {
		number := 0
		for line := range bytes.Lines(text) {
			if number++; !utf8.Valid(line) {
				return nil, &Error{name, number,
					"this line is in a legacy encoding, such as Windows-1252; save the file as UTF-8"}
			}
		}
	}
	return bytes.TrimRight(text, endOfFileMark), nil
}

// endOfFileMark is Ctrl-Z, which some Windows tools append.
const endOfFileMark = "\x1a"

// decode returns the bytes of r as UTF-8 with "\n" line ends.
func decode(r io.Reader) (io.Reader, error) {
	in := bufio.NewReader(r)
	if magic, _ := in.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return nil, err
		}
		in = bufio.NewReader(unzipped)
	}
	head, err := in.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if wide := wideEncoding(head); wide != nil {
		return &lineEnds{in: wide.NewDecoder().Reader(in)}, nil
	}
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return nil, errors.New("this is a workbook or a zip archive, not text; save it as CSV or unpack it")
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("this is a binary file, not text")
	case bytes.HasPrefix(head, []byte(byteOrderMark)):
		_, _ = in.Discard(len(byteOrderMark)) // cannot fail: the bytes were just seen
	}
	return &lineEnds{in: in}, nil
}

const byteOrderMark = "\xef\xbb\xbf"

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 without
// one by the zero bytes of two ASCII characters.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	zeros := func(first int) bool {
		return len(head) >= 4 && head[first] == 0 && head[first+2] == 0 && head[1-first] >= '\t' &&
			head[3-first] >= '\t'
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// lineEnds turns "\r\n" and a lone "\r" into "\n".
type lineEnds struct {
	in      io.Reader
	afterCR bool
}

// Read fills p if it can. A scanner searches its whole line again after each read, so the small reads of gzip and
// UTF-16 would make a long line take quadratic time.
func (l *lineEnds) Read(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = l.in.Read(p[n:])
		n += more
	}
	if !l.afterCR && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		skip := c == '\n' && l.afterCR
		if l.afterCR = c == '\r'; l.afterCR {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}

package textfile

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Key spells a column name in one way: in lower case, with one underscore for
// each run of other characters than letters and digits, u for µ and 2 for ².
// "Delay (µs)" becomes "delay_us".
func Key(name string) string {
	name = keyLetters.Replace(strings.ToLower(keyLetters.Replace(name)))
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	}), "_")
}

// The last pair is µ in Latin-1, which must not be dropped: µs would become s.
var keyLetters = strings.NewReplacer("µ", "u", "μ", "u", "²", "2", "\xb2", "2", "\xb5", "u")

func keys(fields [][]byte) []string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = Key(string(field))
	}
	return names
}

// cellError matches what a spreadsheet saves for a failed formula, such as
// #DIV/0! or #N/A. It must not make a comment of its row.
var cellError = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#{3,})[\t;,|]\s*[^#\s]`)

func isComment(line []byte) bool {
	return len(line) > 0 && (line[0] == '#' && !cellError.Match(line) || line[0] == '%')
}

func isDigit(c byte) bool { return c-'0' < 10 }

// trim removes white space and stray marks from both ends.
func trim(field []byte) []byte {
	if n := len(field); n == 0 || field[0]-'!' < 94 && field[n-1]-'!' < 94 { // printable ASCII
		return field
	}
	return bytes.TrimFunc(field, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == rune(endOfFileMark[0])
	})
}

// split cuts a line into fields, reusing into, and drops empty fields at its
// end. A space as the delimiter stands for any run of spaces and tabs.
func split(into [][]byte, line []byte, delimiter byte) [][]byte {
	into = into[:0]
	for len(line) > 0 {
		start := 0
		for start < len(line) && (line[start] == ' ' || line[start] == '\t' && delimiter != '\t') {
			start++
		}
		end := start
		quoted := end < len(line) && line[end] == '"'
		if quoted {
			end = closingQuote(line, end)
		}
		for end < len(line) && line[end] != delimiter && (delimiter != ' ' || line[end] != '\t') {
			end++
		}
		field := trim(line[start:end])
		if n := len(field); quoted && n >= 2 && field[n-1] == '"' {
			if field = trim(field[1 : n-1]); bytes.IndexByte(field, '"') >= 0 {
				field = bytes.ReplaceAll(field, []byte(`""`), []byte(`"`))
			}
		}
		into = append(into, field)
		line = line[min(end+1, len(line)):]
	}
	for len(into) > 0 && len(into[len(into)-1]) == 0 {
		into = into[:len(into)-1]
	}
	return into
}

// closingQuote returns the index of the quote that closes the one at open, or
// open itself if there is none.
func closingQuote(line []byte, open int) int {
	for i := open + 1; i < len(line); i++ {
		if line[i] == '"' {
			if i+1 == len(line) || line[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return open
}

// QuoteName spells a name for a list such as E=400,I=100. A name that the list would cut or trim is put in double
// quotes, with Go's escapes.
func QuoteName(name string) string {
	if quoted := strconv.Quote(name); quoted != `"`+name+`"` || name == "" || strings.ContainsAny(name, ",=") ||
		strings.TrimSpace(name) != name {
		return quoted
	}
	return name
}

// CutName undoes [QuoteName]: it returns the name at the start of a list, and what follows its equals sign.
func CutName(list string) (name, rest string, ok bool) {
	list = strings.TrimSpace(list)
	if quoted, err := strconv.QuotedPrefix(list); err == nil && list[0] == '"' {
		if rest, ok = strings.CutPrefix(strings.TrimSpace(list[len(quoted):]), "="); ok {
			name, err = strconv.Unquote(quoted)
			return name, rest, err == nil
		}
	}
	name, rest, ok = strings.Cut(list, "=")
	name = strings.TrimSpace(name)
	return name, rest, ok && name != "" && !strings.Contains(name, ",")
}

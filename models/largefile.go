package models

import (
	"bytes"
	"iter"
	"regexp"
	"strings"

	"github.com/spikefield/spikefield/internal/hugemem"
)

// A syntax tree takes up to a hundred times the memory of its text. So the long
// lists of numbers that make a model file large stay text, cut into pieces, and
// each piece is parsed again whenever the list is read.

// pieceBytes is about the length of a piece. A shorter list is parsed as usual.
const pieceBytes = 16 << 10

// longListKey matches the text before a list whose readers all use [node.all].
var longListKey = regexp.MustCompile(`(?i)\b(each|edges|spectrum|table|spikes)["']?[ \t]*=[ \t]*$`)

// all yields the items of a list, long or short, or else the node alone.
func (n *node) all() iter.Seq[*node] {
	return func(yield func(*node) bool) {
		for _, item := range n.list() {
			items := []*node{item}
			if item.kind == pieceNode {
				items, _ = parsePiece("", n.key, item) // parseDocument has reported its faults
			}
			for _, item := range items {
				if !yield(item) {
					return
				}
			}
		}
	}
}

func parsePiece(file, key string, piece *node) ([]*node, []Problem) {
	b := documentBuilder{name: file, linesBefore: piece.line - 1}
	root := b.build([]byte(quoteKey(key) + " = [" + piece.text + "]"))
	return root.get(key).list(), b.problems
}

// cutLongLists returns the text with its long lists emptied but for their line
// breaks, and the pieces of each list by the offset at which it now ends. They share the source's memory.
func cutLongLists(source string) (rest []byte, lists map[int][]*node) {
	text, lists := []byte(source), map[int][]*node{}
	copied, line := 0, 1 // text[:copied] has gone into rest or into pieces, and ends on this line
	take := func(end int) (part string, breaks int) {
		part, copied = source[copied:end], end
		breaks = strings.Count(part, "\n")
		line += breaks
		return part, breaks
	}
	var cuts []int // in the list that is open: where each piece begins
	depth := 0     // of brackets, counting that list's own
	for i := range punctuation(text) {
		switch c := text[i]; {
		case depth == 0:
			if before := bytes.TrimRight(text[max(i-64, 0):i], " \t"); c == '[' &&
				bytes.HasSuffix(before, []byte("=")) && longListKey.Match(before) {
				cuts, depth = []int{i + 1}, 1
			}
		case c == '[' || c == '{':
			depth++
		case c == ',' && depth == 1 && i-cuts[len(cuts)-1] >= pieceBytes:
			cuts = append(cuts, i+1)
		case c == ']' || c == '}':
			if depth--; depth > 0 || len(cuts) == 1 {
				continue
			}
			head, _ := take(cuts[0])
			rest = append(rest, head...)
			var pieces []*node
			for _, end := range append(cuts[1:], i) {
				part, breaks := take(end)
				pieces = append(pieces, &node{kind: pieceNode, line: line - breaks, text: part})
				rest = append(rest, bytes.Repeat([]byte("\n"), breaks)...)
			}
			lists[len(rest)+1] = pieces
		}
	}
	if copied == 0 {
		return text, nil
	}
	return append(rest, text[copied:]...), lists
}

// punctuation yields the offsets of the brackets, commas and equals signs of
// TOML text that lie outside strings and comments.
func punctuation(text []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 0; i < len(text); i++ {
			switch text[i] {
			case '#':
				for i < len(text) && text[i] != '\n' {
					i++
				}
			case '"', '\'':
				i += stringLength(text[i:]) - 1
			case '[', ']', '{', '}', ',', '=':
				if !yield(i) {
					return
				}
			}
		}
	}
}

// stringLength returns the length, with its quotes, of the TOML string that text starts with.
func stringLength(text []byte) int {
	mark, quotes := text[0], text[:1]
	if len(text) >= 3 && text[1] == mark && text[2] == mark {
		quotes = text[:3]
	}
	for i := len(quotes); i < len(text); i++ {
		switch {
		case text[i] == '\\' && mark == '"':
			i++
		case text[i] == '\n' && len(quotes) == 1: // never closed, which the parser reports
			return i
		case text[i] == mark && bytes.HasPrefix(text[i:], quotes):
			if len(quotes) == 1 {
				return i + 1
			}
			return len(text) - len(bytes.TrimLeft(text[i:], string(mark))) // its content may end in a quote
		}
	}
	return len(text)
}

// availableMemory is a variable so that a test can stand in for a small machine.
var availableMemory = hugemem.Available

// checkMemory refuses text whose syntax tree would not fit into the memory that is left.
func checkMemory(file string, text []byte) error {
	const (
		// The peak of reading a model and writing it out again, for each key, value or
		// section. It is highest for a file of many projections.
		bytesPerValue = 400
		alwaysFits    = 50 << 20
	)
	var need int64
	for i := range punctuation(text) {
		if c := text[i]; c == ',' || c == '=' || c == '[' && (i == 0 || text[i-1] != '[') {
			need += bytesPerValue
		}
	}
	if need <= alwaysFits {
		return nil
	}
	if left := availableMemory(); left > 0 && need > left {
		return fileError(file, 0, "reading this file takes about %d MB of memory, and %d MB are free; "+
			"join its projections with lists of populations, "+
			"or put their synapses into an edge list", need>>20, left>>20)
	}
	return nil
}

package models

import (
	"bytes"
	"errors"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

type nodeKind int

const (
	textNode nodeKind = iota
	numberNode
	boolNode
	listNode
	tableNode
	pieceNode // some items of a long list, as text; see largefile.go
)

// node is a TOML value with its line. Tables keep their order. Nodes do not
// change once a file is parsed.
type node struct {
	kind  nodeKind
	key   string // in the enclosing table
	line  int
	text  string  // of a scalar
	items []*node // of a list or table
}

// get returns a table's entry for a key in any letter case, or nil.
func (n *node) get(key string) *node {
	if n == nil || n.kind != tableNode {
		return nil
	}
	for _, item := range n.items {
		if strings.EqualFold(item.key, key) {
			return item
		}
	}
	return nil
}

// list returns the items of a list, or else the node alone.
func (n *node) list() []*node {
	switch {
	case n == nil:
		return nil
	case n.kind == listNode:
		return n.items
	}
	return []*node{n}
}

func (n *node) keys() []string {
	if n == nil || n.kind != tableNode {
		return nil
	}
	keys := make([]string, len(n.items))
	for i, item := range n.items {
		keys[i] = item.key
	}
	return keys
}

// documentBuilder assembles nodes from the expressions of a TOML document.
type documentBuilder struct {
	name        string
	linesBefore int // in the file, before the text that is parsed
	newlines    []int
	longLists   map[int][]*node // see cutLongLists
	children    map[childKey]*node
	headed      map[*node]bool // tables that have had their [header]
	problems    []Problem
}

type childKey struct {
	table *node
	key   string
}

// parseDocument reads TOML. It uses the library's syntax tree, since its
// decoder keeps neither lines nor order.
func parseDocument(name, source string) (*node, error) {
	text, longLists := cutLongLists(source)
	if err := checkMemory(name, text); err != nil {
		return nil, err
	}
	b := documentBuilder{name: name, longLists: longLists}
	root := b.build(text)
	if b.problems != nil {
		return nil, &Error{b.problems}
	}
	return root, nil
}

func (b *documentBuilder) build(text []byte) *node {
	b.children, b.headed = map[childKey]*node{}, map[*node]bool{}
	for i, c := range text {
		if c == '\n' {
			b.newlines = append(b.newlines, i)
		}
	}
	root := &node{kind: tableNode}
	table := root
	var parser unstable.Parser
	parser.Reset(text)
	for parser.NextExpression() && len(b.problems) < maxProblems {
		if expression := parser.Expression(); expression.Kind == unstable.KeyValue {
			b.assign(table, expression, 0)
		} else {
			table = b.header(root, expression)
		}
	}
	if err := parser.Error(); err != nil {
		problem := syntaxProblem(b.name, text, err)
		problem.Line += b.linesBefore
		b.problems = append(b.problems, problem)
	}
	return root
}

func (b *documentBuilder) lineOf(n *unstable.Node) int {
	return b.linesBefore + sort.SearchInts(b.newlines, int(n.Raw.Offset)) + 1
}

func (b *documentBuilder) fail(line int, key, message string) {
	if len(b.problems) < maxProblems {
		b.problems = append(b.problems, Problem{b.name, line, key, message})
	}
}

func (b *documentBuilder) add(table, child *node) *node {
	table.items = append(table.items, child)
	b.children[childKey{table, child.key}] = child
	return child
}

// descend follows a dotted key up to its last part, which it returns.
func (b *documentBuilder) descend(table *node, keys unstable.Iterator) (parent *node, key string, line int) {
	for depth := 0; keys.Next(); depth++ {
		key, line = string(keys.Node().Data), b.lineOf(keys.Node())
		if keys.IsLast() {
			break
		}
		child := b.children[childKey{table, key}]
		if child == nil {
			child = b.add(table, &node{kind: tableNode, key: key, line: line})
		}
		if child.kind == listNode && len(child.items) > 0 {
			child = child.items[len(child.items)-1]
		}
		if child.kind != tableNode || depth > maxNesting {
			b.fail(line, key, "this key cannot hold further keys")
			return &node{kind: tableNode}, key, line
		}
		table = child
	}
	return table, key, line
}

// header handles [table] and [[table]], and returns the table that it opens.
func (b *documentBuilder) header(root *node, expression *unstable.Node) *node {
	parent, key, line := b.descend(root, expression.Key())
	table, old := &node{kind: tableNode, key: key, line: line}, b.children[childKey{parent, key}]
	switch isArray := expression.Kind == unstable.ArrayTable; {
	case isArray && old == nil:
		b.add(parent, &node{kind: listNode, key: key, line: line, items: []*node{table}})
	case isArray && old.kind == listNode:
		old.items = append(old.items, table)
	case old == nil:
		b.add(parent, table)
	case !isArray && old.kind == tableNode && !b.headed[old]:
		table = old
	default:
		b.fail(line, key, "already defined on line "+strconv.Itoa(old.line)+
			"; a section that repeats takes double brackets every time")
	}
	b.headed[table] = true
	return table
}

func (b *documentBuilder) assign(table *node, pair *unstable.Node, depth int) {
	parent, key, line := b.descend(table, pair.Key())
	if old := b.children[childKey{parent, key}]; old != nil {
		b.fail(line, key, "already set on line "+strconv.Itoa(old.line))
		return
	}
	value := b.value(pair.Value(), line, depth)
	value.key = key
	if pieces := b.longLists[int(pair.Raw.Offset+pair.Raw.Length)]; pieces != nil {
		value.items = pieces
		for i := 0; i < len(pieces) && b.problems == nil; i++ {
			_, b.problems = parsePiece(b.name, key, pieces[i])
		}
	}
	b.add(parent, value)
}

func (b *documentBuilder) value(source *unstable.Node, line, depth int) *node {
	n := &node{line: line, text: string(source.Data)}
	if depth > maxNesting {
		b.fail(line, "", "the brackets nest too deeply")
		return n
	}
	switch source.Kind { //nolint:exhaustive // the other kinds are times, or are not values
	case unstable.Array:
		n.kind = listNode
		for items := source.Children(); items.Next(); {
			if item := items.Node(); item.Kind != unstable.Array {
				line = max(line, b.lineOf(item))
			}
			n.items = append(n.items, b.value(items.Node(), line, depth+1))
		}
	case unstable.InlineTable:
		n.kind = tableNode
		for items := source.Children(); items.Next(); {
			b.assign(n, items.Node(), depth+1)
		}
	case unstable.Bool:
		n.kind = boolNode
	case unstable.Integer, unstable.Float:
		n.kind = numberNode
		if whole, err := strconv.ParseInt(n.text, 0, 64); err == nil {
			n.text = strconv.FormatInt(whole, 10)
		}
	case unstable.String:
	default:
		b.fail(line, "", "a date or time of day has no place in a model; put text in quotes")
	}
	return n
}

// syntaxHints name the usual causes of a syntax error, by the look of its line.
var syntaxHints = []struct {
	pattern *regexp.Regexp
	hint    string
}{
	{regexp.MustCompile(`[“”„‘’]`), `use straight quotes ("), not curly ones`},
	{regexp.MustCompile("[\u00a0\u202f\u200b\ufeff]"), "the line has a non-breaking or invisible space; type it again"},
	{regexp.MustCompile(`=\s*[-+]?\d+,\d`), "write numbers with a decimal point and no thousands separator"},
	{regexp.MustCompile(`(?i)=\s*(true|false)\b`), "write true and false in lower case"},
	{regexp.MustCompile(`=\s*[-+]?\.\d|=\s*[-+]?\d+\.\s*$`), "a number needs a digit on both sides of its point"},
	{regexp.MustCompile(`;\s*$|^\s*(;|//|%)`), "a comment starts with #, and a line needs no semicolon"},
	{regexp.MustCompile(`=\s*"[^"]*\\`), "write paths with / or between single quotes"},
	{regexp.MustCompile(`^[^"]*=[^"#]*[\pL*/]`), `a word or a value with a unit goes in quotes, as in "20 ms"`},
	{regexp.MustCompile(`^[^=\["]*$`),
		"a model file is TOML, with lines such as key = value; a title needs a # before it"},
}

func syntaxProblem(name string, text []byte, err error) Problem {
	problem := Problem{File: name, Message: err.Error()}
	// The decoder turns the parser's error into a position.
	if located, ok := errors.AsType[*toml.DecodeError](toml.Unmarshal(text, &struct{}{})); ok {
		problem.Line, _ = located.Position()
	}
	lines := bytes.SplitN(text, []byte("\n"), problem.Line+1)
	if problem.Line < 1 || problem.Line > len(lines) {
		return problem
	}
	line := lines[problem.Line-1]
	for _, h := range syntaxHints {
		if len(line) > 0 && len(line) < maxExpression && h.pattern.Match(line) {
			shown := bytes.TrimSpace(line[:min(len(line), 80)])
			problem.Message = "cannot read " + strconv.Quote(string(shown)) + ": " + h.hint
			break
		}
	}
	return problem
}

package models

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/notes"
)

// origin is what a model remembers of its file. It does not change after Resolve.
type origin struct {
	file       *File
	settings   []string
	parameters []*parameter
	run        *node   // [run], with the settings
	leastDelay float64 // the min given to normal and lognormal delays that had none
	version    int     // the oldest that allows the way in which the file is written
	tables     map[tableKey]*sideTable
	notes      notes.List
}

// Notes returns what the user should be told about how the file was read. Like notes are given once, with a count.
func (m *Model) Notes() []string {
	if m.origin == nil {
		return nil
	}
	return m.origin.notes.Texts()
}

// Text returns a model file that parses to m again, provided that m is valid.
// It holds the settings that m was resolved with and no comments, and refers to
// side files by the names in [Model.SideFiles].
//
// A change to Name, Description or Run is written into the file as it was.
// After any other change, and for a model built in Go, the text has plain
// numbers, no parameters, and its tables and replayed spikes in place. Past
// about a million rows, such a text is over the size limit for reading.
func (m *Model) Text() string {
	var out strings.Builder
	if original := m.unchanged(); original != nil {
		writeDocument(&out, m.origin.document(m, original))
	} else {
		writeDocument(&out, m.plainDocument())
	}
	return out.String()
}

// SideFiles returns the files that [Model.Text] refers to, sorted by name.
func (m *Model) SideFiles() []SideFile {
	if m.origin == nil || len(m.origin.tables) == 0 || m.unchanged() == nil {
		return nil
	}
	var files []SideFile
	for id := range m.origin.tables {
		files = append(files, m.origin.sideFile(id))
	}
	slices.SortFunc(files, func(a, b SideFile) int { return strings.Compare(a.Name, b.Name) })
	return slices.Compact(files)
}

// SideFilePaths returns the paths, sorted, from which side files were read for m.
func (m *Model) SideFilePaths() []string {
	if m.origin == nil {
		return nil
	}
	var paths []string
	for _, table := range m.origin.tables {
		paths = append(paths, table.path)
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// sideFile returns the name under which Text refers to a table. If two different
// files have the same base name, the start of the checksum tells them apart.
func (o *origin) sideFile(id tableKey) SideFile {
	file := o.tables[id].SideFile
	for _, other := range o.tables {
		if file.Name != id.name && other.Name == file.Name && other.SHA256 != file.SHA256 {
			return SideFile{file.SHA256[:8] + "-" + file.Name, file.SHA256}
		}
	}
	return file
}

// unchanged returns the model as its file gives it, if m still has that network.
func (m *Model) unchanged() *Model {
	if m.origin == nil {
		return nil
	}
	for _, table := range m.origin.tables {
		if table.digest() != table.fingerprint {
			return nil
		}
	}
	original, err := m.origin.file.Resolve(m.origin.settings...)
	if err != nil || !reflect.DeepEqual(m.Populations, original.Populations) ||
		!reflect.DeepEqual(m.Projections, original.Projections) || !reflect.DeepEqual(m.Inputs, original.Inputs) {
		return nil
	}
	return original
}

// document returns the file's nodes, with the settings and with m's current name, description and run.
func (o *origin) document(m, original *Model) *node {
	doc := m.head(o.version)
	if len(o.parameters) > 0 {
		parameters := newTable("parameters")
		for _, p := range o.parameters {
			parameters.items = append(parameters.items, p.node)
		}
		doc.items = append(doc.items, parameters)
	}
	run, before := m.Run.node(), original.Run.node()
	for i, n := range run.items {
		// An entry that refers to a parameter must go on doing so.
		written, old := o.run.get(n.key), before.get(n.key)
		if written != nil && old != nil && old.text == n.text && n.key != "timing" && n.key != "closure" {
			if _, err := evaluate(written.text, nil); err != nil {
				run.items[i] = written
			}
		}
	}
	neurons := newTable("neuron")
	for _, n := range o.file.root.get("neuron").items {
		neurons.add(o.portable(n))
	}
	doc.items = append(doc.items, run, neurons)
	for _, key := range []string{"population", "projection", "input"} {
		sections := newList(key)
		for _, n := range o.file.root.get(key).list() {
			sections.items = append(sections.items, o.portable(n))
		}
		doc.items = append(doc.items, sections)
	}
	return doc
}

// portable returns a section that reads the same on another computer and with another
// step: side files lose an absolute path, and drawn delays state their min.
func (o *origin) portable(section *node) *node {
	for _, key := range []string{"edges", "spectrum", "table", "spikes"} {
		if n := section.get(key); n != nil && n.kind == textNode {
			section = section.with(newText(key, o.sideFile(tableKey{key, n.text}).Name))
		}
	}
	if modulation := section.get("modulation"); modulation != nil {
		section = section.with(o.portable(modulation))
	}
	if delay := section.get("delay"); delay != nil && o.leastDelay > 0 {
		section = section.with(o.withLeastDelay(delay))
	}
	return section
}

// withLeastDelay returns a delay, or a matrix of them, with the min that reading gave it.
func (o *origin) withLeastDelay(delay *node) *node {
	if delay.kind == listNode {
		matrix := newList(delay.key)
		for _, item := range delay.items {
			matrix.add(o.withLeastDelay(item))
		}
		return matrix
	}
	drawn := cmp.Or(delay.get("normal"), delay.get("lognormal")).list()
	if len(drawn) != 2 || delay.get("min") != nil {
		return delay
	}
	if sd, err := evaluate(drawn[1].text, nil); err == nil && sd.value == 0 {
		return delay
	}
	return delay.with(newQuantity("min", o.leastDelay, duration))
}

// with returns a copy of a table, which may be nil, with one entry set.
func (n *node) with(entry *node) *node {
	if n == nil {
		return newTable("", entry)
	}
	changed := *n
	changed.items = slices.Clone(n.items)
	if i := slices.Index(n.items, n.get(entry.key)); i >= 0 {
		changed.items[i] = entry
	} else {
		changed.items = append(changed.items, entry)
	}
	return &changed
}

func newTable(key string, items ...*node) *node {
	return &node{kind: tableNode, key: key, items: items}
}
func newList(key string, items ...*node) *node { return &node{kind: listNode, key: key, items: items} }
func newText(key, value string) *node          { return &node{key: key, text: value} }

func newInteger(key string, n int64) *node {
	return &node{kind: numberNode, key: key, text: strconv.FormatInt(n, 10)}
}

func newQuantity(key string, x float64, dim dimension) *node {
	n := newText(key, amount{x, dim}.String())
	if dim == number && !math.IsNaN(x) && !math.IsInf(x, 0) {
		n.kind = numberNode
	}
	return n
}

// head returns the top of a document, with the oldest version from least up that holds m.
func (m *Model) head(least int) *node {
	doc := newTable("", newInteger("version", int64(max(least, m.version()))), newText("name", m.Name))
	if m.Description != "" {
		doc.items = append(doc.items, newText("description", m.Description))
	}
	return doc
}

func (r *Run) node() *node {
	n := newTable("run", newQuantity("duration", r.Duration, duration), newQuantity("warmup", r.Warmup, duration),
		newQuantity("step", r.Step, duration), newText("timing", string(r.Timing)))
	if r.Realizations != 0 {
		n.items = append(n.items, newInteger("realizations", int64(r.Realizations)))
	}
	if r.Closure != "" {
		n.items = append(n.items, newText("closure", r.Closure))
	}
	return n
}

// writeDocument writes a model file's top table, whose scalars come first.
func writeDocument(out *strings.Builder, doc *node) {
	section := func(header string, n *node) {
		out.WriteString("\n" + header + "\n")
		for _, item := range n.items {
			writeEntry(out, item)
			out.WriteByte('\n')
		}
	}
	for _, n := range doc.items {
		switch key := strings.ToLower(n.key); {
		case key == "neuron":
			for _, item := range n.items {
				section("[neuron."+quoteKey(item.key)+"]", item)
			}
		case n.kind == tableNode:
			section("["+key+"]", n)
		case n.kind == listNode:
			for _, item := range n.items {
				section("[["+key+"]]", item)
			}
		default:
			writeEntry(out, n)
			out.WriteByte('\n')
		}
	}
}

func writeEntry(out *strings.Builder, n *node) {
	out.WriteString(quoteKey(n.key) + " = ")
	writeValue(out, n)
}

func writeValue(out *strings.Builder, n *node) {
	switch n.kind {
	case textNode:
		out.WriteString(quote(n.text))
	case listNode:
		out.WriteByte('[')
		i := 0
		for item := range n.all() {
			if i > 0 {
				out.WriteByte(',')
			}
			if item.kind == listNode || i > 0 && i%8 == 0 {
				out.WriteString("\n  ")
			} else if i > 0 {
				out.WriteByte(' ')
			}
			writeValue(out, item)
			i++
		}
		out.WriteByte(']')
	case tableNode:
		out.WriteString("{ ")
		for i, item := range n.items {
			if i > 0 {
				out.WriteString(", ")
			}
			writeEntry(out, item)
		}
		out.WriteString(" }")
	case numberNode, boolNode, pieceNode:
		out.WriteString(n.text)
	}
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func quoteKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return quote(key)
}

// quote writes a TOML basic string, whose escapes differ from Go's.
func quote(s string) string {
	var out strings.Builder
	out.WriteByte('"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			out.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&out, `\u%04X`, r)
		default:
			out.WriteRune(r)
		}
	}
	return out.String() + `"`
}

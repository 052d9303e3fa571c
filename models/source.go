package models

import (
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Source returns the file that m was read from, with its comments and its layout, and with the settings written
// into it. The paths of side files are changed to hold for a file in the folder dir. Unlike [Model.Text], it
// knows of no change that was made to m in Go.
func (m *Model) Source(dir string) (string, error) {
	if m.origin == nil {
		return "", errors.New("this model was not read from a file")
	}
	o := m.origin
	w := rewriter{origin: o, dir: dir, text: []byte(o.file.text), pending: map[string]*node{}}
	for _, p := range o.parameters {
		if p.setting {
			w.pending["parameters."+p.node.key] = p.node
		}
	}
	for _, key := range runKeys {
		if n := o.run.get(key); n != nil && n.line == fromSetting {
			w.pending["run."+key] = n
		}
	}
	return w.rewrite()
}

// rewriter copies a model file, and replaces some of its values on the way.
type rewriter struct {
	*origin
	dir     string
	text    []byte
	pending map[string]*node // the settings, by their dotted key
	edits   []edit

	// addToRun puts an entry into [run], in the way in which the file writes that table.
	addToRun func(entry string) edit
}

// edit replaces the text between two offsets.
type edit struct {
	from, to int
	text     string
}

func (w *rewriter) rewrite() (string, error) {
	newline := "\n"
	if strings.Contains(string(w.text), "\r\n") {
		newline = "\r\n"
	}
	w.addToRun = func(entry string) edit { return edit{text: "run." + entry + newline} }
	var parser unstable.Parser
	parser.Reset(w.text)
	for table := ""; parser.NextExpression(); {
		e := parser.Expression()
		if e.Kind == unstable.KeyValue {
			w.visit(table, e)
			continue
		}
		var end int
		if table, end = dottedKey("", e.Key()); table == "run" {
			end += len(restOfLine.Find(w.text[end:]))
			w.addToRun = func(entry string) edit { return edit{end, end, newline + entry} }
		}
	}
	for _, key := range runKeys {
		if n := w.pending["run."+key]; n != nil {
			w.edits = append(w.edits, w.addToRun(key+" = "+settingText(n)))
		}
	}
	slices.SortStableFunc(w.edits, func(a, b edit) int { return a.from - b.from })
	var out strings.Builder
	copied := 0
	for _, e := range w.edits {
		out.Write(w.text[copied:e.from])
		out.WriteString(e.text)
		copied = e.to
	}
	out.Write(w.text[copied:])
	return out.String(), parser.Error()
}

var (
	restOfLine  = regexp.MustCompile(`^[^\r\n]*`)
	equalsSign  = regexp.MustCompile(`^[ \t]*=[ \t]*`)
	plainNumber = regexp.MustCompile(`^-?(0|[1-9]\d{0,15})(\.\d+)?$`)
)

// dottedKey returns a key within its table, and the offset at which it ends. Only parameters have a letter case.
func dottedKey(table string, parts unstable.Iterator) (key string, end int) {
	for key = table; parts.Next(); {
		part := parts.Node()
		name := string(part.Data)
		if key != "parameters" {
			name = strings.ToLower(name)
		}
		key, end = strings.TrimPrefix(key+"."+name, "."), int(part.Raw.Offset+part.Raw.Length)
	}
	return key, end
}

func (w *rewriter) visit(table string, pair *unstable.Node) {
	key, start := dottedKey(table, pair.Key())
	start += len(equalsSign.Find(w.text[start:]))
	value, end := pair.Value(), int(pair.Raw.Offset+pair.Raw.Length)
	if n := w.pending[key]; n != nil {
		w.edits = append(w.edits, edit{start, end, settingText(n)})
		delete(w.pending, key)
		return
	}
	if key == "run" && value.Kind == unstable.InlineTable {
		w.addToRun = func(entry string) edit { return edit{start + 1, start + 1, " " + entry + ","} }
	}
	side := w.tables[tableKey{key[strings.LastIndex(key, ".")+1:], string(value.Data)}]
	if side != nil && value.Kind == unstable.String && !filepath.IsAbs(string(value.Data)) {
		w.edits = append(w.edits, edit{start, end, quote(pathFrom(w.dir, side.path))})
	}
	w.descend(key, value)
}

func (w *rewriter) descend(key string, value *unstable.Node) {
	for items := value.Children(); items.Next(); {
		if item := items.Node(); item.Kind == unstable.KeyValue {
			w.visit(key, item)
		} else {
			w.descend(key, item)
		}
	}
}

func settingText(n *node) string {
	if plainNumber.MatchString(n.text) {
		return n.text
	}
	return quote(n.text)
}

// pathFrom returns the way from a folder to a file: relative if the file lies within the folder, and else absolute.
func pathFrom(dir, file string) string {
	dir, _ = filepath.Abs(dir)
	file, _ = filepath.Abs(file)
	if relative, err := filepath.Rel(dir, file); err == nil && filepath.IsLocal(relative) {
		file = relative
	}
	return filepath.ToSlash(file)
}

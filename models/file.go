package models

import (
	"embed"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/spikefield/spikefield/internal/suggest"
	"github.com/spikefield/spikefield/internal/textfile"
)

// Limits, far above real use, that let absurd input fail quickly.
const (
	maxFileBytes    = 64 << 20
	maxNesting      = 8
	maxProblems     = 100
	maxParameters   = 10_000
	maxPopulations  = 4096
	maxParts        = 256 // receptors of a neuron, and as many entries of its adaptation
	maxNeurons      = 2_000_000_000
	maxProjections  = 1_000_000 // and as many inputs
	maxEdges        = 200_000_000
	maxTableRows    = 10_000_000
	maxSynapses     = 1e15 // of one projection
	maxSteps        = 1e13
	maxRealizations = 1_000_000
)

//go:embed builtin/*.toml
var builtinFiles embed.FS

// Builtins returns the names of the built-in models.
func Builtins() []string {
	return []string{
		"glm-exp", "glm-erf", "glm-erf-ou", "lif-balanced", "lif-gp", "microcircuit", "microcircuit-pd14",
		"microcircuit-thalamus", "brunel", "brunel-hakim", "ostojic", "cuba", "coba", "adex", "adapting", "gif",
	}
}

// BuiltinText returns the model file of a built-in model, with its comments.
func BuiltinText(name string) (string, error) {
	if !slices.Contains(Builtins(), name) {
		return "", fileError("", 0, "no built-in model is called %q; %s", name, suggest.Hint(name, Builtins()))
	}
	text, err := builtinFiles.ReadFile("builtin/" + name + ".toml")
	return string(text), err
}

// File is a parsed model file, from which [File.Resolve] makes models. It is
// safe for concurrent use.
type File struct {
	name string // for messages
	dir  string // where side files are
	root *node
	text string // for [Model.Source]

	mu     sync.Mutex
	tables map[tableKey]*sideTable
}

// Load reads a built-in model or a model file. See [File.Resolve] for the settings.
func Load(nameOrPath string, settings ...string) (*Model, error) {
	f, err := Open(nameOrPath)
	if err != nil {
		return nil, err
	}
	return f.Resolve(settings...)
}

// Open parses a built-in model or a model file. A built-in name wins over a
// file of that name, which "./" before it reaches.
func Open(nameOrPath string) (*File, error) {
	if text, err := BuiltinText(nameOrPath); err == nil {
		return Parse(nameOrPath, text, "")
	}
	in, err := openFile(nameOrPath)
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(nameOrPath, `/\.`) {
		return nil, fileError("", 0, "%q is neither a file nor a built-in model; %s", nameOrPath,
			suggest.Hint(nameOrPath, Builtins()))
	} else if err != nil {
		return nil, fileError(nameOrPath, 0, "%v", err)
	}
	defer in.Close()
	return parse(nameOrPath, in, filepath.Dir(nameOrPath))
}

// Parse parses the text of a model file. The name stands in messages, and side
// files are looked for in dir.
func Parse(name, text, dir string) (*File, error) {
	return parse(name, strings.NewReader(text), dir)
}

func parse(name string, in io.Reader, dir string) (*File, error) {
	data, err := textfile.ReadAll(in, name, maxFileBytes)
	if err != nil {
		return nil, &Error{[]Problem{problemOf(err)}}
	}
	text := string(data)
	root, err := parseDocument(name, text)
	if err != nil {
		return nil, err
	}
	if err := checkVersion(name, root.get("version")); err != nil {
		return nil, err
	}
	return &File{name: name, dir: dir, root: root, text: text, tables: map[tableKey]*sideTable{}}, nil
}

// openFile opens a file for reading. Its errors leave the path to the caller.
func openFile(path string) (*os.File, error) {
	in, err := os.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, err
	}
	if info, err := in.Stat(); err == nil && info.IsDir() {
		in.Close()
		return nil, errors.New("this is a folder, not a file")
	}
	return in, nil
}

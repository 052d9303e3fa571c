// Package layout tests which package may import which.
package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/spikefield/spikefield/"

// allowed lists what a folder may import beside the packages under internal.
// Folders that are not listed, nor lie in an internal folder of one that is,
// may import anything.
var allowed = map[string][]string{
	"internal":   {},
	"models":     {"sim/spikes"}, // to read the file of a replay
	"sim/spikes": {},
	"sim":        {"models", "sim/spikes"},
	"theory":     {"models"},
	"compare":    {"models", "theory", "sim/spikes", "compare/internal/estimate", "compare/internal/course"},

	"compare/internal/estimate": {"sim/spikes"},
}

// confined lists the only folders that may import a module that upstream has left.
var confined = map[string][]string{
	"golang.org/x/exp/rand":   {"internal/random"},
	"github.com/apache/arrow": {"sim/spikes", "internal/table"},
}

// theoryLayers lists the layers of the theory from the lowest up. Each may import only those before it.
var theoryLayers = []string{
	"theory/internal/lag", "theory/internal/linear", "theory/internal/listed", "theory/internal/field",
	"theory/internal/closure", "theory/internal/ensemble", "theory/internal/solve", "theory/internal/response",
	"theory/internal/twotime", "theory",
}

// owner returns the entry of allowed that a folder falls under, if any.
func owner(folder string) string {
	if strings.HasPrefix(folder, "internal/") {
		return "internal"
	}
	if parent, _, _ := strings.Cut(folder, "/internal/"); parent != "compare" {
		return parent
	}
	return folder
}

func TestImports(t *testing.T) {
	root, checked := os.DirFS("../.."), 0
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		folder := path.Dir(name)
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			for prefix, folders := range confined {
				if strings.HasPrefix(imported, prefix) && !slices.Contains(folders, folder) {
					t.Errorf("%s imports %s, which is confined to %v", name, imported, folders)
				}
			}
			ours, isOurs := strings.CutPrefix(imported, module)
			if isOurs && owner(folder) == "theory" && owner(ours) == "theory" {
				if below := slices.Index(theoryLayers, ours); below < 0 || below >= slices.Index(theoryLayers, folder) {
					t.Errorf("%s imports %s, which is no lower layer of the theory", name, ours)
				}
			}
			if list, limited := allowed[owner(folder)]; isOurs && limited {
				checked++
				if owner(ours) != "internal" && owner(ours) != owner(folder) && !slices.Contains(list, ours) {
					t.Errorf("%s imports %s", name, ours)
				}
			}
		}
		return nil
	})
	if err != nil || checked < 20 {
		t.Errorf("%d imports were checked, and the error is %v", checked, err)
	}
}

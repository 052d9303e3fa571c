package models

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// tablesOfKinds are the only files that may tell one kind of neuron from another.
var tablesOfKinds = []string{
	"sim/internal/grid/kinds.go", "sim/internal/exact/kinds.go", "theory/internal/closure/kinds.go",
}

func parseSource(t *testing.T, files *token.FileSet, name string, source any) *ast.File {
	t.Helper()
	file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// kindConstants returns the names of the constants of type NeuronKind.
func kindConstants(t *testing.T) (names []string) {
	ast.Inspect(parseSource(t, token.NewFileSet(), "neuron.go", nil), func(n ast.Node) bool {
		if spec, ok := n.(*ast.ValueSpec); ok && lastName(spec.Type) == "NeuronKind" {
			names = append(names, spec.Names[0].Name)
		}
		return true
	})
	if len(names) != len(descriptions) {
		t.Fatalf("there are %d descriptions for the kinds %v", len(descriptions), names)
	}
	return names
}

// lastName returns c for c and for a.b.c, and "" for any other expression.
func lastName(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return e.Sel.Name
	}
	return ""
}

// branchesOnKinds returns where a file compares a kind of neuron, switches on one, or lists some.
func branchesOnKinds(file *ast.File, constants []string) (places []token.Pos) {
	isField := func(e ast.Expr) bool {
		s, ok := e.(*ast.SelectorExpr)
		return ok && strings.EqualFold(lastName(s.X), "neuron") && s.Sel.Name == "Kind"
	}
	isKind := func(e ast.Expr) bool {
		if s, ok := e.(*ast.SelectorExpr); ok {
			return lastName(s.X) == "models" && slices.Contains(constants, s.Sel.Name) || isField(s)
		}
		return file.Name.Name == "models" && slices.Contains(constants, lastName(e))
	}
	ast.Inspect(file, func(n ast.Node) bool {
		var operands []ast.Expr
		switch n := n.(type) {
		case *ast.BinaryExpr:
			if !isField(n.X) || !isField(n.Y) { // whether two neurons are alike singles out no kind
				operands = []ast.Expr{n.X, n.Y}
			}
		case *ast.SwitchStmt:
			operands = []ast.Expr{n.Tag}
		case *ast.CaseClause:
			operands = n.List
		case *ast.CompositeLit:
			operands = n.Elts
		case *ast.KeyValueExpr:
			operands = []ast.Expr{n.Key}
		}
		if slices.ContainsFunc(operands, isKind) {
			places = append(places, n.Pos())
		}
		return true
	})
	return places
}

func TestOnlyTheTablesTellKindsApart(t *testing.T) {
	constants, files, tables := kindConstants(t), token.NewFileSet(), 0
	err := fs.WalkDir(os.DirFS(".."), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		places := branchesOnKinds(parseSource(t, files, "../"+name, nil), constants)
		if slices.Contains(tablesOfKinds, name) && len(places) > 0 {
			tables++
			return nil
		}
		for _, place := range places {
			t.Errorf("%s:%d branches on a kind of neuron; ask for a trait with Neuron.Has",
				name, files.Position(place).Line)
		}
		return nil
	})
	if err != nil || tables != len(tablesOfKinds) {
		t.Errorf("%d of the tables were found, and the error is %v", tables, err)
	}
}

func TestBranchesOnKindsAreFound(t *testing.T) {
	for statement, want := range map[string]int{
		`_ = n.Kind != models.LIF`:                 1,
		`_ = p.Neuron.Kind == "lif"`:               1,
		`switch p.Neuron.Kind {}`:                  1,
		`switch k { case models.GLMExp: }`:         1,
		`_ = []models.NeuronKind{models.GLMErf}`:   1,
		`_ = map[any]int{models.PoissonSource: 1}`: 1,
		`_ = models.Neuron{Kind: models.LIF}`:      0,
		`_ = input.Kind == models.Poisson`:         0,
		`_ = a.Neuron.Kind == b.Neuron.Kind`:       0,
	} {
		file := parseSource(t, token.NewFileSet(), "", "package p; func f() { "+statement+" }")
		if got := len(branchesOnKinds(file, kindConstants(t))); got != want {
			t.Errorf("%s has %d branches, want %d", statement, got, want)
		}
	}
}

func TestEveryDescriptionIsComplete(t *testing.T) {
	for _, d := range descriptions {
		if d.word == "" || d.read == nil || d.check == nil || d.write == nil ||
			d.version == nil || d.highRate == nil {
			t.Errorf("the description of %q leaves a field out", d.kind)
		}
		if n := (Neuron{Kind: d.kind}); n.Has(FiresAtThreshold) == n.Has(FiresByIntensity) {
			t.Errorf("%q must fire either at a threshold or by an intensity", d.kind)
		}
	}
}

func TestTauSIsShortForReceptors(t *testing.T) {
	for _, c := range []struct {
		neuron     Neuron
		want       Receptors
		inhibition int
	}{
		{Neuron{Kind: LIF}, Receptors{{}}, 0},
		{Neuron{Kind: LIF, TauS: 5}, Receptors{{Tau: 5}}, 0},
		{Neuron{Kind: LIF, TauS: 5, TauSInhibitory: 5}, Receptors{{Tau: 5}}, 0},
		{Neuron{Kind: LIF, TauS: 5, TauSInhibitory: 2}, Receptors{{Tau: 5}, {Tau: 2}}, 1},
		{Neuron{Kind: GLMExp}, Receptors{{}}, 0},
		{Neuron{Kind: GLMExp, TauS: 5, TauSInhibitory: 2}, Receptors{{Tau: 5}, {Tau: 2}}, 1},
	} {
		got, route := c.neuron.Receptors(), c.neuron.Route()
		if !slices.Equal(got, c.want) || route.Of(1) != 0 || route.Of(-1) != c.inhibition {
			t.Errorf("%+v has the receptors %v and the route %v", c.neuron, got, route)
		}
		if k := c.neuron.Kinetics(); k != (Kinetics{c.want[0].Tau, c.want[c.inhibition].Tau}) {
			t.Errorf("%+v has the kinetics %v", c.neuron, k)
		}
	}
}

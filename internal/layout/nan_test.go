package layout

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

// Every comparison with NaN is false. So a test that fails "if math.Abs(got-want) > tolerance" passes when the code
// returns NaN, and must fail "if !(math.Abs(got-want) <= tolerance)" instead.
func TestNoCheckPassesOnNaN(t *testing.T) {
	files, checked := token.NewFileSet(), 0
	err := fs.WalkDir(os.DirFS("../.."), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, "_test.go") || strings.HasPrefix(name, ".") {
			return err
		}
		file, err := parser.ParseFile(files, "../../"+name, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		checked++
		for _, at := range blindChecks(file) {
			t.Errorf("%s:%d: this check passes on NaN: write !(distance <= tolerance)", name, files.Position(at).Line)
		}
		return nil
	})
	if err != nil || checked < 50 {
		t.Errorf("%d files were checked, and the error is %v", checked, err)
	}
}

func TestBlindChecksAreFound(t *testing.T) {
	for code, want := range map[string]int{
		`if math.Abs(a-b) > tol { t.Error() }`:                           1,
		`if ok && tol <= cmplx.Abs(a)/b { t.Fatalf("") }`:                1,
		`if d := math.Abs(a - b); d >= tol || n != 1 { t.Error() }`:      1,
		`worst = max(worst, math.Abs(a)); if worst > tol { t.Error() }`:  1,
		`if !(math.Abs(a) <= tol) || math.Hypot(a, b) > 1 { t.Error() }`: 1,
		`switch { case floats.Distance(a, b, 2) > tol: t.Error() }`:      1,
		`if math.Abs(a-b) < gap { t.Error() }`:                           1,
		`if math.Abs(a) > tol { return fmt.Errorf("") }`:                 1,
		`if !(math.Abs(a-b) <= tol && math.Abs(c) < tol) { t.Error() }`:  0,
		`if !(math.Abs(a-b) > gap) { t.Error() }`:                        0,
		`if math.Abs(a) > large && !(math.Abs(a/b-1) < 1) { t.Error() }`: 1,
		`if math.Abs(a) > math.Abs(b) { b = a }`:                         0,
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func f() {"+code+"}", 0)
		if err != nil {
			t.Fatal(err)
		}
		if got := len(blindChecks(file)); got != want {
			t.Errorf("%s has %d blind checks, want %d", code, got, want)
		}
	}
}

// blindChecks returns the places where a test fails only if a comparison with a distance is true.
func blindChecks(file *ast.File) (found []token.Pos) {
	distances := map[string]bool{} // the variables of this function that hold one
	isDistance := func(e ast.Expr) bool {
		return contains(e, func(n ast.Node) bool {
			name, _ := n.(*ast.Ident)
			return calls(n, "Abs", "Hypot", "Distance") || name != nil && distances[name.Name]
		})
	}
	var check func(condition ast.Expr, negated bool)
	check = func(condition ast.Expr, negated bool) {
		switch e := ast.Unparen(condition).(type) {
		case *ast.UnaryExpr:
			check(e.X, !negated)
		case *ast.BinaryExpr:
			if e.Op == token.LAND || e.Op == token.LOR {
				check(e.X, negated)
				check(e.Y, negated)
			} else if slices.Contains([]token.Token{token.GTR, token.GEQ, token.LSS, token.LEQ}, e.Op) && !negated &&
				isDistance(e) {
				found = append(found, e.Pos())
			}
		}
	}
	assign := func(n ast.Node) {
		if a, ok := n.(*ast.AssignStmt); ok && len(a.Lhs) == len(a.Rhs) {
			for i, left := range a.Lhs {
				if name, ok := left.(*ast.Ident); ok {
					distances[name.Name] = isDistance(a.Rhs[i]) || a.Tok != token.DEFINE && distances[name.Name]
				}
			}
		}
	}
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncDecl:
			clear(distances)
		case *ast.AssignStmt:
			assign(n)
		case *ast.IfStmt:
			if assign(n.Init); fails(n.Body.List) {
				check(n.Cond, false)
			}
		case *ast.CaseClause:
			for i := 0; i < len(n.List) && fails(n.Body); i++ {
				check(n.List[i], false)
			}
		}
		return true
	})
	return found
}

// fails reports whether one of the statements itself reports a failure.
func fails(statements []ast.Stmt) bool {
	return slices.ContainsFunc(statements, func(s ast.Stmt) bool {
		return contains(s, func(n ast.Node) bool { return calls(n, "Error", "Errorf", "Fatal", "Fatalf") })
	})
}

// contains searches a node, but not the blocks within it.
func contains(root ast.Node, match func(ast.Node) bool) (found bool) {
	ast.Inspect(root, func(n ast.Node) bool {
		_, isBlock := n.(*ast.BlockStmt)
		found = found || match(n)
		return !found && !isBlock
	})
	return found
}

func calls(n ast.Node, names ...string) bool {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return false
	}
	function, ok := call.Fun.(*ast.SelectorExpr)
	return ok && slices.Contains(names, function.Sel.Name)
}

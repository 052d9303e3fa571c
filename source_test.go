package spikefield

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheChecksumHasAllCodeAndNoTest(t *testing.T) {
	disk, checked := os.DirFS("."), 0
	for _, top := range []string{"cmd", "compare", "internal", "models", "sim", "theory"} {
		err := fs.WalkDir(disk, top, func(name string, _ fs.DirEntry, err error) error {
			if _, notModule := fs.Stat(disk, name+"/go.mod"); notModule == nil || path.Base(name) == "testdata" {
				return fs.SkipDir
			}
			if slices.Contains([]string{".go", ".s"}, path.Ext(name)) && !strings.HasSuffix(name, "_test.go") {
				checked++
				if _, err := fs.Stat(source, name); err != nil {
					t.Errorf("the patterns in source.go miss %s: rename it, or add a line for its depth", name)
				}
			} else if _, err := fs.ReadFile(source, name); err == nil {
				t.Errorf("%s is embedded, and is no part of the program", name)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if checked < 100 {
		t.Errorf("only %d files were found", checked)
	}
}

func TestTheChecksumFollowsTheCodeAlone(t *testing.T) {
	of := func(code string) string { return checksum(fstest.MapFS{"sim/a.go": {Data: []byte(code)}}) }
	if of("x = 1\n") == of("x = 2\n") {
		t.Error("other code has the same checksum")
	}
	if of("x = 1\n") != of("x = 1\r\n") {
		t.Error("line ends change the checksum")
	}
}

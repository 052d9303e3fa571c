package atomicfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func want(t *testing.T, err error, path, content string, files int) {
	t.Helper()
	got, _ := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if err != nil || string(got) != content || len(entries) != files {
		t.Errorf("got %.20q among %v (%v), want %.20q among %d files", got, entries, err, content, files)
	}
}

func TestOldFileStaysUntilTheNewOneIsWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a"+strings.Repeat("é", 120))
	want(t, WriteFile(path, []byte("old")), path, "old", 1)
	long, failure := bytes.Repeat([]byte("new"), writeBackBytes), errors.New("failure")
	err := Write(path, func(w io.Writer) error {
		_, err := w.Write(long)
		want(t, err, path, "old", 2)
		return failure
	})
	if !errors.Is(err, failure) {
		t.Error(err)
	}
	want(t, nil, path, "old", 1)
	want(t, WriteFile(path, long), path, string(long), 1)
}

func TestLinksPermissionsAndDevicesSurvive(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix files")
	}
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	want(t, errors.Join(os.WriteFile(target, nil, 0o600), os.Symlink(target, link), WriteFile(link, []byte("new"))),
		target, "new", 2)
	if info, _ := os.Stat(target); info.Mode().Perm() != 0o600 {
		t.Errorf("the mode is now %v", info.Mode())
	}
	f, err := Create(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Abort()
	if f.target != "" {
		t.Error("a device would be replaced")
	}
}

func TestErrorsNameTheUsersFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "missing", "a")
	if err := WriteFile(path, nil); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path+":") {
		t.Errorf("got %v", err)
	}
}

func TestAProtectedFileStaysAndSoDoesTheNewOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a")
	if err := os.WriteFile(path, []byte("old"), 0o444); err != nil {
		t.Fatal(err)
	}
	if err := WriteFile(path, []byte("old")); err != nil {
		t.Errorf("the same bytes are in the way: %v", err)
	}
	err := WriteFile(path, []byte("new"))
	hidden, _ := filepath.Glob(filepath.Join(filepath.Dir(path), ".a.*"))
	if err == nil || len(hidden) != 1 || !strings.Contains(err.Error(), hidden[0]) {
		t.Fatalf("got %v, and the files %v", err, hidden)
	}
	for file, want := range map[string]string{path: "old", hidden[0]: "new"} {
		if got, _ := os.ReadFile(file); string(got) != want {
			t.Errorf("%s holds %q", file, got)
		}
	}
}

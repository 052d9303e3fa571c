// Package spikefield identifies the source code of the module. The work is done by the packages below it: start with
// models, sim, theory and compare.
package spikefield

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"fmt"
	"io/fs"
	"strings"
	"sync"
)

// source holds the code that computes results, and the list of its libraries. A test checks that no folder is missing.
//
//go:embed go.mod internal/*/*.go internal/*/*.s models/*.go
//go:embed compare/*.go compare/*/*.go compare/*/*/*.go theory/*.go theory/*/*/*.go
//go:embed sim/*.go sim/*/*.go sim/*/*/*.go sim/*/*/*/*.go
var source embed.FS

// SourceSHA256 returns a checksum of the source code that computes results. Stored work is reused only by a program
// with the same checksum. It does not depend on the machine, on how the program was built, or on tests and docs.
func SourceSHA256() string { return sourceSHA256() }

var sourceSHA256 = sync.OnceValue(func() string { return checksum(source) })

func checksum(files fs.FS) string {
	hash := sha256.New()
	// Embedded files are always readable, and come in the order of their names.
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() && !strings.HasSuffix(name, "_test.go") {
			text, _ := fs.ReadFile(files, name)
			text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) // as Git may write it on Windows
			fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		}
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil))
}

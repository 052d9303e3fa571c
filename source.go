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
	"sync"
)

// source holds the program's code without its tests, and the list of its libraries.
//
// A pattern cannot say "except _test.go", so each line spells the other names: those that do not end in "st", that have
// no underscore before their last four letters, or that have only four. There is a line for each depth, and [cimst]
// stands for cmd, compare, internal, models, sim and theory. The folders below internal/kernel are another module.
// A new file or package needs no entry here, and a test fails if one is missed all the same.
//
//go:embed go.mod internal/*/*.s
//go:embed [cimst]*/*[^t].go [cimst]*/*[^s]t.go [cimst]*/*[^_]????.go [cimst]*/????.go
//go:embed [cimst]*/*/*[^t].go [cimst]*/*/*[^s]t.go [cimst]*/*/*[^_]????.go [cimst]*/*/????.go
//go:embed [cimst]*/[^k]*/*/*[^t].go [cimst]*/[^k]*/*/*[^s]t.go [cimst]*/[^k]*/*/*[^_]????.go [cimst]*/[^k]*/*/????.go
//go:embed [cimst]*/*/*/*/*[^t].go [cimst]*/*/*/*/*[^s]t.go [cimst]*/*/*/*/*[^_]????.go [cimst]*/*/*/*/????.go
var source embed.FS

// SourceSHA256 returns a checksum of the program's source code. Stored work is reused only by a program
// with the same checksum. It does not depend on the machine, on how the program was built, or on tests and docs.
func SourceSHA256() string { return sourceSHA256() }

var sourceSHA256 = sync.OnceValue(func() string { return checksum(source) })

func checksum(files fs.FS) string {
	hash := sha256.New()
	// Embedded files are always readable, and come in the order of their names.
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() {
			text, _ := fs.ReadFile(files, name)
			text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) // as Git may write it on Windows
			fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		}
		return nil
	})
	return hex.EncodeToString(hash.Sum(nil))
}

//go:build !windows

package hugemem

import (
	"cmp"
	"os"
)

// TemporaryFile returns a file for data that should not take memory. It is gone once it is closed or the process dies.
func TemporaryFile() (*os.File, error) {
	file, err := os.CreateTemp(cmp.Or(os.Getenv("TMPDIR"), "/var/tmp"), "spikefield-") // /tmp often lies in memory
	if err != nil && os.Getenv("TMPDIR") == "" {
		file, err = os.CreateTemp("", "spikefield-")
	}
	if err == nil {
		_ = os.Remove(file.Name()) // at worst a file is left among the temporary ones
	}
	return file, err
}

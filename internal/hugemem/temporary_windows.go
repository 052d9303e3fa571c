package hugemem

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// TemporaryFile returns a file for data that should not take memory. It is gone once it is closed or the process dies.
func TemporaryFile() (*os.File, error) {
	const flags = os.O_RDWR | os.O_CREATE | os.O_EXCL | windows.O_FILE_FLAG_DELETE_ON_CLOSE
	return os.OpenFile(filepath.Join(os.TempDir(), "spikefield-"+rand.Text()), flags, 0o600)
}

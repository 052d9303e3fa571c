package figures

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/gob"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spikefield/spikefield"
	"github.com/spikefield/spikefield/internal/atomicfile"
)

// cached returns what compute returned for the same key, in this run or an
// earlier one of a program with the same source code. The key must hold all else
// that the result depends on. An entry that cannot be read is computed again.
func cached[T any](dir string, key []any, compute func() (T, error)) (T, error) {
	var value T
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %T %#v", spikefield.SourceSHA256(), value, key))
	path := filepath.Join(dir, fmt.Sprintf("%x.gob.gz", sum[:16]))
	if readEntry(path, &value) == nil {
		return value, nil
	}
	value, err := compute()
	if err != nil {
		return value, err
	}
	return value, atomicfile.Write(path, func(w io.Writer) error {
		packer := gzip.NewWriter(w)
		if err := gob.NewEncoder(packer).Encode(value); err != nil {
			return err
		}
		return packer.Close()
	})
}

func readEntry(path string, value any) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	unpacker, err := gzip.NewReader(file)
	if err != nil {
		return err
	}
	data, err := io.ReadAll(unpacker) // to the end, where the checksum is tested
	if err != nil {
		return err
	}
	return gob.NewDecoder(bytes.NewReader(data)).Decode(value)
}

package atomicfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
)

// Protected reports whether path is a regular file that may not be written. Its permission bits count even for
// root, whom the system would let pass.
func Protected(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	if info.Mode()&0o200 == 0 {
		return true
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err == nil {
		_ = file.Close()
	}
	return errors.Is(err, fs.ErrPermission)
}

// Same reports whether two regular files hold the same bytes.
func Same(a, b string) bool {
	var files [2]*os.File
	var sizes [2]int64
	for i, path := range []string{a, b} {
		info, err := os.Stat(path)
		if err != nil || !info.Mode().IsRegular() {
			return false
		}
		if files[i], err = os.Open(path); err != nil {
			return false
		}
		defer files[i].Close()
		sizes[i] = info.Size()
	}
	const piece = 1 << 16
	x, y := make([]byte, piece), make([]byte, piece)
	for left := sizes[0]; left > 0 && sizes[0] == sizes[1]; left -= piece {
		n := min(left, piece)
		_, errX := io.ReadFull(files[0], x[:n])
		_, errY := io.ReadFull(files[1], y[:n])
		if errX != nil || errY != nil || !bytes.Equal(x[:n], y[:n]) {
			return false
		}
	}
	return sizes[0] == sizes[1]
}

package slurm

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/atomicfile"
)

// writeUnits stores a list of units of work, one on a line, and returns its path. The name depends on the list, so
// that a later submission cannot change what the tasks of an earlier one share out.
func writeUnits(dir string, units []int) (string, error) {
	var text []byte
	for _, unit := range units {
		text = fmt.Appendln(text, unit)
	}
	sum := sha256.Sum256(text)
	path := filepath.Join(dir, fmt.Sprintf("units-%x.txt", sum[:6]))
	return path, atomicfile.WriteFile(path, text)
}

// ReadUnits reads the list that a task is given with --units.
func ReadUnits(path string) ([]int, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	units := []int{}
	for _, word := range strings.Fields(string(text)) {
		unit, err := strconv.Atoi(word)
		if err != nil {
			return nil, fmt.Errorf("%s: %.40q is not the number of a point or simulation", path, word)
		}
		units = append(units, unit)
	}
	return units, nil
}

package decode

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// The names of the files of a NEST run. Its microcircuit example, on which many models build, also writes a list of
// the populations and a file of rates for each.
var (
	nestDeviceFile     = regexp.MustCompile(`(?i)-\d+-\d+\.(dat|gdf)(\.gz)?$`)
	nestPopulationFile = regexp.MustCompile(`(?i)^population_(nodeids|gids)\.dat(\.gz)?$`)
	nestRateFile       = regexp.MustCompile(`(?i)^rate\d+\.dat$`)
)

func isPopulationList(path string) bool { return nestPopulationFile.MatchString(filepath.Base(path)) }

// NodeRange is a population of a NEST run: the nodes First to Last, both included.
type NodeRange struct {
	Name        string // empty if the list gives none
	First, Last int
}

// ReadPopulationList reads population_nodeids.dat or population_GIDs.dat.
func ReadPopulationList(path string) ([]NodeRange, error) {
	text, err := readSmallText(path)
	if err != nil {
		return nil, err
	}
	return parsePopulationList(path, string(text))
}

// parsePopulationList takes from each line the first and the last node, and any other words as the name.
func parsePopulationList(path, text string) (ranges []NodeRange, err error) {
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		var (
			nodes []int
			words []string
		)
		separates := func(r rune) bool { return strings.ContainsRune(" \t\n,;|\"", r) }
		for field := range strings.FieldsFuncSeq(line, separates) {
			if node, err := strconv.ParseUint(strings.TrimSuffix(field, ".0"), 10, 32); err == nil {
				nodes = append(nodes, int(node))
			} else {
				words = append(words, field)
			}
		}
		fault := ""
		switch {
		case len(nodes) == 0 && len(words) == 0, len(nodes) != 2 && len(words) > 0 && ranges == nil:
			continue // blank, or a title
		case len(nodes) != 2:
			fault = "a line must hold the first and the last node of a population"
		case nodes[1] < nodes[0] || ranges != nil && nodes[0] <= ranges[len(ranges)-1].Last:
			fault = "the populations' nodes must ascend, and must not overlap"
		}
		if fault != "" {
			return nil, &textfile.Error{File: path, Line: number, Message: fault + "; or give --populations"}
		}
		ranges = append(ranges, NodeRange{strings.Join(words, " "), nodes[0], nodes[1]})
	}
	if ranges == nil {
		return nil, fmt.Errorf("%s lists no population: give --populations", path)
	}
	return ranges, nil
}

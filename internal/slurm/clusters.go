package slurm

import (
	"context"
	"math"
	"os"
	"regexp"
	"strings"
)

// clustersOption matches -M, also after switches as in -HM, and its long form. Shorter forms of that are ambiguous.
var clustersOption = regexp.MustCompile(`^(?:-[HOQsvW]*M(.*)|--clusters?(?:=(.*))?)$`)

// clustersOf returns the clusters among which sbatch will choose, or none for the local one.
func clustersOf(options []string) []string {
	list := os.Getenv("SBATCH_CLUSTERS") + "," + os.Getenv("SLURM_CLUSTERS")
	for i, option := range options {
		if match := clustersOption.FindStringSubmatch(option); match != nil {
			if list = match[1] + match[2]; list == "" && i+1 < len(options) {
				list = options[i+1]
			}
		}
	}
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}

// arrayLimitOn returns the size of an array that all of the clusters allow. scontrol takes one cluster at a time, by
// its name, so for "all" only the local limit is known.
func arrayLimitOn(ctx context.Context, clusters []string) (int, error) {
	if len(clusters) == 0 {
		clusters = []string{"all"}
	}
	limit := math.MaxInt
	for _, cluster := range clusters {
		args := []string{"show", "config"}
		if !strings.EqualFold(cluster, "all") {
			args = append([]string{"-M", cluster}, args...)
		}
		config, err := run(ctx, "scontrol", args...)
		if err != nil {
			return 0, err
		}
		limit = min(limit, arrayLimit(config))
	}
	return limit, nil
}

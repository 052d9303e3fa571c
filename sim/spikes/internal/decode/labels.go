package decode

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// keepLabelled makes a table, whose first column holds the clusters of a spike sorter, skip those with other labels
// than the wanted ones. A note counts them.
func keepLabelled(t *Table, wanted []string, labelOf func(cluster float64) string) {
	if slices.Contains(wanted, "all") {
		return
	} else if wanted == nil {
		wanted = []string{"good"}
	}
	scan := t.Scan
	t.Scan = func(columns []int, use func(Row) error) error {
		isKept, leftOut := map[float64]bool{}, map[string]int{}
		var kept, skipped int
		err := scan(columns, func(row Row) error {
			cluster, err := row.Whole(0)
			if err != nil {
				return err
			} else if math.IsNaN(cluster) {
				return row.Errorf("the cluster is not a number")
			}
			keep, seen := isKept[cluster]
			if !seen {
				label := cmp.Or(labelOf(cluster), "unlabelled")
				if keep = slices.Contains(wanted, label); keep {
					kept++
				} else {
					leftOut[label]++
				}
				isKept[cluster] = keep
			}
			if !keep {
				skipped++
				return nil
			}
			return use(row)
		})
		if err != nil || skipped == 0 {
			return err
		}
		var counts []string
		for _, label := range slices.Sorted(maps.Keys(leftOut)) {
			counts = append(counts, fmt.Sprintf("%d %s", leftOut[label], label))
		}
		t.Notes = append(t.Notes, fmt.Sprintf("%s: of %d clusters, the %d labelled %s are kept. "+
			"Left out are %.200s, with %d spikes (--labels).", t.Path, len(isKept), kept,
			strings.Join(wanted, " or "), strings.Join(counts, ", "), skipped))
		return nil
	}
}

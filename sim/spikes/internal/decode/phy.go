package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spikefield/spikefield/internal/textfile"
)

// Kilosort and Phy keep a recording as a folder: the sample of each spike, its cluster, the sample rate in
// params.py, and a table that labels each cluster as good, mua or noise.

const phyTimes = "spike_times.npy"

var (
	// In both lists, what curation in Phy has made comes before what Kilosort made.
	phyClusters    = []string{"spike_clusters.npy", "spike_templates.npy"}
	phyLabelTables = []string{"cluster_group.tsv", "cluster_groups.csv", "cluster_info.tsv", "cluster_KSLabel.tsv"}

	phySampleRate = regexp.MustCompile(`(?mi)^\s*sample_rate\s*=\s*([\d._e+]+)\s*(#.*)?$`)
)

// firstIn returns the path of the first of the names that exists in a folder, or "".
func firstIn(folder string, names ...string) string {
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(folder, name)); err == nil && info.Mode().IsRegular() {
			return filepath.Join(folder, name)
		}
	}
	return ""
}

func isPhyFolder(path string) bool {
	return firstIn(path, phyTimes) != "" && firstIn(path, phyClusters...) != ""
}

func withPhy(folder string, o Options, use func(*Table) error) error {
	var (
		columns []npyColumn
		size    int64
	)
	for i, path := range []string{firstIn(folder, phyClusters...), firstIn(folder, phyTimes)} {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		open := func() (io.ReadCloser, error) { return os.Open(path) }
		found, err := npyColumns([]string{"cluster", "time"}[i], info.Size(), open)
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", path, err)
		case len(found) != 1 || i > 0 && found[0].rows != columns[0].rows:
			return fmt.Errorf("%s: the times and the clusters must be two lists with one value for each spike", path)
		}
		columns, size = append(columns, found[0]), size+info.Size()
	}
	t := fromStored(folder, npyTable(columns), size)
	if !o.UnitGiven {
		rate, err := readSampleRate(filepath.Join(folder, "params.py"))
		if err != nil {
			return fmt.Errorf("%w: give the length of a sample, such as --time-unit 1s/30000", err)
		}
		t.Columns[1].Tick = 1 / rate
	}
	if err := applyPhyLabels(t, o.Labels); err != nil {
		return err
	}
	return use(t)
}

func readSmallText(path string) ([]byte, error) {
	const limit = 16 << 20
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return textfile.ReadAll(f, path, limit)
}

// readSettings reads a file that need not be UTF-8 as a whole: the path of the raw data in it is often in a code page.
func readSettings(path string) ([]byte, error) {
	text, err := readSmallText(path)
	if errors.As(err, new(*textfile.Error)) {
		if info, statErr := os.Stat(path); statErr == nil && info.Size() < 1<<20 {
			return os.ReadFile(path)
		}
	}
	return text, err
}

func readSampleRate(path string) (float64, error) {
	text, err := readSettings(path)
	if err != nil {
		return 0, err
	}
	if found := phySampleRate.FindAllSubmatch(text, -1); found != nil {
		number := strings.ReplaceAll(string(found[len(found)-1][1]), "_", "")
		if rate, err := strconv.ParseFloat(number, 64); err == nil && rate > 0 && !math.IsInf(1/rate, 0) {
			return rate, nil
		}
	}
	return 0, fmt.Errorf("%s gives no number for sample_rate", path)
}

// applyPhyLabels keeps the clusters with the wanted labels.
func applyPhyLabels(t *Table, wanted []string) error {
	if slices.Contains(wanted, "all") {
		return nil
	}
	labels := map[float64]string{}
	for _, name := range slices.Backward(phyLabelTables) { // a later label overrules, cluster by cluster
		path := filepath.Join(t.Path, name)
		text, err := readSmallText(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		found, err := parseClusterLabels(path, text)
		if err != nil {
			return err
		}
		for cluster, label := range found {
			overrule(labels, cluster, label)
		}
	}
	switch {
	case len(labels) == 0 && wanted != nil:
		return fmt.Errorf("%s has no table of labels, such as cluster_group.tsv, for --labels to choose from", t.Path)
	case len(labels) == 0:
		t.Notes = append(t.Notes, t.Path+" has no labels, so all clusters are kept, noise too.")
		return nil
	case wanted == nil:
		wanted = []string{"good"}
	}
	present := slices.Compact(slices.Sorted(maps.Values(labels)))
	if !slices.ContainsFunc(present, func(label string) bool { return slices.Contains(wanted, label) }) {
		return fmt.Errorf("%s labels no cluster as %s: choose among %.100s with --labels, or give --labels all",
			t.Path, strings.Join(wanted, " or "), strings.Join(present, ", "))
	}
	keepLabelled(t, wanted, func(cluster float64) string { return labels[cluster] })
	return nil
}

func overrule(labels map[float64]string, cluster float64, label string) {
	if label != "unsorted" || labels[cluster] == "" { // Phy's word for a cluster that nobody has judged
		labels[cluster] = label
	}
}

func parseClusterLabels(path string, text []byte) (map[float64]string, error) {
	idNames, labelNames := []string{"cluster_id", "id"}, []string{"group", "kslabel"}
	rows, err := textfile.NewTable(bytes.NewReader(text), path, func(name string) bool {
		return slices.Contains(idNames, name) || slices.Contains(labelNames, name)
	})
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return nil, err
	}
	find := func(names []string) int {
		if i := slices.Index(rows.Header, names[0]); i >= 0 {
			return i
		}
		return slices.Index(rows.Header, names[1])
	}
	id, label := find(idNames), find(labelNames)
	if id < 0 || label < 0 {
		return nil, fmt.Errorf("%s needs the columns cluster_id and group; to do without it, give --labels all", path)
	}
	labels := map[float64]string{}
	for rows.Next() {
		cluster, err := rows.Uint(id)
		if err != nil {
			return nil, err
		}
		for _, column := range []int{slices.Index(rows.Header, "kslabel"), label} {
			if column >= 0 && !textfile.IsGap(rows.Field(column)) {
				overrule(labels, float64(cluster), strings.ToLower(string(rows.Field(column))))
			}
		}
	}
	return labels, rows.Err()
}

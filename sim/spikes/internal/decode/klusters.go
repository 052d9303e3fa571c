package decode

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"

	"github.com/spikefield/spikefield/internal/table"
	"github.com/spikefield/spikefield/internal/textfile"
)

// Klusters and NeuroScope keep the samples of the spikes of shank N in BASE.res.N, and their clusters in BASE.clu.N,
// under a line with the number of clusters. Cluster 0 holds artefacts, and 1 the spikes that could not be sorted.
// BASE.xml has the sample rate.

var (
	klustersName = regexp.MustCompile(`^(.*)\.(res|clu)(\.\d+)?$`)
	klustersRate = regexp.MustCompile(`(?s)<acquisitionSystem>.*?<samplingRate>\s*([\d.e+]+)\s*<`)
)

// klustersFile returns the res or clu file that goes with either of them, and "" for any other file.
func klustersFile(path, kind string) string {
	if parts := klustersName.FindStringSubmatch(path); parts != nil {
		return parts[1] + "." + kind + parts[3]
	}
	return ""
}

// isKlusters reports whether a file is to be read with its clusters. Other programs use the extension .res too.
func isKlusters(path string, o Options) bool {
	parts := klustersName.FindStringSubmatch(path)
	_, err := os.Stat(klustersFile(path, "clu"))
	return parts != nil && (err == nil || parts[3] != "" && o.Shape == Rows)
}

func withKlusters(path string, o Options, use func(*Table) error) error {
	parts, cluPath := klustersName.FindStringSubmatch(path), klustersFile(path, "clu")
	t := &Table{Path: path, Columns: []Column{
		{Name: "cluster", Content: table.Integers}, {Name: "time", Content: table.Integers},
		{Name: "shank", Content: table.Texts},
	}}
	if !o.UnitGiven {
		text, _ := readSettings(parts[1] + ".xml") // the error below covers a missing file
		var rate float64
		if found := klustersRate.FindSubmatch(text); found != nil {
			rate, _ = strconv.ParseFloat(string(found[1]), 64)
		}
		if !(rate >= 1 && rate <= 1e9) {
			return fmt.Errorf("%s counts samples, and no %s.xml gives their rate: give the length of a sample, "+
				"such as --time-unit 1s/20000", path, parts[1])
		}
		t.Columns[1].Tick = 1 / rate
	}
	t.Scan = func(_ []int, use func(Row) error) error {
		res, err := os.Open(path)
		if err != nil {
			return err
		}
		defer res.Close()
		clu, err := os.Open(cluPath)
		if err != nil {
			return fmt.Errorf("the clusters of %s are missing: %w", path, err)
		}
		defer clu.Close()
		return scanKlusters(res, clu, path, &spikeRow{name: []byte(parts[3])}, use)
	}
	keepLabelled(t, o.Labels, func(cluster float64) string {
		return cmp.Or(map[float64]string{0: "noise", 1: "mua"}[cluster], "good")
	})
	return use(t)
}

func scanKlusters(res, clu io.Reader, path string, spike *spikeRow, use func(Row) error) error {
	noName := func(string) bool { return false }
	times, timesErr := textfile.NewColumns(res, path, noName, true)
	clusters, clustersErr := textfile.NewColumns(clu, klustersFile(path, "clu"), noName, true)
	if err := cmp.Or(timesErr, clustersErr); err != nil {
		return err
	}
	next := func(lines *textfile.Table) (x float64, found bool, err error) {
		if !lines.Next() {
			return 0, false, lines.Err()
		} else if lines.Width() > 1 {
			return 0, false, lines.Errorf("a line of Klusters has one whole number")
		}
		n, err := lines.Uint(0)
		return float64(n), true, err
	}
	_, _, err := next(clusters)
	for spike.place = times; err == nil; err = use(spike) {
		var hasTime, hasCluster bool
		spike.time, hasTime, timesErr = next(times)
		spike.neuron, hasCluster, clustersErr = next(clusters)
		if err := cmp.Or(timesErr, clustersErr); err != nil || !hasTime && !hasCluster {
			return err
		} else if hasTime != hasCluster {
			return fmt.Errorf("%s must have one line more than %s: the number of clusters, and then the cluster of "+
				"each spike", klustersFile(path, "clu"), path)
		}
	}
	return err
}

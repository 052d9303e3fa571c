package decode

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestPopulationLists(t *testing.T) {
	for text, want := range map[string]string{
		"1 30\n31 40\n":                          "[{ 1 30} { 31 40}]",
		"pop;minGID;maxGID\nL4E;3;9\nL4I;12;12":  "[{L4E 3 9} {L4I 12 12}]",
		"# run 3\n\nV1,23E,1,10\nV1,23I,11,20\n": "[{V1 23E 1 10} {V1 23I 11 20}]",
		"1 30\n30 40\n":                          "list:2: the populations' nodes must ascend",
		"1 30\n31\n":                             "list:2: a line must hold",
		"":                                       "lists no population",
	} {
		if got := fmt.Sprint(parsePopulationList("list", text)); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestTrainsAreToldFromTables(t *testing.T) {
	for text, want := range map[string]bool{
		"0.1 0.5 0.9\n0.2\n0.3 0.4\n":                   true,
		"0,1;0,5;0,9\n0,2;;\n0,3;0,4;\n":                true,
		"1 2 3 4 5 6 7\n":                               true,
		"1 2.5\n2 3.5 4.5\n3 5.5\n":                     false, // a table with a bad row
		"1 15000 0.01\n2 15001 0.02\n":                  false,
		"1 2 3\n1 3 4\n2 3 5\n":                         false,
		"0.3 0.1 0.2 0.5 0.4 0.1\n0.6 0.7 0.4 0.9 1 2.": false, // a column for each neuron
		"0 0 1 0 0 0 1\n1 0 0 0 1 0 0\n":                false, // a raster
		"":                                              false,
	} {
		f := io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
		if got := sampleLines("a.txt", f).holdsTrains(); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

// FuzzSideFiles checks the small text files of NEST runs and Phy folders.
func FuzzSideFiles(f *testing.F) {
	f.Add("1 30\n31 40 inh\n")
	f.Add("cluster_id\tgroup\n1\tgood\n2\t\n")
	f.Fuzz(func(t *testing.T, text string) {
		ranges, _ := parsePopulationList("list", text)
		for i, r := range ranges {
			if r.Last < r.First || i > 0 && r.First <= ranges[i-1].Last {
				t.Fatalf("got %v", ranges)
			}
		}
		labels, _ := parseClusterLabels("labels", []byte(text))
		for cluster, label := range labels {
			if cluster < 0 || label == "" {
				t.Fatalf("got %v", labels)
			}
		}
	})
}

func FuzzKlusters(f *testing.F) {
	f.Add("10\n20\n\n30\n", "3\n2\n0\n2\n")
	f.Fuzz(func(t *testing.T, res, clu string) {
		spike := &spikeRow{}
		_ = scanKlusters(strings.NewReader(res), strings.NewReader(clu), "a.res.1", spike, func(Row) error {
			if !(spike.time >= 0 && spike.neuron >= 0) {
				t.Fatalf("got %v", spike)
			}
			return nil
		})
	})
}

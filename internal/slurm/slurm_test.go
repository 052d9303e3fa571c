package slurm

import (
	"strings"
	"testing"
)

func TestArrayLimit(t *testing.T) {
	for config, want := range map[string]int{
		"MaxArraySize            = 5000\nMaxJobCount = 10":                    5000,
		"MaxArraySize = 100001\nSchedulerParameters = a,max_array_tasks=50,b": 50,
		"MaxArraySize = 0": 0,
		"":                 1001,
	} {
		if got := arrayLimit(config); got != want {
			t.Errorf("%q: got %d, want %d", config, got, want)
		}
	}
}

func TestThreadsComeFromTheAllocation(t *testing.T) {
	for _, c := range []struct {
		perTask, onNode string
		want            int
	}{{"4", "64", 4}, {"", "2", 2}, {"", "", 0}} {
		t.Setenv("SLURM_CPUS_PER_TASK", c.perTask)
		t.Setenv("SLURM_CPUS_ON_NODE", c.onNode)
		if got := Threads(); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestQuietIsDropped(t *testing.T) {
	got := withoutQuiet(strings.Fields("--quiet -Q --qui -HQ -Qc4 -JQ --qos=Q --comment - -q high"))
	if want := "-H -c4 -JQ --qos=Q --comment - -q high"; strings.Join(got, " ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

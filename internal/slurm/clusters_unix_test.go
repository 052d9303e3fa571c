//go:build unix

package slurm

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spikefield/spikefield/internal/outdir"
)

// standIns are the only programs on the PATH, and note sbatch's arguments in the file calls.
func standIns(t *testing.T) {
	tools := t.TempDir()
	for name, script := range map[string]string{
		"scontrol": `case "$*" in "-M big show config") n=50;; "-M small show config") n=5;; "show config") n=20;; ` +
			`*) exit 1;; esac; echo "MaxArraySize = $n"`,
		"sbatch": `echo "$*" >calls; echo '77;small'`,
	} {
		if err := os.WriteFile(filepath.Join(tools, name), []byte("#!/bin/sh\n"+script+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", tools)
	t.Setenv("SLURM_CLUSTERS", "")
	t.Chdir(t.TempDir())
}

func TestTheArraysLimitIsThatOfItsCluster(t *testing.T) {
	standIns(t)
	for _, c := range []struct {
		variable, options string
		want              int
	}{
		{"", "", 20}, {"", "-M big", 50}, {"", "-Msmall", 5}, {"", "-HM big", 50}, {"", "--cluster small", 5},
		{"", "--clusters=big,small", 5}, {"", "-M small -M big", 50}, {"", "--cluster-constraint=small -JM", 20},
		{"small", "", 5}, {"small", "-M big", 50}, {"", "-M all", 20},
	} {
		t.Setenv("SBATCH_CLUSTERS", c.variable)
		job := Job{Command: []string{"a", "b"}, Shards: 100, Options: strings.Fields(c.options), LogDir: "logs"}
		if got, err := Submit(t.Context(), job); err != nil || got.Shards != c.want {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
	if merge, _ := os.ReadFile("calls"); !strings.Contains(string(merge), "--clusters=small --dependency=afterany:77") {
		t.Errorf("the merge does not follow the array to its cluster: %s", merge)
	}
}

func TestAScriptOfTheUsersStays(t *testing.T) {
	standIns(t)
	if err := os.WriteFile("shard.sh", []byte("#!/bin/sh\nmine\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := Submit(t.Context(), Job{Command: []string{"a", "b"}, Shards: 1, LogDir: "."})
	if !errors.Is(err, outdir.ErrRefused) {
		t.Errorf("got %v", err)
	}
}

package hugemem

import (
	"fmt"
	"testing"
	"testing/fstest"
)

func TestAvailableTakesTheTightestLimit(t *testing.T) {
	const meminfo = "MemTotal:  9000 kB\nMemAvailable:    8000 kB\nBuffers: 1 kB\n"
	for want, files := range map[int64]map[string]string{
		0:           {},
		8000 * 1024: {"proc/meminfo": meminfo, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"},
		5000: {
			"proc/meminfo": meminfo, "proc/self/cgroup": "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n", "sys/fs/cgroup/job/memory.max": "5000\n",
		},
		3000: {
			"proc/meminfo": meminfo, "proc/self/cgroup": "0::/job\n", "sys/fs/cgroup/job/memory.max": "5000\n",
			"sys/fs/cgroup/job/memory.stat": "inactive_anon 1\nanon 2000\nfile 2900\n",
		},
		1: {
			"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "5000\n",
			"sys/fs/cgroup/memory.stat": "anon 5001\n",
		},
		2000 * 1024: {
			"proc/meminfo": meminfo, "proc/self/status": "VmPeak:\t 9 kB\nVmSize:\t 1000 kB\nVmData:\t 5 kB\n",
			"proc/self/limits": "Max data size  unlimited  unlimited  bytes\n" +
				fmt.Sprintf("Max address space  %d  unlimited  bytes\n", 3000*1024+heapStride),
		},
		7000: {
			"proc/meminfo": meminfo, "proc/self/cgroup": "5:cpu:/other\n4:memory:/job\n",
			"sys/fs/cgroup/memory/job/memory.limit_in_bytes": "7000\n",
		},
	} {
		root := fstest.MapFS{}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := available(root); got != want {
			t.Errorf("available = %d, want %d for %v", got, want, files)
		}
	}
}

func TestSlurmsLimitHoldsWithoutAControlGroup(t *testing.T) {
	root := fstest.MapFS{
		"proc/meminfo":     {Data: []byte("MemAvailable: 8192000 kB\n")},
		"proc/self/status": {Data: []byte("VmRSS:\t 10240 kB\n")},
	}
	for environment, want := range map[[4]string]int64{
		{"500", "", "4", "2"}: 490, {"", "100", "4", "2"}: 390, {"", "100", "", "2"}: 190, {"", "100", "", ""}: 90,
		{"0", "", "", ""}: 8000, {"much", "", "", ""}: 8000, {"64000", "", "", ""}: 8000,
	} {
		for i, name := range []string{"MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK"} {
			t.Setenv("SLURM_"+name, environment[i])
		}
		if got := available(root); got != want<<20 {
			t.Errorf("%q: got %d MiB, want %d", environment, got>>20, want)
		}
	}
}

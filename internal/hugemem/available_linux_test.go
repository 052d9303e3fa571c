package hugemem

import (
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

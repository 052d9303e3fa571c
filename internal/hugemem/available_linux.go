package hugemem

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// Available returns the bytes of memory that this process can hope to get, or
// 0 if that is unknown. It heeds the limits that containers and Slurm set
// through control groups.
func Available() int64 { return available(os.DirFS("/")) }

func available(root fs.FS) int64 {
	read := func(name string) string {
		text, _ := fs.ReadFile(root, name) // a missing file sets no limit
		return string(text)
	}
	var least int64
	limit := func(number string, unit int64) {
		n, err := strconv.ParseInt(strings.TrimSpace(number), 10, 64)
		if err == nil && n > 0 && (least == 0 || n*unit < least) {
			least = n * unit
		}
	}
	if _, rest, ok := strings.Cut(read("proc/meminfo"), "MemAvailable:"); ok {
		kilobytes, _, _ := strings.Cut(rest, "kB")
		limit(kilobytes, 1024)
	}
	for line := range strings.Lines(read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		file := "memory.max"
		if fields[1] == "memory" { // version 1
			file = "memory.limit_in_bytes"
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			limit(read(path.Join("sys/fs/cgroup", fields[1], group, file)), 1)
			if group == "/" {
				break
			}
		}
	}
	return least
}

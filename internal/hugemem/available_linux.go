package hugemem

import (
	"cmp"
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// heapStride is the address space that Go's heap takes at a time. The program
// cannot survive a failure to get it, so that much is never offered.
const heapStride = 64 << 20

// Available returns the bytes of memory that this process can hope to get, or
// 0 if that is unknown. It heeds the limits that containers and Slurm set
// through control groups, and those of ulimit -v and ulimit -d. Many clusters
// set no control group, so it also heeds what Slurm says of the job's memory.
func Available() int64 { return available(os.DirFS("/")) }

func available(root fs.FS) int64 {
	read := func(name ...string) string {
		text, _ := fs.ReadFile(root, path.Join(name...)) // a missing file sets no limit
		return string(text)
	}
	least := int64(math.MaxInt64)
	limit := func(total, used int64) {
		if total > 0 {
			least = min(least, max(total-used, 1))
		}
	}
	limit(1024*numberAfter(read("proc/meminfo"), "MemAvailable:"), 0)
	limits, status := read("proc/self/limits"), read("proc/self/status")
	limit(numberAfter(limits, "Max address space"), 1024*numberAfter(status, "VmSize:")+heapStride)
	limit(numberAfter(limits, "Max data size"), 1024*numberAfter(status, "VmData:")+heapStride)
	// These are in MiB, and missing or 0 for a job that has all of a node's memory.
	slurm := func(name string) int64 { return numberAfter(os.Getenv("SLURM_"+name), "") }
	resident := 1024 * numberAfter(status, "VmRSS:")
	limit(slurm("MEM_PER_NODE")<<20, resident)
	limit(slurm("MEM_PER_CPU")<<20*cmp.Or(slurm("CPUS_ON_NODE"), slurm("CPUS_PER_TASK"), 1), resident)
	for line := range strings.Lines(read("proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		// A group also holds cached files, which give way, so only what processes hold counts as used.
		file, held := "memory.max", "anon "
		if fields[1] == "memory" { // version 1
			file, held = "memory.limit_in_bytes", "total_rss "
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			folder := path.Join("sys/fs/cgroup", fields[1], group)
			limit(numberAfter(read(folder, file), ""), numberAfter(read(folder, "memory.stat"), held))
			if group == "/" {
				break
			}
		}
	}
	if least == math.MaxInt64 {
		return 0
	}
	return least
}

// numberAfter returns the whole number that follows a label at the start of a
// line, or 0 if there is none, as for "max" and "unlimited".
func numberAfter(text, label string) int64 {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, label); ok {
			word, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
			if n, err := strconv.ParseInt(word, 10, 64); err == nil {
				return n
			}
		}
	}
	return 0
}

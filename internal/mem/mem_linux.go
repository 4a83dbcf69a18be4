package mem

import (
	"math"
	"os"
	"strconv"
	"strings"
	"syscall"
)

func adviseHuge(b []byte) {
	_ = syscall.Madvise(b, syscall.MADV_HUGEPAGE) // a hint: without it we are only slower
}

// containerLimit is the cgroup's memory limit, which the total does not show.
func containerLimit() float64 {
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, err := os.ReadFile(path)
		if err != nil {
			continue
		}
		if v, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
			return v
		}
	}
	return math.Inf(1)
}

package mem

import (
	"math"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// adviseHuge gives hints: if they fail, we are only slower.
func adviseHuge(b []byte) {
	const collapse = 25 // MADV_COLLAPSE, from Linux 6.1
	_ = syscall.Madvise(b, syscall.MADV_HUGEPAGE)
	// Memory that the heap has used before is in small pages already.
	_ = syscall.Madvise(b, collapse)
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

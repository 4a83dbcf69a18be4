package mem

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// adviseHuge gives hints: if they fail, we are only slower.
func adviseHuge(b []byte) {
	const collapse = 25 // MADV_COLLAPSE, from Linux 6.1
	_ = syscall.Madvise(b, syscall.MADV_HUGEPAGE)
	// Memory that the heap has used before is in small pages already.
	_ = syscall.Madvise(b, collapse)
}

// unmapped is how much more the process may map under ulimit -v and -d.
func unmapped() float64 {
	left := math.Inf(1)
	for resource, field := range map[int]int{syscall.RLIMIT_AS: 0, syscall.RLIMIT_DATA: 5} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) != nil || limit.Cur == math.MaxUint64 {
			continue
		}
		var pages [6]float64 // left 0 without /proc
		text, _ := os.ReadFile("/proc/self/statm")
		_, _ = fmt.Sscan(string(text), &pages[0], &pages[1], &pages[2], &pages[3], &pages[4], &pages[5])
		left = min(left, max(0, float64(limit.Cur)-pages[field]*float64(os.Getpagesize())))
	}
	return left
}

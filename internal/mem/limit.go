package mem

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

// ErrTooLarge reports a size that overflows or exceeds the machine's memory.
var ErrTooLarge = errors.New("too large for memory")

// capacity is the machine's memory, or the least limit of any cgroup above the process.
var capacity = sync.OnceValues(func() (bytes float64, whose string) {
	bytes = float64(memory.TotalMemory())
	if bytes == 0 { // unknown platform
		bytes = 1 << 46
	}
	if limit, err := memlimit.FromCgroup(); err == nil && float64(limit) < bytes {
		return min(float64(limit), math.MaxInt), "this job's cgroup allows"
	}
	return min(bytes, math.MaxInt), "this machine has"
})

// Limit is about the most that the heap can grow to.
func Limit() float64 {
	bytes, _ := capacity()
	return min(bytes, unmapped())
}

// Check fails if that many new bytes cannot fit. Sizes are floats so that
// callers can multiply without overflow.
func Check(what string, bytes float64) error { return CheckBeside(what, bytes, 0) }

// CheckBeside is Check for bytes that must fit beside some that are held already.
func CheckBeside(what string, bytes, held float64) error {
	if most, whose := capacity(); !(bytes+held <= most) {
		return fmt.Errorf("%w: %s would take %s and %s %s", ErrTooLarge, what, Format(bytes+held), whose, Format(most))
	}
	// The runtime crashes when a mapping is refused. It maps whole arenas, and new
	// threads take address space too, so all but small arrays must leave some spare.
	const spare = 192 << 20
	need := bytes + min(4*bytes, spare)
	if need <= unmapped() {
		return nil
	}
	runtime.GC()
	if left := unmapped() + idleHeap(); need > left {
		return fmt.Errorf("%w: %s would take %s and ulimit -v or -d leaves %s", ErrTooLarge, what, Format(need), Format(left))
	}
	return nil
}

// idleHeap is what the heap has mapped and does not use.
func idleHeap() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return float64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
}

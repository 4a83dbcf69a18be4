package mem

import (
	"sync"
	"unsafe"
)

// Arena cuts arrays that live and die together from shared huge pages. In a
// virtual machine, first touching them in small pages can take a third of a
// short fit. The zero value is ready, for any number of goroutines.
type Arena struct {
	lock  sync.Mutex
	free  []float64
	asked int
}

// worthAPage is how much an arena hands out before it takes a huge page.
const worthAPage = 192 << 10

// Expect says that at most about so many bytes will be touched. The arena then takes huge
// pages from the start or, if one would be mostly wasted, only once it has been proved wrong.
func (a *Arena) Expect(bytes float64) {
	a.lock.Lock()
	defer a.lock.Unlock()
	if a.asked = worthAPage; bytes < hugePage/2 {
		a.asked -= hugePage / 2
	}
}

// Cut is Make from an arena, which may be nil.
func Cut[T Plain](a *Arena, n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if a == nil || n == 0 || size > hugePage/2 {
		return Make[T](n)
	}
	a.lock.Lock()
	defer a.lock.Unlock()
	if a.asked = min(a.asked+size, worthAPage); a.asked < worthAPage {
		return Make[T](n)
	}
	// A spare line between arrays keeps two threads' prefetchers apart.
	words := (size/cacheLine + 2) * cacheLine / 8
	if words > len(a.free) {
		a.free = Make[float64](hugePage / 8)
	}
	s := unsafe.Slice((*T)(unsafe.Pointer(&a.free[0])), n)
	a.free = a.free[words:]
	return s
}

package mem

import "unsafe"

// Arena cuts arrays that live and die together from shared huge pages. In a
// virtual machine, first touching them in small pages can take a third of a
// short fit. The zero value is ready; it serves one goroutine at a time.
type Arena struct {
	free  []float64
	asked int
}

// worthAPage is how much an arena hands out before it takes a huge page.
const worthAPage = 192 << 10

// Cut is Make from an arena, which may be nil.
func Cut[T Plain](a *Arena, n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if a == nil || n == 0 || size > hugePage/2 {
		return Make[T](n)
	}
	if a.asked += size; a.asked < worthAPage {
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

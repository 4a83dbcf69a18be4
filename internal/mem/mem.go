// Package mem allocates aligned arrays and refuses sizes that cannot fit.
package mem

import (
	"fmt"
	"math"
	"unsafe"
)

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Format writes a byte count in binary units.
func Format(bytes float64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for bytes >= 1000 && len(units) > 1 {
		bytes, units = bytes/1024, units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}

// Count converts a number of bytes, or of steps, and stops at the greatest int. A
// 32-bit one would wrap within seconds.
func Count(n float64) int {
	if n >= math.MaxInt {
		return math.MaxInt
	}
	return int(n)
}

// Plain is the element types that hold no pointers.
type Plain interface {
	float64 | int | int32 | ~uint64
}

// Make returns n zeros that start on a cache line. Large arrays ask for huge
// pages, since random access to them is otherwise bound by TLB misses.
func Make[T Plain](n int) []T {
	size := int(unsafe.Sizeof(T(0)))
	align, room := cacheLine, n*size
	if room >= hugePage/2 {
		// Faulting a long tail in small pages costs more than clearing a huge one.
		align, room = hugePage, max(room, (room+hugePage*3/4)/hugePage*hugePage)
	}
	raw := make([]T, (room+align)/size)
	skip := int(-uintptr(unsafe.Pointer(&raw[0]))&uintptr(align-1)) / size
	if align == hugePage {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&raw[skip])), room))
	}
	return raw[skip : skip+n : skip+n]
}

// Touch reads each cache line of v, in a loop so tight that the misses overlap.
func Touch[T Plain](v []T) {
	var sum T
	for k := 0; k < len(v); k += cacheLine / int(unsafe.Sizeof(sum)) {
		sum += v[k]
	}
	keep(sum)
}

//go:noinline
func keep[T Plain](T) {}

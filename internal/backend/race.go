//go:build race

package backend

import (
	"runtime"
	"unsafe"
)

// announce tells the race detector which state the assembly will touch.
func announce(u *Update) {
	at := func(slab []float64, n int) unsafe.Pointer { return unsafe.Pointer(&u.row(slab, n)[0]) }
	for k := range u.Drawn {
		n := u.First + k
		runtime.RaceReadRange(at(u.X, n), 8*u.Width)
		runtime.RaceWriteRange(at(u.Next, n), 8*u.Width)
		runtime.RaceWriteRange(at(u.Memory, n), 8*u.Width)
		runtime.RaceReadRange(at(u.selves(), n), 8*u.Width)
		if u.Estimate != nil {
			runtime.RaceWriteRange(at(u.Estimate, n), 8*u.Width)
			runtime.RaceRead(unsafe.Pointer(&u.Scale[k]))
		}
		if u.Then != nil {
			runtime.RaceWriteRange(at(u.Held, n), 8*u.Width)
			runtime.RaceWrite(unsafe.Pointer(&u.Z[k]))
		}
		runtime.RaceRead(unsafe.Pointer(&u.Fresh[k]))
		for _, m := range u.Index[u.Ptr[n]:u.Ptr[n+1]] {
			runtime.RaceReadRange(at(u.X, int(m)), 8*u.Width)
		}
	}
}

func announceRounding(r *Rounding) {
	for k := range r.Cell {
		runtime.RaceReadRange(unsafe.Pointer(&r.X[k*r.Stride]), 8*r.Width)
		runtime.RaceWriteRange(unsafe.Pointer(&r.Copy[k*r.Stride]), 8*r.Width)
	}
}

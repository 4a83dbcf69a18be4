package backend

import (
	"math"
	"runtime"
	"unsafe"
)

// Update implements Ops. Like the assembly it checks no index of the state, which would
// take a quarter of its time.
func (Plain) Update(u *Update) {
	u.touch()
	var tail [4]float64 // the last columns of a sample, which has no padding
	s := nodeStep{stride: u.Stride, alpha: u.Alpha, shrink: u.Alpha * u.Ridge, dual: u.Dual, weight: u.Gain}
	if len(u.Weight) == 1 {
		s.weight *= u.Weight[0]
	}
	whole, usual := u.Width&^3, u.Then == nil && u.Gradients == nil && u.Estimate == nil && u.Own == nil
	for k, i := range u.Drawn {
		n := u.First + k
		lo, hi := u.Ptr[n], u.Ptr[n+1]
		s.index, s.step, s.store = u.Index[lo:hi], u.Alpha*u.Fresh[k], u.Store[k]
		if len(u.Weight) != 1 {
			s.weights = u.Weight[lo:hi]
		}
		var a []float64
		own := n * u.Stride
		if s.own, s.next, s.memory = &u.X[own], &u.Next[own], &u.Memory[own]; usual {
			a = u.Rows[i*u.RowStride:][:u.Width]
		} else {
			a = u.prepare(&s, k)
		}
		if whole > 0 {
			s.byFours(&u.X[0], &a[0], 0, whole)
		}
		switch a = a[whole:]; len(a) {
		case 1:
			s.two(&u.X[0], whole, a[0], 0)
		case 2:
			s.two(&u.X[0], whole, a[0], a[1])
		case 3:
			tail[0], tail[1], tail[2] = a[0], a[1], a[2]
			s.byFours(&u.X[0], &tail[0], whole, u.Width)
		}
	}
	u.finish()
}

// nodeStep is one node's part of an Update.
type nodeStep struct {
	own, next, memory *float64 // its rows
	self              *float64 // its row of any Own
	stride            int
	index             []int32
	weights           []float64 // nil if all are the same. weight multiplies them, or is that one
	// shrink is Alpha·Ridge, and step Alpha·Fresh.
	weight, alpha, shrink, dual, step, store float64
}

// descend returns a value of Next and one of Memory.
func (s *nodeStep) descend(x, r, memory, a float64) (next, kept float64) {
	memory -= s.dual * r
	return x + (r - s.shrink*x - (s.step*a + s.alpha*memory)), memory + s.store*a
}

func pairAt(v *float64, at int) *[2]float64 {
	return (*[2]float64)(unsafe.Add(unsafe.Pointer(v), 8*at))
}
func fourAt(v *float64, at int) *[4]float64 {
	return (*[4]float64)(unsafe.Add(unsafe.Pointer(v), 8*at))
}

// byFours steps the columns from first up to end, four at a time, so that their sums stay
// in registers. sample starts at first.
func (s *nodeStep) byFours(xs, sample *float64, first, end int) {
	for col := first; col < end; col += 4 {
		x, base, stride := fourAt(s.own, col), &fourAt(xs, col)[0], s.stride
		x0, x1, x2, x3 := x[0], x[1], x[2], x[3]
		var r0, r1, r2, r3 float64
		if s.weights == nil {
			for _, m := range s.index {
				y := fourAt(base, int(m)*stride)
				r0, r1, r2, r3 = r0+(y[0]-x0), r1+(y[1]-x1), r2+(y[2]-x2), r3+(y[3]-x3)
			}
		} else {
			index := s.index[:len(s.weights)]
			for e, w := range s.weights {
				y := fourAt(base, int(index[e])*stride)
				r0, r1, r2, r3 = r0+w*(y[0]-x0), r1+w*(y[1]-x1), r2+w*(y[2]-x2), r3+w*(y[3]-x3)
			}
		}
		r0, r1, r2, r3 = r0*s.weight, r1*s.weight, r2*s.weight, r3*s.weight
		if s.self != nil {
			x = fourAt(s.self, col)
			x0, x1, x2, x3 = x[0], x[1], x[2], x[3]
		}
		next, memory, a := fourAt(s.next, col), fourAt(s.memory, col), fourAt(sample, col-first)
		// descend, a term at a time, so that each factor is loaded once.
		c := s.dual
		m0, m1, m2, m3 := memory[0]-c*r0, memory[1]-c*r1, memory[2]-c*r2, memory[3]-c*r3
		c = s.shrink
		r0, r1, r2, r3 = r0-c*x0, r1-c*x1, r2-c*x2, r3-c*x3
		c = s.alpha
		r0, r1, r2, r3 = r0-c*m0, r1-c*m1, r2-c*m2, r3-c*m3
		c = s.step
		next[0], next[1], next[2], next[3] = x0+(r0-c*a[0]), x1+(r1-c*a[1]), x2+(r2-c*a[2]), x3+(r3-c*a[3])
		c = s.store
		memory[0], memory[1], memory[2], memory[3] = m0+c*a[0], m1+c*a[1], m2+c*a[2], m3+c*a[3]
	}
}

func (s *nodeStep) two(xs *float64, col int, a0, a1 float64) {
	x, base, stride, w := pairAt(s.own, col), &pairAt(xs, col)[0], s.stride, s.weight
	x0, x1 := x[0], x[1]
	var r0, r1 float64
	for e, m := range s.index {
		if e < len(s.weights) {
			w = s.weight * s.weights[e]
		}
		y := pairAt(base, int(m)*stride)
		r0, r1 = r0+w*(y[0]-x0), r1+w*(y[1]-x1)
	}
	if s.self != nil {
		x = pairAt(s.self, col)
		x0, x1 = x[0], x[1]
	}
	next, memory := pairAt(s.next, col), pairAt(s.memory, col)
	next[0], memory[0] = s.descend(x0, r0, memory[0], a0)
	next[1], memory[1] = s.descend(x1, r1, memory[1], a1)
}

// touch follows the hints. Go has no prefetch, but reads in a tight loop miss all at once.
func (u *Update) touch() {
	var sum uint64
	read := func(v []float64, at int) { sum += math.Float64bits(v[at]) }
	const mostCols = 4 * MaxLanes // the hardware finds the rest of a row
	width := min(u.Width, mostCols)
	if ahead := u.Ahead; len(ahead) > 0 {
		for col := 0; col < width+MaxLanes-1; col += MaxLanes {
			rows, stride := u.AheadRows[min(col, width-1):], u.RowStride
			for _, i := range ahead {
				read(rows, i*stride)
			}
		}
		for _, scalars := range u.Scalars {
			for _, i := range ahead[:min(len(ahead), len(scalars))] {
				read(scalars, i)
			}
		}
	}
	for col := 0; u.Reach > 0 && col < width; col += MaxLanes {
		x, stride := u.X[col:], u.Stride
		for _, m := range u.Index[u.Ptr[u.First]:u.Ptr[u.First+len(u.Drawn)]] {
			read(x, int(m)*stride)
		}
	}
	runtime.KeepAlive(sum)
}

// prepare returns a for the kth node, and sets the scalars and the memory of its step. Any Estimate
// it writes at once, and the step is then one along that alone.
func (u *Update) prepare(s *nodeStep, k int) []float64 {
	a, n := u.sample(k), u.First+k
	memory := u.row(u.Memory, n)[:len(a)]
	if u.Own != nil {
		s.self = &u.row(u.Own, n)[0]
	}
	if u.Estimate == nil {
		s.memory, s.shrink, s.step, s.store = &memory[0], u.Alpha*u.Ridge, u.Alpha*u.Fresh[k], u.Store[k]
		return a
	}
	x, g, ridge, fresh, store := u.row(u.selves(), n)[:len(a)], u.row(u.Estimate, n)[:len(a)], u.Ridge, u.Fresh[k], u.Store[k]
	for j, v := range a {
		g[j] = memory[j] + ridge*x[j] + fresh*v
		memory[j] += store * v
	}
	s.memory, s.shrink, s.step, s.store = &g[0], 0, 0, 0
	return a
}

// sample returns a for the kth node, and brings a gradient table up to date.
func (u *Update) sample(k int) []float64 {
	if u.Then != nil {
		return u.row(u.Held, u.First+k)
	}
	a := u.Rows[u.Drawn[k]*u.RowStride:][:u.Width]
	if u.Gradients == nil {
		return a
	}
	change := u.row(u.Gradients, k)
	for j, g := range change {
		change[j], a[j] = g-a[j], g
	}
	return change
}

// finish does the options that follow the step: Scale, the proximal step and Then.
func (u *Update) finish() {
	if u.Estimate == nil && u.Shrink == 0 && u.Lower == nil && u.Then == nil {
		return
	}
	for k := range u.Drawn {
		n := u.First + k
		next := u.row(u.Next, n)
		if u.Estimate != nil && u.Scale[k] != 1 {
			for j, x := range u.row(u.selves(), n) {
				next[j] = x + u.Scale[k]*(next[j]-x)
			}
		}
		if u.Shrink != 0 {
			Shrink(next, u.Shrink)
		}
		for j := range min(len(next), len(u.Lower)) {
			next[j] = min(max(next[j], u.Lower[j]), u.Upper[j])
		}
		if u.Then != nil {
			a := u.row(u.Held, n)
			copy(a, u.Rows[u.Then[k]*u.RowStride:])
			u.Z[k] = dot(next, a)
		}
	}
}

// selves is the slab that the step starts from.
func (u *Update) selves() []float64 {
	if u.Own != nil {
		return u.Own
	}
	return u.X
}

func (u *Update) row(slab []float64, n int) []float64 { return slab[n*u.Stride:][:u.Width] }

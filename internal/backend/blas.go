package backend

import (
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
)

// routines is the part of BLAS that the step needs.
type routines interface {
	Ddot(n int, x []float64, incX int, y []float64, incY int) float64
	Daxpy(n int, alpha float64, x []float64, incX int, y []float64, incY int)
	Dgemv(t blas.Transpose, m, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int)
	Dgemm(ta, tb blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int)
}

// blasOps runs the step on a BLAS, and in plain Go where BLAS has no routine.
type blasOps struct {
	Plain
	blas      routines
	skipZeros bool // its Dgemm is an axpy for each entry, so one for each edge is quicker
	// The row lengths that repay a call of Ddot, and one of Daxpy for every edge.
	dotFrom, axpyFrom int
	scratch, mixed    []float64
}

func resize(room *[]float64, n int) []float64 {
	*room = slices.Grow((*room)[:0], n)
	return (*room)[:n]
}

func (b *blasOps) axpy(dst []float64, alpha float64, x []float64) {
	if alpha != 0 {
		b.blas.Daxpy(len(dst), alpha, x, 1, dst, 1)
	}
}

func (b *blasOps) Dots(d *Dots) {
	if len(d.Drawn) == 0 {
		return
	}
	if d.Stride == 0 && consecutive(d.Drawn) {
		rows := d.Rows[d.Drawn[0]*d.RowStride:]
		b.blas.Dgemv(blas.NoTrans, len(d.Drawn), d.Width, 1, rows, d.RowStride, d.X, 1, 0, d.Z, 1)
		return
	}
	if d.Width < b.dotFrom {
		b.Plain.Dots(d)
		return
	}
	for k, i := range d.Drawn {
		d.Z[k] = b.blas.Ddot(d.Width, d.X[k*d.Stride:], 1, d.Rows[i*d.RowStride:], 1)
	}
}

func consecutive(rows []int) bool {
	for k, i := range rows {
		if i != rows[0]+k {
			return false
		}
	}
	return true
}

func (b *blasOps) Combine(dst, rows []float64, stride int, coef []float64) {
	b.blas.Dgemv(blas.Trans, len(coef), len(dst), 1, rows, stride, coef, 1, 1, dst, 1)
}

func (b *blasOps) Descend(d *Descent) float64 {
	if len(d.Row) < b.dotFrom {
		return b.Plain.Descend(d)
	}
	d.move()
	return b.blas.Ddot(len(d.Row), d.X, 1, d.Then, 1)
}

func (b *blasOps) Update(u *Update) {
	switch {
	case u.Dense != nil:
		r := b.mixDense(u)
		for k := range u.Drawn {
			b.descend(u, k, u.row(r, k))
		}
	case u.Width < b.axpyFrom:
		b.Plain.Update(u)
		return
	default:
		for k := range u.Drawn {
			b.descend(u, k, b.mix(u, u.First+k))
		}
	}
	u.finish()
}

// descend ends the step of the kth node, and overwrites its r.
func (b *blasOps) descend(u *Update, k int, r []float64) {
	s := nodeStep{alpha: u.Alpha, dual: u.Dual}
	a := u.prepare(&s, k)
	x, next, memory := u.row(u.selves(), u.First+k)[:len(a)], u.row(u.Next, u.First+k)[:len(a)], unsafe.Slice(s.memory, len(a))
	if r = r[:len(a)]; len(a) < b.axpyFrom {
		for j, v := range a {
			next[j], memory[j] = s.descend(x[j], r[j], memory[j], v)
		}
		return
	}
	b.axpy(memory, -s.dual, r)
	b.axpy(r, -s.alpha, memory)
	b.axpy(r, -s.shrink, x)
	b.axpy(r, -s.step, a)
	floats.AddTo(next, x, r)
	b.axpy(memory, s.store, a)
}

// mix returns r. It sums differences, so that r is zero at consensus.
func (b *blasOps) mix(u *Update, n int) []float64 {
	x, r, diff := u.row(u.X, n), resize(&b.mixed, u.Width), resize(&b.scratch, u.Width)
	clear(r)
	for e := u.Ptr[n]; e < u.Ptr[n+1]; e++ {
		floats.SubTo(diff, u.row(u.X, int(u.Index[e])), x)
		b.axpy(r, u.weight(e), diff)
	}
	return r
}

// mixDense is mix for a whole block. Taking one node's row from all the others
// keeps r zero at consensus here too.
func (b *blasOps) mixDense(u *Update) []float64 {
	const cols = 256 // at a time: few enough to stay in cache
	nodes, mixed := len(u.Ptr)-1, resize(&b.mixed, len(u.Drawn)*u.Stride)
	for col := 0; col < u.Width; col += cols {
		width := min(cols, u.Width-col)
		centred := resize(&b.scratch, nodes*width)
		for n := range nodes {
			floats.SubTo(centred[n*width:][:width], u.X[n*u.Stride+col:][:width], u.X[col:][:width])
		}
		if !b.skipZeros {
			b.blas.Dgemm(blas.NoTrans, blas.NoTrans, len(u.Drawn), width, nodes,
				u.Gain, u.Dense[u.First*nodes:], nodes, centred, width, 0, mixed[col:], u.Stride)
			continue
		}
		for n := u.First; n < u.First+len(u.Drawn); n++ {
			r := mixed[(n-u.First)*u.Stride+col:][:width]
			floats.ScaleTo(r, u.Gain*u.Dense[n*nodes+n], centred[n*width:][:width])
			for e := u.Ptr[n]; e < u.Ptr[n+1]; e++ {
				floats.AddScaled(r, u.weight(e), centred[int(u.Index[e])*width:][:width])
			}
		}
	}
	return mixed
}

func (u *Update) weight(edge int) float64 { return u.Gain * u.Weight[min(edge, len(u.Weight)-1)] }

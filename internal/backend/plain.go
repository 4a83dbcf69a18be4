package backend

import "math"

// Plain is every operation in plain Go. The other back ends fall back on it for
// what they lack.
type Plain struct{}

func dot(a, b []float64) (sum float64) {
	for j, v := range a {
		sum += v * b[j]
	}
	return sum
}

// Dots implements Ops.
func (Plain) Dots(d *Dots) {
	for k, i := range d.Drawn {
		d.Z[k] = dot(d.X[k*d.Stride+d.Col:][:d.Width], d.Rows[i*d.RowStride+d.Col:])
	}
}

// Update implements Ops.
func (Plain) Update(u *Update) {
	for k, i := range u.Drawn {
		n := u.First + k
		x, next, memory := u.row(u.X, n), u.row(u.Next, n), u.row(u.Memory, n)
		clear(next)
		for e := u.Ptr[n]; e < u.Ptr[n+1]; e++ {
			weight := u.Weight[min(e, len(u.Weight)-1)]
			for j, v := range u.row(u.X, int(u.Index[e])) {
				next[j] += weight * (v - x[j])
			}
		}
		for j, a := range u.Rows[i*u.RowStride+u.Col:][:u.Width] {
			memory[j] -= u.Dual * next[j]
			next[j] += x[j] - u.Alpha*(memory[j]+u.Ridge*x[j]+u.Fresh[k]*a)
			memory[j] += u.Store[k] * a
		}
	}
}

func (u *Update) row(slab []float64, n int) []float64 {
	return slab[n*u.Stride+u.Col:][:u.Width]
}

// Combine implements Ops, and rounds alike on every machine.
func (Plain) Combine(dst, rows []float64, stride int, coef []float64) {
	for i, c := range coef {
		for j, v := range rows[i*stride:][:len(dst)] {
			dst[j] = math.FMA(c, v, dst[j])
		}
	}
}

// Exp implements Ops.
func (Plain) Exp(v []float64) {
	for k, z := range v {
		v[k] = math.Exp(z)
	}
}

// Sigmoid implements Ops.
func (Plain) Sigmoid(v []float64) {
	for k, z := range v {
		v[k] = 1 / (1 + math.Exp(z))
	}
}

// Descend implements Ops.
func (Plain) Descend(d *Descent) float64 {
	d.move()
	return dot(d.X[:len(d.Row)], d.Then)
}

func (d *Descent) move() {
	for j, a := range d.Row {
		scale := d.Scale[j]
		y := d.X[j] - d.Alpha*(d.Memory[j]+scale*(d.Ridge*d.X[j]+d.Fresh*a))
		d.X[j] = y - min(max(y, -d.Shrink*scale), d.Shrink*scale)
		d.Memory[j] += d.Store * scale * a
	}
}

// PairDot implements Ops.
func (Plain) PairDot(pairs []float64, index []int32, value []float64, _ *int32, _ *float64) (first, second float64) {
	for k, j := range index {
		first += value[k] * pairs[2*int(j)]
		second += value[k] * pairs[2*int(j)+1]
	}
	return first, second
}

// PairAxpy implements Ops.
func (Plain) PairAxpy(pairs []float64, index []int32, value []float64, first, second float64) {
	for k, j := range index {
		pairs[2*int(j)] += first * value[k]
		pairs[2*int(j)+1] += second * value[k]
	}
}

func (s *Sparse) value(e int) float64 {
	if s.Value == nil {
		return 1
	}
	return s.Value[e]
}

// SparseDots implements Ops.
func (Plain) SparseDots(s *Sparse) {
	for k := range s.Scalars {
		var z float64
		for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
			z += s.value(e) * s.Vector[s.Index[e]]
		}
		s.Scalars[k] = z
	}
}

// SparseCombine implements Ops.
func (Plain) SparseCombine(s *Sparse) {
	for k, coef := range s.Scalars {
		for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
			s.Vector[s.Index[e]] += coef * s.value(e)
		}
	}
}

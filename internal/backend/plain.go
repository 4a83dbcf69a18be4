package backend

import "math"

// What BLAS has no routine for.

func (*blasOps) Exp(v []float64) {
	for k, z := range v {
		v[k] = math.Exp(z)
	}
}

func (*blasOps) Sigmoid(v []float64) {
	for k, z := range v {
		v[k] = 1 / (1 + math.Exp(z))
	}
}

func (b *blasOps) Descend(d *Descent) float64 {
	for j, a := range d.Row {
		scale := d.Scale[j]
		y := d.X[j] - d.Alpha*(d.Memory[j]+scale*(d.Ridge*d.X[j]+d.Fresh*a))
		d.X[j] = y - min(max(y, -d.Shrink*scale), d.Shrink*scale)
		d.Memory[j] += d.Store * scale * a
	}
	return b.blas.Ddot(len(d.Row), d.X, 1, d.Then, 1)
}

func (*blasOps) PairDot(pairs []float64, index []int32, value []float64, _ *int32, _ *float64) (first, second float64) {
	for k, j := range index {
		first += value[k] * pairs[2*int(j)]
		second += value[k] * pairs[2*int(j)+1]
	}
	return first, second
}

func (*blasOps) PairAxpy(pairs []float64, index []int32, value []float64, first, second float64) {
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

func (*blasOps) SparseDots(s *Sparse) {
	for k := range s.Scalars {
		var z float64
		for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
			z += s.value(e) * s.Vector[s.Index[e]]
		}
		s.Scalars[k] = z
	}
}

func (*blasOps) SparseCombine(s *Sparse) {
	for k, coef := range s.Scalars {
		for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
			s.Vector[s.Index[e]] += coef * s.value(e)
		}
	}
}

package backend

import "math"

// Plain is every operation in plain Go. The other back ends fall back on it for
// what they lack.
type Plain struct{}

func dot(a, b []float64) (sum float64) {
	var other float64 // a second sum halves the wait for additions
	b, whole := b[:len(a)], len(a)&^3
	for j := 0; j < whole; j += 4 {
		x, y := fourAt(&a[0], j), fourAt(&b[0], j)
		sum += x[0]*y[0] + x[1]*y[1]
		other += x[2]*y[2] + x[3]*y[3]
	}
	for j := whole; j < len(a); j++ {
		sum += a[j] * b[j]
	}
	return sum + other
}

// Dots implements Ops.
func (Plain) Dots(d *Dots) {
	for k, i := range d.Drawn {
		d.Z[k] = dot(d.X[k*d.Stride:][:d.Width], d.Rows[i*d.RowStride:])
	}
}

// Combine implements Ops, and rounds alike on every machine.
func (Plain) Combine(dst, rows []float64, stride int, coef []float64) {
	for i, c := range coef {
		for j, v := range rows[i*stride:][:len(dst)] {
			dst[j] = math.FMA(c, v, dst[j])
		}
	}
}

// Axpby implements Ops.
func (Plain) Axpby(dst, x, y []float64, a, b float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for j := range dst {
		dst[j] = a*x[j] + b*y[j]
	}
}

// Ranges implements Ops.
func (Plain) Ranges(r *Rounding) {
	for k := range r.Cell {
		var most uint64 // sizes are in the order of their bits, which compare with no branch
		copied := r.Copy[k*r.Stride:][:r.Width]
		for j, x := range r.X[k*r.Stride:][:r.Width] {
			most = max(most, math.Float64bits(x-copied[j])<<1)
		}
		r.Cell[k] = math.Float64frombits(most >> 1)
	}
}

// Round implements Ops.
func (Plain) Round(r *Rounding) {
	for k, cell := range r.Cell {
		copied, levels, inverse := r.Copy[k*r.Stride:][:r.Width], r.Levels[k*r.LevelStride:][:r.Width], r.Inverse[k]
		for j, x := range r.X[k*r.Stride:][:r.Width] {
			level := math.Floor((x - copied[j]) * inverse)
			levels[j], copied[j] = level, copied[j]+(level+0.5)*cell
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
		v[k] = 1 / (1 + QuickExp(z))
	}
}

// SwapLogistic implements Ops.
func (p Plain) SwapLogistic(s *Swap) {
	p.Sigmoid(s.margins())
	s.settle()
}

// margins multiplies Z by the labels, whose negatives it leaves in Change.
func (s *Swap) margins() []float64 {
	const sign, one = 1 << 63, 0x3ff << 52
	drawn, table := s.Drawn, s.Table
	z, negated := s.Z[:len(drawn)], s.Change[:len(drawn)]
	for k, i := range drawn {
		bit := math.Float64bits(table[i]) & sign
		negated[k] = math.Float64frombits(bit | one)
		z[k] = math.Float64frombits(math.Float64bits(z[k]) ^ bit ^ sign)
	}
	return z
}

// settle ends a Swap, once Z has the sigmoids of the margins.
func (s *Swap) settle() {
	drawn, table := s.Drawn, s.Table
	z, negated := s.Z[:len(drawn)], s.Change[:len(drawn)]
	scaled, starts, ends := s.Scaled[:len(drawn)], s.Shards[:len(drawn)], s.Shards[1:][:len(drawn)]
	for k, i := range drawn {
		slope := float64(z[k] * negated[k])
		change := slope - table[i]
		table[i], negated[k], scaled[k] = slope, change, change*float64(ends[k]-starts[k])
	}
}

// Prefetch implements Ops.
func (Plain) Prefetch([]float64) {}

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

// Shrink moves each v towards zero by so much, and no further.
func Shrink(v []float64, by float64) {
	for j, x := range v {
		v[j] = x - min(max(x, -by), by)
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

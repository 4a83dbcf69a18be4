package symmetric

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
)

// LeastShift is the share of itself that a diagonal is raised by, to get past dependent
// rows and the rounding of a Gram matrix.
const LeastShift = 1e-13

// Cholesky is the factor U, with UᵀU = H + Shift·diag(H), of some rows and columns of a
// matrix H that is positive semidefinite up to rounding. A row of zeros stays out of it.
type Cholesky struct {
	Index []int // of those rows
	Shift float64
	u     Matrix
	left  []float64
}

// Factorise takes the least shift that works. There is room to append all other rows of h.
func (c *Cholesky) Factorise(ops backend.Ops, h *Matrix, index []int) {
	const growth = 100 // a few tries reach 1, where only a NaN can fail
	c.Index = append(c.Index[:0], index...)
	c.u.Arena = h.Arena
	c.u.Resize(h.N)
	for c.Shift = LeastShift; !c.try(ops, h) && c.Shift < 1; {
		c.Shift *= growth
	}
}

// try works out a band of rows at a time, from the rows above it.
func (c *Cholesky) try(ops backend.Ops, h *Matrix) bool {
	const depth = 64 // rows above that are read side by side
	n, u := len(c.Index), &c.u
	width := padded(n)
	c.left = slices.Grow(c.left[:0], depth*backend.Band)[:depth*backend.Band]
	o := backend.Outer{Left: c.left, SumStride: u.Stride, LeftStride: backend.Band, RightStride: u.Stride}
	for first := 0; first < n; first += backend.Band {
		c.load(h, first)
		for above := 0; above < first; above += depth {
			o.Sum, o.Right, o.Depth, o.Width = u.Data[first*u.Stride+first:], u.Data[above*u.Stride+first:], min(depth, first-above), width-first
			for k := range o.Depth {
				for i, v := range o.Right[k*u.Stride:][:backend.Band] {
					c.left[k*backend.Band+i] = -v
				}
			}
			ops.Outer(&o)
		}
		for i := first; i < min(first+backend.Band, n); i++ {
			row, coef := u.Data[i*u.Stride:][i:n], c.left[:i-first]
			for k := range coef {
				coef[k] = -u.Data[(first+k)*u.Stride+i]
			}
			if i > first {
				ops.Combine(row, u.Data[first*u.Stride+i:], u.Stride, coef)
			}
			switch whole := h.At(c.Index[i], c.Index[i]); {
			case whole <= 0:
				clear(row)
			case !(row[0] > c.Shift*whole/4): // rounding has taken most of the shift
				return false
			default:
				floats.Scale(1/math.Sqrt(row[0]), row)
			}
		}
	}
	return true
}

// load copies a band of h.
func (c *Cholesky) load(h *Matrix, first int) {
	for i := first; i < first+backend.Band; i++ {
		row := c.u.Data[i*c.u.Stride:][:padded(len(c.Index))]
		if clear(row[first:]); i >= len(c.Index) {
			continue
		}
		for k, j := range c.Index[i:] {
			row[i+k] = h.At(c.Index[i], j)
		}
		row[i] *= 1 + c.Shift
	}
}

func (c *Cholesky) row(i int) []float64 { return c.u.Data[i*c.u.Stride:][i:len(c.Index)] }

func quotient(v, pivot float64) float64 {
	if pivot == 0 {
		return 0
	}
	return v / pivot
}

// forward divides v by Uᵀ.
func (c *Cholesky) forward(v []float64) {
	for i := range c.Index {
		row := c.row(i)
		v[i] = quotient(v[i], row[0])
		floats.AddScaled(v[i+1:len(c.Index)], -v[i], row[1:])
	}
}

// Solve divides v, which is in the order of Index, by UᵀU.
func (c *Cholesky) Solve(v []float64) {
	c.forward(v)
	for i := len(c.Index) - 1; i >= 0; i-- {
		row := c.row(i)
		v[i] = quotient(v[i]-floats.Dot(row[1:], v[i+1:len(c.Index)]), row[0])
	}
}

// Append adds row j of h, which is the matrix that was factorised.
func (c *Cholesky) Append(h *Matrix, j int) {
	c.left = c.left[:0]
	for _, i := range c.Index {
		c.left = append(c.left, h.At(i, j))
	}
	c.forward(c.left)
	whole := h.At(j, j)
	c.left = append(c.left, math.Sqrt(max(0, whole-floats.Dot(c.left, c.left))+c.Shift*max(0, whole)))
	for i, v := range c.left {
		c.u.Data[i*c.u.Stride+len(c.Index)] = v
	}
	c.Index = append(c.Index, j)
}

// Remove takes out the row at place k of Index, by Givens rotations.
func (c *Cholesky) Remove(k int) {
	n, u := len(c.Index), &c.u
	for i := range n {
		row := u.Data[i*u.Stride:][max(k, i-1):n]
		copy(row, row[1:])
	}
	for i := k; i < n-1; i++ {
		upper, lower := u.Data[i*u.Stride:][i:n-1], u.Data[(i+1)*u.Stride:][i:n-1]
		length := math.Hypot(upper[0], lower[0])
		if length == 0 {
			continue
		}
		cos, sin := upper[0]/length, lower[0]/length
		for j, b := range lower[:len(upper)] {
			upper[j], lower[j] = cos*upper[j]+sin*b, cos*b-sin*upper[j]
		}
	}
	c.Index = slices.Delete(c.Index, k, k+1)
}

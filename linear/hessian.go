package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// hessian is Σ curvature_i·a_i·a_iᵀ, where a_i is sample i less a centre, and then
// 1 for the intercept or else 0. The centre is taken from each value as it is read,
// so that no offset is left to cancel later.
type hessian struct {
	*fit
	passes *rows.Splitter
	// Only a column that every sample stores can lie far from zero for its spread.
	// The others keep a centre of 0, and stay sparse.
	centred []bool

	curvature []float64 // has the weights in it
	dual      []float64 // does not
	// The products of the samples with a solve's direction, and with its next.
	along, next []float64

	// As of prepare:
	centre []float64
	size   []float64     // the square root of the diagonal
	factor *mat.Cholesky // of the Hessian scaled by size; nil if it is too large
	shift  float64       // added to the diagonal of the factor; 1 without one
}

func (f *fit) newHessian() (*hessian, error) {
	vector := func() []float64 { return f.vector(len(f.targets)) }
	h := &hessian{
		fit: f, passes: f.split(f.samples, 2*(f.cols+1)), centred: make([]bool, f.cols),
		curvature: vector(), dual: vector(), along: vector(), next: vector(),
	}
	counts, err := h.sumWith(h.passes, f.cols+1, func(p *rows.Piece) {
		for i := p.Lo; i < p.Hi; i++ {
			if index, value := p.Row(i); loss.Weight(f.weights, i) > 0 {
				for k := range value {
					p.Sums[rows.Column(index, k)]++
				}
				p.Sums[f.cols]++
			}
		}
	})
	for j := range h.centred {
		h.centred[j] = !f.NoIntercept && counts[j] == counts[f.cols]
	}
	return h, err
}

// prepare follows a change of curvature, and returns the passes that it took.
func (h *hessian) prepare() (passes float64, err error) {
	h.centre = make([]float64, h.cols)
	sum, squares, err := h.moments()
	passes++
	// The second round takes out the first one's rounding, so that a constant column
	// is exactly zero and not a faint copy of the intercept.
	for round := 0; round < 2 && err == nil && sum[h.cols] > 0 && slices.Contains(h.centred, true); round++ {
		for j, centred := range h.centred {
			h.centre[j] += boolean(centred) * sum[j] / sum[h.cols]
		}
		sum, squares, err = h.moments()
		passes++
	}
	h.size, h.factor, h.shift = squares, nil, 1
	for j, v := range squares {
		h.size[j] = math.Sqrt(v)
	}
	if err != nil || h.cols > maxWhitenCols {
		return passes, err
	}
	return passes + 1, h.factorise(sum)
}

// moments returns the intercept's row of the Hessian, and its diagonal.
func (h *hessian) moments() (sum, squares []float64, err error) {
	dim := h.cols + 1
	sums, err := h.sumWith(h.passes, 2*dim, func(p *rows.Piece) {
		sum, squares := p.Sums[:dim], p.Sums[dim:]
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			c := h.curvature[i]
			for k, v := range value {
				j := rows.Column(index, k)
				v -= h.centre[j]
				sum[j], squares[j] = sum[j]+c*v, squares[j]+c*v*v
			}
			sum[h.cols] += c * boolean(!h.NoIntercept)
		}
		squares[h.cols] = sum[h.cols]
	})
	return sums[:dim], sums[dim:], err
}

// leastShift is added to the unit diagonal, to get past dependent columns and the
// rounding of the Gram matrix. Conjugate gradients find what it hides.
const (
	leastShift  = 1e-13
	shiftGrowth = 100 // after a factorisation that fails; a few tries reach 1
)

func (h *hessian) factorise(interceptRow []float64) error {
	gram, err := h.upperTriangle()
	if err != nil {
		return err
	}
	dim := h.cols + 1
	scaled, inverse := mat.NewSymDense(dim, nil), h.unscale(slices.Repeat([]float64{1}, dim))
	for j := range h.cols {
		for k := j + 1; k < h.cols; k++ {
			scaled.SetSym(j, k, gram[j*h.cols+k]*inverse[j]*inverse[k])
		}
		scaled.SetSym(j, h.cols, interceptRow[j]*inverse[j]*inverse[h.cols])
	}
	for shift := leastShift; shift < 1 && h.factor == nil; shift *= shiftGrowth {
		for j := range dim {
			scaled.SetSym(j, j, 1+shift)
		}
		if factor := new(mat.Cholesky); factor.Factorize(scaled) {
			h.factor, h.shift = factor, shift
		}
	}
	return nil
}

// upperTriangle leaves out the intercept.
func (h *hessian) upperTriangle() ([]float64, error) {
	if h.samples.Sparse == nil {
		return h.gram(h.centre, h.curvature)
	}
	return h.sumOver(h.samples, h.cols*h.cols, func(p *rows.Piece) {
		var centred []float64
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			centred = append(centred[:0], value...)
			for k, j := range index {
				centred[k] -= h.centre[j]
			}
			for k, j := range index {
				rows.Axpy(p.Sums[int(j)*h.cols:], h.curvature[i]*centred[k], index[k:], centred[k:])
			}
		}
	})
}

// unscale divides v by the columns' sizes, and clears it where they have none.
func (h *hessian) unscale(v []float64) []float64 {
	for j, size := range h.size {
		if v[j] /= size; size == 0 {
			v[j] = 0
		}
	}
	return v
}

// precondition returns roughly the inverse of the Hessian times the gradient.
func (h *hessian) precondition(gradient []float64) []float64 {
	u := h.unscale(slices.Clone(gradient))
	if h.factor != nil {
		v := mat.NewVecDense(len(u), u)
		_ = h.factor.SolveVecTo(v, v) // the error only says that it is ill-conditioned
	}
	return h.unscale(u)
}

// gradient is Σ weight_i·dual_i·a_i, with an error that does not grow with the samples.
func (h *hessian) gradient() ([]float64, error) {
	sums, err := h.sumWith(h.passes, 2*(h.cols+1), func(p *rows.Piece) {
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			theta := loss.Weight(h.weights, i) * h.dual[i]
			for k, v := range value {
				j := rows.Column(index, k)
				(*compensated)(p.Sums[2*j:]).add(float64(theta * (v - h.centre[j])))
			}
			(*compensated)(p.Sums[2*h.cols:]).add(theta * boolean(!h.NoIntercept))
		}
	})
	g := make([]float64, h.cols+1)
	for j := range g {
		g[j] = (*compensated)(sums[2*j:]).value()
	}
	return g, err
}

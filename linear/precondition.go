package linear

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
)

// With importance sampling, SAGA gains a digit in a number of passes that grows
// like 1 + N·tr(H)/(Q·λmin(H)), for the Hessian H. Call the fraction the strain.
// A preconditioner is worth its cost only where that is large.
const (
	mildStrain    = 20
	maxWhitenCols = 512
	maxGrowth     = 32 // of sparse samples made dense by whitening, in values stored
	mildSpread    = 30 // ratio of squared column sizes that is not worth evening out
)

// chooseBasis picks the preconditioner. All ranks get the same.
func (f *fit) chooseBasis() (b basis, err error) {
	bound := f.kind.MaxCurvature()
	strain := func(trace, least float64) float64 {
		return float64(f.nodes) * bound * trace / f.allSamples / (bound*least + f.Lambda)
	}
	plain := basis{scale: f.vector(f.cols + 1)[:f.cols]}
	floats.AddConst(1, plain.scale)
	if f.trace == 0 || strain(f.trace, 0) <= mildStrain {
		return f.withIntercept(plain, f.trace), nil
	}
	if f.moments.sum == nil {
		if f.moments, err = f.momentsOf(f.samples); err != nil {
			return b, err
		}
	}
	m := f.moments
	if !f.NoIntercept {
		b.centre = floats.ScaleTo(make([]float64, f.cols), 1/f.allWeight, m.sum)
	}
	size := f.allSamples * float64(f.cols)
	cramped, err := collective.Max(f.Transport, boolean(mem.Check("", 3*8*float64(len(f.targets))*float64(f.cols)) != nil))
	if err != nil {
		return b, err
	}
	if f.L1 == 0 && f.cols <= maxWhitenCols && cramped == 0 && size <= max(maxGrowth*f.allStored, 1<<20) {
		values, err := f.diagonalise(&b)
		if err != nil {
			return b, err
		}
		if f.trace < 2*floats.Sum(values) && strain(floats.Sum(values), max(0, values[0])) <= mildStrain {
			return f.withIntercept(plain, f.trace), nil
		}
		return f.evenOut(b)
	}
	// Centring takes a dense copy, and helps only if the means are large.
	if b.centre != nil && cramped == 0 && size <= 2*f.allStored && f.offCentre() {
		return f.evenOut(b)
	}
	b = f.scaleNonzeros(plain)
	return f.withIntercept(b, floats.Dot(m.squares, b.scale)), nil
}

func boolean(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// offCentre reports whether a column's mean is larger than its spread.
func (f *fit) offCentre() bool {
	for j, sum := range f.moments.sum {
		if 2*sum*(sum/f.allWeight) > f.moments.squares[j] {
			return true
		}
	}
	return false
}

// diagonalise sets b.rotation to the eigenvectors of the centred Gram matrix,
// and returns the eigenvalues in increasing order.
func (f *fit) diagonalise(b *basis) ([]float64, error) {
	p := f.cols
	gram, err := f.sumOver(f.samples, p*p, func(piece *rows.Piece) {
		gram, lo, hi := piece.Sums, piece.Lo, piece.Hi
		const block = 32
		held, coef := make([]float64, block*p), make([]float64, block)
		for ; lo < hi; lo += block {
			n := min(block, hi-lo)
			for k := range n {
				b.centred(held[k*p:][:p], f.samples, lo+k)
			}
			for j := range p {
				for k := range n {
					coef[k] = weightOf(f.weights, lo+k) * held[k*p+j]
				}
				piece.Ops.Combine(gram[j*p+j:(j+1)*p], held[j:], p, coef[:n])
			}
		}
	})
	if err != nil {
		return nil, err
	}
	// Rank 0 alone decomposes it: another CPU might pick other eigenvectors.
	shared := make([]float64, p*p+p)
	if rank, _ := collective.Place(f.Transport); rank == 0 {
		var eigen mat.EigenSym
		if eigen.Factorize(mat.NewSymDense(p, gram), true) {
			eigen.VectorsTo(mat.NewDense(p, p, shared[:p*p]))
			eigen.Values(shared[p*p:])
		} else {
			err = errors.New("the Gram matrix has no eigendecomposition")
		}
	}
	if err = collective.Agree(f.Transport, err); err != nil {
		return nil, err
	}
	b.rotation = shared[:p*p]
	return shared[p*p:], collective.Sum(f.Transport, shared)
}

// evenOut gives every coordinate of b the same curvature. It measures the
// transformed samples, since small eigenvalues are too inexact to divide by.
func (f *fit) evenOut(b basis) (basis, error) {
	working, err := b.apply(f.samples)
	if err = collective.Agree(f.Transport, err); err != nil {
		return b, err
	}
	m, err := f.momentsOf(working)
	if err != nil {
		return b, err
	}
	f.working = working
	top := slices.Max(f.moments.squares)
	b.scale = make([]float64, f.cols)
	for j, squares := range m.squares {
		if len(b.rotation) == 0 {
			top = max(f.moments.squares[j], 0x1p-500)
		}
		if squares <= 1e-26*top && f.Lambda < 1e-20*top { // nothing but rounding: do not magnify it
			squares = top
		}
		b.scale[j] = 1 / (f.kind.MaxCurvature()*squares + f.Lambda)
	}
	return f.withIntercept(b, floats.Dot(m.squares, b.scale)), nil
}

// scaleNonzeros evens out how large each column is where it is not zero. Going
// by the Gram diagonal instead would blow up rare words and categories.
func (f *fit) scaleNonzeros(plain basis) basis {
	m, bound := f.moments, f.kind.MaxCurvature()
	b := basis{scale: make([]float64, f.cols)}
	least, most := math.Inf(1), 0.0
	for j, squares := range m.squares {
		if squares > 0 {
			b.scale[j] = m.filled[j] / (bound*squares + f.Lambda)
			least, most = min(least, b.scale[j]), max(most, b.scale[j])
		}
	}
	if most <= mildSpread*least {
		return plain
	}
	for j, squares := range m.squares {
		if squares == 0 {
			b.scale[j] = least
		}
	}
	return b
}

// withIntercept appends the intercept's scale: a third of a sample's mean
// squared length. Less makes the intercept slow, and more shortens every step.
func (f *fit) withIntercept(b basis, trace float64) basis {
	if f.NoIntercept {
		return b
	}
	length := trace / f.allWeight
	scale := length / min(float64(f.cols), 3)
	if length == 0 {
		scale = 1
	}
	// The penalty also limits the step, and must not slow down the intercept.
	b.scale = append(b.scale, max(scale, f.Lambda*slices.Max(b.scale)/(f.kind.MaxCurvature()*f.allWeight)))
	return b
}

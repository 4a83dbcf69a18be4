package linear

import (
	"cmp"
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
// like 1 + N·tr(H)/(Q·λmin(H)), for the Hessian H. The fraction is a condition
// number, and a preconditioner is worth its cost only where it is large.
const (
	wellConditioned = 20
	maxWhitenCols   = 1024    // and half that until a fit has proved slow
	maxGrowth       = 32      // of sparse samples made dense, in values stored
	smallCopy       = 1 << 20 // values; a dense copy of no more is always affordable
	mildSkew        = 3       // of the columns' squared sizes, the mean over the geometric mean
	mildSpread      = 1000    // and, with no ridge to hide small columns, the greatest over the least
)

// What rounding leaves of a sum of squares that should be zero, as a share of:
const (
	spreadNoise = 1e-14 // the squares about the mean, through the eigenvectors
	offsetNoise = 1e-24 // the whole squares, through the centre
	emptyColumn = 1e-28 // those of all columns, through the rotation
)

// maxScale keeps the scale of a tiny column from overflowing in a step.
const maxScale = 1e300

// chooser picks a preconditioner for the Hessian bound·Σ weight·s·sᵀ + λ.
type chooser struct {
	*fit
	m     *metric
	bound float64
}

// chooseBasis returns the same basis on every rank.
func (f *fit) chooseBasis(m *metric, whitenCols int) (b basis, err error) {
	c := chooser{f, m, f.loss.MaxCurvature()}
	if m.trace == 0 || c.conditioning(m.trace, 0) <= wellConditioned {
		return c.plain()
	}
	if err = f.addColumns(m, f.samples); err != nil {
		return b, err
	}
	const copies = 4 // the new one, the last, and room for the collector
	noRoom, err := collective.Any(f.Transport, mem.Check("", copies*8*float64(len(f.targets))*float64(f.cols)) != nil)
	if err != nil {
		return b, err
	}
	if noRoom || f.allSamples*float64(f.cols) > max(maxGrowth*f.allStored, smallCopy) { // no dense copy, then
		return c.scaleNonzeros()
	}
	if !f.NoIntercept {
		b.centre = floats.ScaleTo(make([]float64, f.cols), 1/m.total, m.sum)
	}
	switch {
	case f.L1 == 0 && f.cols <= whitenCols: // a rotation would change ‖x‖₁
		values, err := c.diagonalise(&b)
		if err != nil {
			return b, err
		}
		if trace := floats.Sum(values); m.trace < 2*trace && c.conditioning(trace, max(0, values[0])) <= wellConditioned {
			return c.plain()
		}
	case f.NoIntercept || !m.offCentre():
		return c.scaleNonzeros()
	}
	return c.evenOut(b)
}

func (c chooser) conditioning(trace, least float64) float64 {
	return float64(c.nodes) * c.bound * trace / c.allSamples / (c.bound*least + c.Lambda)
}

func (c chooser) plain() (basis, error) {
	b := basis{scale: c.vector(c.cols + 1)[:c.cols], samples: c.samples}
	floats.AddConst(1, b.scale)
	return c.withIntercept(b, c.m.trace)
}

func boolean(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// diagonalise sets b.rotation to the eigenvectors of the centred Gram matrix,
// and returns the eigenvalues in increasing order.
func (c chooser) diagonalise(b *basis) ([]float64, error) {
	p := c.cols
	gram, err := c.gram(b.centre, c.m.weights)
	if err != nil {
		return nil, err
	}
	// Rank 0 alone decomposes it: another CPU might pick other eigenvectors.
	shared := make([]float64, p*p+p)
	if rank, _ := collective.Place(c.Transport); rank == 0 {
		var eigen mat.EigenSym
		if eigen.Factorize(mat.NewSymDense(p, gram), true) {
			eigen.VectorsTo(mat.NewDense(p, p, shared[:p*p]))
			eigen.Values(shared[p*p:])
		} else {
			err = errors.New("the Gram matrix has no eigendecomposition")
		}
	}
	if err = collective.Agree(c.Transport, err); err != nil {
		return nil, err
	}
	b.rotation = shared[:p*p]
	return shared[p*p:], collective.Sum(c.Transport, shared)
}

// evenOut gives every coordinate of b the same curvature. It measures the
// transformed samples, since small eigenvalues are too inexact to divide by.
func (c chooser) evenOut(b basis) (basis, error) {
	if err := collective.Agree(c.Transport, b.apply(c.samples)); err != nil {
		return b, err
	}
	moved := &metric{weights: c.m.weights}
	if err := c.addColumns(moved, b.samples); err != nil {
		return b, err
	}
	b.scale = make([]float64, c.cols)
	for j, squares := range moved.squares {
		// If a column is constant, or columns are dependent, what is left of them is
		// rounding. Magnified, it would let the model run off along nothing.
		if whole, noise := c.sources(&b, j); squares <= noise && c.Lambda <= spreadNoise*whole {
			squares = whole
		}
		share := 1.0
		if len(b.rotation) == 0 && c.m.filled[j] > 0 { // still the user's columns: see scaleNonzeros
			share = c.m.filled[j] / c.m.total
		}
		b.scale[j] = share / (c.bound*squares + c.Lambda)
	}
	return c.withIntercept(b, floats.Dot(moved.squares, b.scale))
}

// sources returns the size of the columns that coordinate j is made of, and how
// much of that rounding can leave when they cancel.
func (c chooser) sources(b *basis, j int) (whole, noise float64) {
	add := func(k int, share float64) {
		spread := c.m.squares[k]
		if len(b.centre) > 0 {
			spread = max(0, spread-c.m.sum[k]*b.centre[k])
		}
		whole, noise = whole+share*c.m.squares[k], noise+share*(spreadNoise*spread+offsetNoise*c.m.squares[k])
	}
	if len(b.rotation) == 0 {
		add(j, 1)
	}
	for k := range len(b.rotation) / c.cols {
		add(k, b.rotation[k*c.cols+j]*b.rotation[k*c.cols+j])
	}
	if whole <= emptyColumn*c.m.trace && (whole == 0 || len(b.rotation) > 0) { // empty columns
		return c.m.trace, c.m.trace
	}
	return whole, noise
}

// scaleNonzeros evens out how large each column is where it is not zero. Going
// by the Gram diagonal instead would blow up rare words and categories.
func (c chooser) scaleNonzeros() (basis, error) {
	b := basis{scale: make([]float64, c.cols), samples: c.samples}
	least, most := math.Inf(1), 0.0
	var mass, sizes, logs float64
	for j, squares := range c.m.squares {
		filled := c.m.filled[j]
		if scale := filled / (c.bound*squares + c.Lambda); squares > 0 && scale > 0 && scale < maxScale {
			b.scale[j], least, most = scale, min(least, scale), max(most, scale)
			mass, sizes, logs = mass+filled, sizes+filled/scale, logs-filled*math.Log(scale)
		}
	}
	// Unequal scales make a sparse step several times dearer, so they must gain more.
	if mass == 0 || sizes/mass <= mildSkew*math.Exp(logs/mass) && (c.Lambda > 0 || most <= mildSpread*least) {
		return c.plain()
	}
	for j, scale := range b.scale {
		b.scale[j] = cmp.Or(scale, least)
	}
	return c.withIntercept(b, floats.Dot(c.m.squares, b.scale))
}

// withIntercept appends the intercept's scale. It must keep up with the columns
// that can stand in for it, so it is the squared length of the mean sample; or,
// if that is less, of a typical column's value.
func (c chooser) withIntercept(b basis, trace float64) (basis, error) {
	if c.NoIntercept {
		return b, nil
	}
	sum, err := c.sumOver(b.samples, c.cols, func(p *rows.Piece) {
		ones := slices.Repeat([]float64{1}, rows.Chunk)
		for lo := p.Lo; lo < p.Hi; lo += rows.Chunk {
			weights := ones[:min(rows.Chunk, p.Hi-lo)]
			if c.m.weights != nil {
				weights = c.m.weights[lo:][:len(weights)]
			}
			p.Accumulate(p.Sums, weights, lo)
		}
	})
	var mean float64
	for j, v := range sum {
		mean += v / c.m.total * v / c.m.total * b.scale[j]
	}
	// The penalty also limits the step, and must not slow down the intercept.
	ridge := c.Lambda * slices.Max(b.scale) / (c.bound * c.m.total)
	b.scale = append(b.scale, cmp.Or(max(mean, trace/c.m.total/float64(c.cols), ridge), 1))
	return b, err
}

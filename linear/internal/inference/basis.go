package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/compensated"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
)

// A Hessian squares the condition number of the samples. So a column that nearly depends on earlier ones is
// replaced by what is left of it without them, which the next pass works out in twice the precision. That
// gives the accuracy of a QR factorisation, from matrices that ranks can add.

// basis is the columns that the Hessian is of. Most are the design's own.
type basis struct {
	data             *design.Design
	leastSquares     bool
	omitted, aliased []bool
	suspect          []bool     // of being flat
	residuals        []residual // by increasing column
	own              []norms    // of the design's columns,
	spread           []float64  // and the share of each that is not its mean
}

// residual stands for a column. It is a combination of the user's, in which that one is the last, with a 1.
type residual struct {
	column int
	terms  []float64
}

// norms are those of a column, under the curvature and over all samples that have a weight.
type norms struct{ curved, plain float64 }

func curved(of norms) float64 { return of.curved }
func plain(of norms) float64  { return of.plain }

func newBasis(d *design.Design, omitted []bool, leastSquares bool) *basis {
	n := len(omitted)
	return &basis{data: d, leastSquares: leastSquares, omitted: omitted, aliased: make([]bool, n), suspect: make([]bool, n), own: make([]norms, n), spread: make([]float64, n)}
}

func (b *basis) used(column int) bool { return !b.omitted[column] && !b.aliased[column] }

func (b *basis) rank() (columns int) {
	for j := range b.own {
		if b.used(j) {
			columns++
		}
	}
	return columns
}

func (b *basis) find(column int) (at int, found bool) {
	return slices.BinarySearchFunc(b.residuals, column, func(r residual, column int) int { return r.column - column })
}

// replace takes terms as in a residual, or nil for the design's column.
func (b *basis) replace(column int, terms []float64) {
	at, found := b.find(column)
	if found {
		b.residuals = slices.Delete(b.residuals, at, at+1)
	}
	if terms != nil {
		b.residuals = slices.Insert(b.residuals, at, residual{column, terms})
	}
}

// leansOnAliased reports whether a column is a residual with a term in one that has since been found aliased.
func (b *basis) leansOnAliased(column int) bool {
	at, found := b.find(column)
	for j := 0; found && j < column; j++ {
		if b.aliased[j] && b.residuals[at].terms[j] != 0 {
			return true
		}
	}
	return false
}

// toUser sets dst to rows of coefficients in the basis, as ones for the user's columns.
func (b *basis) toUser(dst, v []float64) []float64 {
	columns := len(b.own)
	copy(dst, v)
	for first := 0; first < len(v); first += columns {
		to, from := dst[first:][:columns], v[first:][:columns]
		for _, r := range b.residuals {
			to[r.column] = 0
		}
		if b.data.Centre != nil {
			to[0] -= floats.Dot(b.data.Centre, to[1:])
		}
		for _, r := range b.residuals {
			floats.AddScaled(to, from[r.column], r.terms)
		}
	}
	return dst
}

// terms returns those of a column, whether it is a residual or not.
func (b *basis) terms(column int) []float64 {
	unit := make([]float64, len(b.own))
	unit[column] = 1
	return b.toUser(make([]float64, len(unit)), unit)
}

// size bounds the norm of one of the user's columns, before any centring.
func (b *basis) size(column int, of func(norms) float64) float64 {
	if column == 0 || b.data.Centre == nil {
		return of(b.own[column])
	}
	return of(b.own[column]) + math.Abs(b.data.Centre[column-1])*of(b.own[0])
}

// negligible reports whether the column, with that norm, is nothing beside the spread of the design's, or beside the
// rounding of its terms.
func (b *basis) negligible(column int, norm float64, of func(norms) float64) bool {
	const ofLM, ofGLM, rounding = 1e-7, 1e-11, 1e-14 // the first two are the tolerances in R, which does not centre
	terms := b.size(column, of)
	if at, found := b.find(column); found {
		for j, t := range b.residuals[at].terms[:column] {
			terms += math.Abs(t) * b.size(j, of)
		}
	}
	dependent := ofLM * b.spread[column] * of(b.own[column])
	if !b.leastSquares {
		dependent = min(dependent, ofGLM*b.size(column, of))
	}
	return norm <= max(dependent, rounding*terms, math.Sqrt(num.Tiny))
}

// sample is one in the basis, with a 1 for the intercept. It is dense if the index is nil.
type sample struct {
	index []int32
	value []float64
}

func (b *basis) newSample() sample {
	s := sample{value: make([]float64, len(b.own))}
	if b.data.Samples.Sparse != nil {
		s.index = make([]int32, len(b.own))
	}
	return s
}

// read sets s to sample i.
func (b *basis) read(s *sample, i int) {
	index, value := b.data.Samples.Row(i)
	s.value = s.value[:1+len(value)]
	s.value[0] = 1
	copy(s.value[1:], value)
	if s.index != nil {
		s.index = s.index[:1+len(index)]
		shifted := s.index[1:][:len(index)]
		for k, j := range index {
			shifted[k] = j + 1
		}
	}
	if len(b.residuals) == 0 {
		return
	}
	index, value = b.data.Given.Row(i)
	for _, r := range b.residuals {
		v := compensated.Score(r.terms[1:], r.terms[0], nil, index, value)
		if s.index == nil {
			s.value[r.column] = v
		} else if at, stored := slices.BinarySearch(s.index, int32(r.column)); stored {
			s.value[at] = v
		} else if v != 0 {
			s.index, s.value = slices.Insert(s.index, at, int32(r.column)), slices.Insert(s.value, at, v)
		}
	}
}

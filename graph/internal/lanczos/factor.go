package lanczos

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mem"
)

const (
	factorWork    = 4_000_000 // operations in one factorisation
	factorEntries = 6_000_000 // entries of a matrix worth ordering
)

// factor is a sparse LDLᵀ factorisation, in elimination order. Column c of L has
// value[k] in row index[k], for k from ptr[c] up to ptr[c+1].
type factor struct {
	m            Matrix
	place        []int32 // of each row of m in the order
	ptr          []int
	index        []int32
	value, pivot []float64
	// The entries of m.A at the places of value and pivot.
	lower, diagonal []float64
}

// analyse lays out the factor of m, or returns nil if it would not be cheap.
func analyse(m Matrix) *factor {
	n := m.A.Rows
	if len(m.A.Index) > factorEntries || mem.Check("a factor", 100*m.stepWork()) != nil {
		return nil
	}
	order, columns := minimumDegree(m.A, factorWork)
	if order == nil {
		return nil
	}
	f := &factor{m: m, place: make([]int32, n), ptr: make([]int, n+1), pivot: make([]float64, n), diagonal: make([]float64, n)}
	for c, i := range order {
		f.place[i] = int32(c)
	}
	for c, i := range order {
		for _, j := range columns[i] {
			f.index = append(f.index, f.place[j])
		}
		slices.Sort(f.index[f.ptr[c]:])
		f.ptr[c+1] = len(f.index)
	}
	f.value, f.lower = make([]float64, len(f.index)), make([]float64, len(f.index))
	for i := range n {
		index, value := m.A.Row(i)
		for k, j := range index {
			c, r := min(f.place[i], f.place[j]), max(f.place[i], f.place[j])
			if int(j) == i {
				f.diagonal[c] = value[k]
			} else if int(j) < i {
				at, _ := slices.BinarySearch(f.index[f.ptr[c]:f.ptr[c+1]], r)
				f.lower[f.ptr[c]+at] = value[k]
			}
		}
	}
	return f
}

// definite factors the first rows of sign·(m − shift·I), and reports whether
// they are positive definite.
func (f *factor) definite(sign, shift float64, rows int) bool {
	floats.ScaleTo(f.value, sign*f.m.Scale, f.lower)
	floats.ScaleTo(f.pivot, sign*f.m.Scale, f.diagonal)
	floats.AddConst(sign*(f.m.Shift-shift), f.pivot)
	for c := range rows {
		if f.pivot[c] <= 0 {
			return false
		}
		for k := f.ptr[c]; k < f.ptr[c+1]; k++ {
			r, l := f.index[k], f.value[k]/f.pivot[c]
			f.pivot[r] -= l * f.value[k]
			at := f.ptr[r]
			for q := k + 1; q < f.ptr[c+1]; q++ {
				for f.index[at] != f.index[q] {
					at++
				}
				f.value[at] -= l * f.value[q]
			}
			f.value[k] = l
		}
	}
	return true
}

// solveGrounded solves with the last unknown held at zero. As the rows of m sum
// to zero, that is the pseudo-inverse up to a constant.
func (f *factor) solveGrounded(x, b []float64) {
	copy(x, b)
	floats.AddConst(-floats.SumCompensated(b)/float64(len(b)), x)
	last := len(x) - 1
	for c := range last {
		for k := f.ptr[c]; k < f.ptr[c+1]; k++ {
			x[f.index[k]] -= f.value[k] * x[c]
		}
	}
	x[last] = 0
	for c := last - 1; c >= 0; c-- {
		x[c] /= f.pivot[c]
		for k := f.ptr[c]; k < f.ptr[c+1]; k++ {
			x[c] -= f.value[k] * x[f.index[k]]
		}
	}
}

// refine settles what it can of the wanted ends that r only estimates.
func (f *factor) refine(ctx context.Context, r *Range, want Ends, centred bool) error {
	n := len(f.pivot)
	low, high := f.m.Gershgorin()
	width := 4 * epsilon * max(math.Abs(low), math.Abs(high))
	// An end is the shift at which the matrix becomes definite.
	edge := func(sign, inside, outside float64) float64 {
		return bisect(inside, outside, width, func(shift float64) bool { return ctx.Err() == nil && f.definite(sign, shift, n) })
	}
	// Leaving out the eigenvalue 0 changes only an end on the other side of 0.
	if want&High != 0 && !r.High.Converged && (!centred || r.High.Value > 0) {
		r.High = Value{edge(-1, r.High.Value, high), true}
	}
	if want&Low == 0 || r.Low.Converged {
		return ctx.Err()
	}
	if !centred || !f.definite(1, 0, n-1) {
		r.Low = Value{edge(1, r.Low.Value, low), true}
		return ctx.Err()
	}
	const inverseTolerance = 1e-9 // allows for the rounding of the solves
	inverse := newIteration(n, f.solveGrounded, true, inverseTolerance)
	if err := inverse.run(ctx, High, 4*probeSteps); err != nil {
		return err
	}
	if top := inverse.found.High; top.Converged {
		r.Low = Value{1 / top.Value, true}
	}
	return ctx.Err()
}

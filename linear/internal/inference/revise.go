package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// The cancellation of a column is the squared norms of its terms over that of its residual, when it is regressed on
// the earlier ones. Its variance has about that many times the relative error of the Hessian.
const (
	mostCancellation = 1e5  // which leaves ten digits
	flatCancellation = 1e11 // between classes, where no basis helps
	lostCancellation = 1e13 // beyond which the residual's norm may be all rounding
)

// revision is what a Hessian showed about the basis.
type revision struct {
	replacements []residual // for the next pass, since the step of this one is in the old basis
	moved        float64    // the norm of what the scores lost with aliased columns; +Inf if the pass must be made again
}

// revise factorises the Hessian, without the columns that it finds aliased or flat.
func (n *solver) revise() (change revision) {
	b, h, f := n.basis, n.pooled(), &n.factor
	f.flat = nil
	flat := make([]bool, n.columns)
	for j := range n.columns {
		if b.leansOnAliased(j) { // it was regressed on what was only rounding, and starts afresh
			b.replace(j, nil)
			change.moved = math.Inf(1)
		}
		if math.IsInf(change.moved, 1) {
			continue
		}
		norm := norms{math.Sqrt(max(0, h.At(j, j))), math.Sqrt(n.pass.squares[j])}
		if _, replaced := b.find(j); !replaced {
			if b.own[j], b.spread[j] = norm, 1; j > 0 && b.used(0) {
				cosine := h.At(0, j) / (b.own[0].curved*norm.curved + num.Tiny)
				b.spread[j] = math.Sqrt(max(0, 1-cosine*cosine))
			}
		}
		if !b.used(j) || !b.negligible(j, norm.curved, curved) {
			continue
		}
		terms := b.terms(j)
		if n.traits.Asymptotic && !b.negligible(j, norm.plain, plain) {
			// Its terms in columns with little curvature may only be imprecise, which one more regression mends.
			if flat[j] = b.suspect[j] || norm.curved <= math.Sqrt(num.Tiny); flat[j] {
				f.flat = append(f.flat, terms)
			}
			b.suspect[j] = true
			continue
		}
		for first := 0; first < len(n.x); first += n.columns {
			weight := n.x[first+j]
			floats.AddScaled(n.x[first:][:n.columns], -weight, terms)
			change.moved += math.Abs(weight) * norm.curved
		}
		b.aliased[j] = true
		b.replace(j, nil)
	}
	if math.IsInf(change.moved, 1) {
		return change
	}
	f.factorise(n.data.Ops, h, func(j int) bool { return b.used(j) && !flat[j] }, func(j int, combination []float64, squares, cancellation float64) bool {
		// Only a column that has become its residual can be found aliased.
		if cancellation > mostCancellation || 2*squares < h.At(j, j) && b.negligible(j, math.Sqrt(squares), curved) {
			combination = shortened(combination, h, j)
			change.replacements = append(change.replacements, residual{j, b.toUser(make([]float64, n.columns), combination)})
		}
		flat[j] = !(cancellation < lostCancellation)
		return !flat[j]
	})
	if n.rows > 1 {
		used := func(j int) bool { return b.used(j%n.columns) && !flat[j%n.columns] }
		f.factorise(n.data.Ops, &n.pass.hessian, used, func(_ int, combination []float64, _, cancellation float64) bool {
			if cancellation < flatCancellation {
				return true
			}
			f.flat = append(f.flat, b.toUser(make([]float64, len(combination)), combination))
			return false
		})
	}
	return change
}

// shortened rounds a residual of column j to fewer digits than its terms are known to. Whole numbers and zeros
// then come out exact, as do the dependences among indicators, and sparse samples stay sparse.
func shortened(residual []float64, h *symmetric.Matrix, j int) []float64 {
	const bits = 36
	short := slices.Clone(residual)
	for k, v := range short[:j] {
		if v != 0 {
			grid := math.Ldexp(1, (math.Ilogb(h.At(j, j))-math.Ilogb(h.At(k, k)))/2-bits)
			short[k] = grid * math.Round(v/grid)
		}
	}
	return short
}

// pooled is the sum of the classes' own blocks of the Hessian, since all have one basis.
func (n *solver) pooled() *symmetric.Matrix {
	h := &n.pass.hessian
	if n.rows == 1 {
		return h
	}
	sum := new(symmetric.Matrix)
	sum.Resize(n.columns)
	for at := range h.N {
		j := at % n.columns
		floats.Add(sum.Row(j)[j:], h.Row(at)[at:][:n.columns-j])
	}
	return sum
}

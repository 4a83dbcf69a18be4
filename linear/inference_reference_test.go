package linear_test

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// The plain reference for standard errors: the textbook's sums and an inverse, in rational arithmetic.

type rationals []*big.Rat

func exact(v float64) *big.Rat { return new(big.Rat).SetFloat64(v) }

func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

func rounded(v *big.Rat) float64 { f, _ := v.Float64(); return f }

func zeros(n int) (v rationals) {
	for range n {
		v = append(v, new(big.Rat))
	}
	return v
}

func (v rationals) addScaled(scale *big.Rat, other rationals) {
	for k := 0; scale.Sign() != 0 && k < len(v); k++ {
		v[k].Add(v[k], times(scale, other[k]))
	}
}

func (v rationals) dot(other rationals) *big.Rat {
	sum := new(big.Rat)
	for k := range v {
		sum.Add(sum, times(v[k], other[k]))
	}
	return sum
}

// invert takes the rows of a positive definite matrix.
func invert(h []rationals) (inverse []rationals) {
	n := len(h)
	for j := range h {
		h[j] = append(h[j], zeros(n)...)
		h[j][n+j].SetInt64(1)
	}
	for j := range h {
		pivot := zeros(2 * n)
		pivot.addScaled(new(big.Rat).Inv(h[j][j]), h[j])
		for _, row := range h {
			row.addScaled(new(big.Rat).Neg(row[j]), pivot)
		}
		h[j], inverse = pivot, append(inverse, pivot[n:])
	}
	return inverse
}

// referenceTable is for the coefficients that a model of one problem has not aliased.
type referenceTable struct {
	coefficients  []linear.Coefficient
	estimates     []float64 // one Newton step on, which for least squares is exact
	model, robust []float64
}

// derivativesAt returns a sample's slopes and curvatures in the scores of all rows. Only exp is rounded.
func derivativesAt(m *linear.Model, z rationals, label float64, classes []float64) (slopes rationals, curvature func(a, b int) *big.Rat) {
	class := slices.Index(classes, label)
	switch m.Loss {
	case kernel.Squared:
		return rationals{new(big.Rat).Sub(z[0], exact(label))}, func(int, int) *big.Rat { return exact(1) }
	case linear.Poisson:
		mean := exact(math.Exp(rounded(z[0])))
		return rationals{new(big.Rat).Sub(mean, exact(label))}, func(int, int) *big.Rat { return mean }
	case kernel.Logistic:
		z = rationals{exact(0), z[0]}
	}
	p := make([]float64, len(z))
	for k := range z {
		p[k] = rounded(z[k])
	}
	floats.AddConst(-floats.LogSumExp(p), p)
	shares := zeros(len(p))
	for k, log := range p {
		shares[k] = exact(math.Exp(max(log, -80)))
		slopes = append(slopes, new(big.Rat).Set(shares[k]))
	}
	slopes[class].Sub(slopes[class], exact(1))
	skipped := len(z) - len(m.Weights)
	return slopes[skipped:], func(a, b int) *big.Rat {
		v := new(big.Rat).Neg(times(shares[a+skipped], shares[b+skipped]))
		if a == b {
			v.Add(v, shares[a+skipped])
		}
		return v
	}
}

// sumsAt returns the Hessian, the gradient of each group or sample, and the weighted squares of the slopes.
func sumsAt(m *linear.Model, set *dataset.Set, weights []float64, used []linear.Coefficient, at rationals) (h, gradients []rationals, squares *big.Rat) {
	x, classes, groups := denseCopy(set), slices.Compact(slices.Sorted(slices.Values(set.Labels))), map[string]rationals{}
	for range used {
		h = append(h, zeros(len(used)))
	}
	squares = new(big.Rat)
	for i, label := range set.Labels {
		w, z, a := exact(loss.Weight(weights, i)), zeros(len(m.Weights)), zeros(len(used))
		if w.Sign() == 0 {
			continue
		}
		if set.Offsets != nil {
			z[0] = exact(set.Offsets[i])
		}
		for k, c := range used {
			if a[k] = exact(1); c.Index >= 0 {
				a[k] = exact(x.At(i, c.Index))
			}
			z[c.Row].Add(z[c.Row], times(a[k], at[k]))
		}
		slopes, curvature := derivativesAt(m, z, label, classes)
		squares.Add(squares, times(w, slopes.dot(slopes)))
		var gradient rationals
		if set.Groups != nil {
			gradient = groups[set.Groups[i]]
		}
		if gradient == nil {
			gradient = zeros(len(used))
			if gradients = append(gradients, gradient); set.Groups != nil {
				groups[set.Groups[i]] = gradient
			}
		}
		for k, c := range used {
			gradient[k].Add(gradient[k], times(times(w, a[k]), slopes[c.Row]))
			for e, other := range used {
				h[k][e].Add(h[k][e], times(times(w, curvature(c.Row, other.Row)), times(a[k], a[e])))
			}
		}
	}
	return h, gradients, squares
}

func referenceFor(m *linear.Model, set *dataset.Set, weights []float64) (r referenceTable) {
	var at rationals
	for _, c := range m.Inference.Coefficients {
		if !c.Aliased {
			r.coefficients, at = append(r.coefficients, c), append(at, exact(c.Estimate))
		}
	}
	h, gradients, _ := sumsAt(m, set, weights, r.coefficients, at)
	inverse, total := invert(h), zeros(len(at))
	for _, g := range gradients {
		total.addScaled(exact(1), g)
	}
	for k, row := range inverse { // 200 bits of it, which keeps the fractions short
		new(big.Float).SetPrec(200).SetRat(at[k].Sub(at[k], row.dot(total))).Rat(at[k])
	}
	_, gradients, squares := sumsAt(m, set, weights, r.coefficients, at)
	dispersion := 1.0
	if m.Loss == kernel.Squared {
		dispersion = rounded(squares) / float64(len(set.Labels)-floats.Count(func(w float64) bool { return w == 0 }, weights)-len(at))
	}
	meat := make([]rationals, len(at))
	for k := range meat {
		meat[k] = zeros(len(at))
		for _, g := range gradients {
			meat[k].addScaled(g[k], g)
		}
	}
	for k, row := range inverse {
		spread := zeros(len(at))
		for e := range meat {
			spread[e] = meat[e].dot(row)
		}
		r.estimates, r.model = append(r.estimates, rounded(at[k])), append(r.model, math.Sqrt(dispersion*rounded(row[k])))
		variance := rounded(row.dot(spread))
		if groups := float64(len(gradients)); set.Groups != nil {
			variance *= groups / (groups - 1)
		}
		r.robust = append(r.robust, math.Sqrt(variance))
	}
	return r
}

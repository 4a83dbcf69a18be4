// Package lanczos finds the extreme eigenvalues of sparse symmetric matrices in
// memory linear in their size. Results do not depend on the number of cores.
package lanczos

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
)

const (
	grain = 8192
	// noise is the residual, relative to the matrix norm, that rounding hides.
	noise = 1e-13
)

// Value is an eigenvalue. If it is not Converged, it is an estimate that errs
// towards the middle of the spectrum.
type Value struct {
	Value     float64
	Converged bool
}

// Ends names the ends of a spectrum that a caller needs.
type Ends int

// The ends can be combined with |.
const (
	Low Ends = 1 << iota
	High
)

// Range holds the smallest and largest eigenvalues.
type Range struct{ Low, High Value }

func (r Range) has(want Ends) bool {
	return (want&Low == 0 || r.Low.Converged) && (want&High == 0 || r.High.Converged)
}

// iteration is the Lanczos recurrence. It keeps no basis: losing orthogonality
// repeats eigenvalues but does not move the extreme ones.
type iteration struct {
	apply      func(dst, x []float64)
	centred    bool    // work orthogonally to the vector of ones
	tolerance  float64 // on the residual, relative to the eigenvalue
	prev, v, w []float64
	partial    [][2]float64
	t          tridiagonal
	found      Range
}

func newIteration(n int, apply func(dst, x []float64), centred bool, tolerance float64) *iteration {
	it := &iteration{
		apply: apply, centred: centred, tolerance: tolerance,
		prev: mem.Make[float64](n), v: mem.Make[float64](n), w: mem.Make[float64](n),
		partial: make([][2]float64, par.Pieces(n, grain)),
	}
	_, total := it.sum(func(lo, hi int) (_, total float64) {
		rng := rand.New(rand.NewPCG(uint64(n), uint64(lo)))
		for i := lo; i < hi; i++ {
			it.w[i] = rng.NormFloat64()
			total += it.w[i]
		}
		return 0, total
	})
	it.advance(0, total)
	return it
}

// sum adds up two quantities over the pieces of a vector, in a fixed order.
func (it *iteration) sum(f func(lo, hi int) (a, b float64)) (a, b float64) {
	par.For(len(it.v), grain, func(lo, hi int) {
		p := &it.partial[lo/grain]
		p[0], p[1] = f(lo, hi)
	})
	for _, p := range it.partial {
		a, b = a+p[0], b+p[1]
	}
	return a, b
}

// advance makes w − alpha·v the next unit vector, and returns the norm it had.
// The entries of w add up to total.
func (it *iteration) advance(alpha, total float64) float64 {
	mean := 0.0
	if it.centred {
		_, drift := it.sum(func(lo, hi int) (_, total float64) {
			for _, x := range it.v[lo:hi] {
				total += x
			}
			return 0, total
		})
		mean = (total - alpha*drift) / float64(len(it.w))
	}
	square, _ := it.sum(func(lo, hi int) (square, _ float64) {
		v, w := it.v[lo:hi], it.w[lo:hi]
		for i := range w {
			w[i] -= alpha*v[i] + mean
			square += w[i] * w[i]
		}
		return square, 0
	})
	norm := math.Sqrt(square)
	par.For(len(it.w), grain, func(lo, hi int) {
		w, scale := it.w[lo:hi], 1/norm
		for i := range w {
			w[i] *= scale
		}
	})
	it.prev, it.v, it.w = it.v, it.w, it.prev
	return norm
}

func (it *iteration) step() {
	it.apply(it.w, it.v)
	beta := it.t.lastBeta()
	alpha, total := it.sum(func(lo, hi int) (dot, total float64) {
		prev, v, w := it.prev[lo:hi], it.v[lo:hi], it.w[lo:hi]
		for i := range w {
			w[i] -= beta * prev[i]
			dot += w[i] * v[i]
			total += w[i]
		}
		return dot, total
	})
	it.t.extend(alpha, it.advance(alpha, total))
}

// run continues until the wanted ends converge or limit steps are done in all.
func (it *iteration) run(ctx context.Context, want Ends, limit int) error {
	const (
		breakdown = 1e-5 // so small a beta means that no direction is left, and further steps add noise
		// A test takes time in proportion to the steps so far, so tests thin out.
		leastGap, testsPerLength = 4, 16
	)
	for next := 0; it.t.size() < limit && !it.found.has(want); {
		if err := ctx.Err(); err != nil {
			return err
		}
		it.step()
		k := it.t.size()
		if k >= next || k == limit || it.t.lastBeta() <= breakdown*it.t.norm {
			it.settle(&it.found.Low, -1)
			it.settle(&it.found.High, 1)
			next = k + leastGap + k/testsPerLength
		}
	}
	return nil
}

// settle leaves a converged end alone, as its later copies blur the residual.
func (it *iteration) settle(end *Value, sign float64) {
	if !end.Converged {
		value, residual := it.t.extreme(sign)
		*end = Value{value, residual <= max(it.tolerance*math.Abs(value), noise*it.t.norm)}
	}
}

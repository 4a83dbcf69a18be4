package workingset

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
)

// levelClasses moves each feature's weights together, which changes no probability, to where their
// penalty is least: with L1 alone, until their median is zero. Steps would get there only slowly.
// It does so for x + step, by changing the step.
func levelClasses(o *objective.Objective, step []float64) {
	d, x := o.Data, o.X
	d.OverRange(d.Features, func(_, lo, hi int) {
		weights := make([]float64, d.Width)
		for j := lo; j < hi; j++ {
			for k := range weights {
				weights[k] = x[k*d.Features+j] + step[k*d.Features+j]
			}
			if level := bestLevel(weights, o.Ridge(j), o.Threshold(j)); level != 0 {
				for at := j; at < d.Cols; at += d.Features {
					step[at] = (x[at] + step[at] - level) - x[at]
				}
			}
		}
	})
}

// bestLevel is the v nearest zero that minimises Σ ridge/2·(w−v)² + threshold·|w−v|. It may sort the weights.
func bestLevel(weights []float64, ridge, threshold float64) float64 {
	var sum, signs, zeros float64
	for _, w := range weights {
		sum, signs, zeros = sum+w, signs+num.Bool(w > 0)-num.Bool(w < 0), zeros+num.Bool(w == 0)
	}
	descent := ridge*sum + threshold*signs
	if !(math.Abs(descent) > threshold*zeros) {
		return 0
	}
	side, n := math.Copysign(1, descent), float64(len(weights))
	floats.Scale(side, weights)
	slices.Sort(weights)
	slope := func(v float64, below int) float64 { return ridge*(n*v-side*sum) + threshold*(2*float64(below)-n) }
	for k, w := range weights {
		switch {
		case w <= 0:
		case slope(w, k) > 0: // just below w
			return side * (w - slope(w, k)/(ridge*n))
		case slope(w, k+1) >= 0:
			return side * w
		}
	}
	return 0
}

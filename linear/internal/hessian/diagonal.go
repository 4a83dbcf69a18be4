package hessian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// Diagonal is that of a Matrix of all columns, with the ridge.
type Diagonal struct {
	Entries    []float64
	Means      []float64 // of the columns, weighted by curvature, which Entries are taken about
	Intercepts []float64 // the entries of those

	moments []float64 // all three
}

// Build takes a pass. With nil curvatures it takes none, and assumes that of the constant model.
func (h *Diagonal) Build(o *objective.Objective, curvature []float64) error {
	d := o.Data
	if h.moments == nil {
		h.moments = d.Vector(2*d.Cols + d.Width)
		h.Means, h.Entries, h.Intercepts = h.moments[:d.Cols], h.moments[d.Cols:2*d.Cols], h.moments[2*d.Cols:]
	}
	if curvature == nil || o.Traits.Quadratic {
		floats.ScaleTo(h.Means, o.Constant.Curvature, d.Sums)
		floats.ScaleTo(h.Entries, o.Constant.Curvature, d.Squares)
		num.Tile(h.Intercepts, []float64{o.Constant.Curvature * d.TotalWeight})
	} else {
		o.Spent.Passes++
		if err := d.CurvatureMoments(h.moments, nil, nil, curvature); err != nil {
			return err
		}
	}
	for k, total := range h.Intercepts {
		d.OverRange(d.Features, func(_, lo, hi int) {
			for j := k*d.Features + lo; j < k*d.Features+hi; j++ {
				mean, whole := 0.0, h.Entries[j]
				if d.Intercept && total > 0 {
					mean = h.Means[j] / total
				}
				h.Means[j], h.Entries[j] = mean, math.Abs(whole-mean*mean*total)+symmetric.LeastShift*whole+o.Ridge(j)+num.Tiny
			}
		})
	}
	return nil
}

package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// blockFactors stands for a Hessian of joint classes that has too many columns, by its diagonal block for each
// class. The blocks hold the correlation of the features, which is most of what slows a fit. Where there is
// no room for one each, classes share the mean of theirs.
type blockFactors struct {
	factors []symmetric.Cholesky
	means   []float64 // of all columns, weighted by curvature
}

func (b *blockFactors) of(d *design.Design, class int) *symmetric.Cholesky {
	return &b.factors[class*len(b.factors)/d.Width]
}

// build uses h as scratch.
func (b *blockFactors) build(o *objective.Objective, h *hessian.Matrix, curvature []float64) error {
	d := o.Data
	if b.factors == nil {
		b.factors, b.means = make([]symmetric.Cholesky, d.SharedBlocks()), d.Vector(d.Cols)
	}
	o.Spent.Passes, o.Spent.Hessians = o.Spent.Passes+1, o.Spent.Hessians+1
	own := d.Diagonals(curvature)
	for first, end := 0, 1; first < d.Width; first, end = end, end+1 {
		for ; end < d.Width && b.of(d, end) == b.of(d, first); end++ {
			floats.Add(own[first], own[end])
		}
		floats.Scale(1/float64(end-first), own[first])
		if err := h.BuildBlock(d, &o.Spent, nil, own[first]); err != nil {
			return err
		}
		if h.Factorise(o, b.of(d, first), num.UpTo(d.Features)); d.Intercept {
			num.Tile(b.means[first*d.Features:end*d.Features], h.Means())
		}
	}
	return nil
}

// solve divides the weights of a direction by the blocks, and sets its intercepts to match.
func (b *blockFactors) solve(d *design.Design, direction []float64) {
	d.Team.Each(d.Width, func(k int) { b.of(d, k).Solve(d.Row(direction, k)) })
	d.Uncentre(direction, b.means, 1)
}

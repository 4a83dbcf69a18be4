package workingset

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// blockMetric is the diagonal blocks of a joint Hessian, one for each class, on a working set.
type blockMetric struct {
	columns []int
	parts   []hessian.Block
	each    []blockProblem
}

type blockProblem struct {
	lasso.Problem
	solver lasso.Solver
	ops    backend.Ops
}

// choose reports whether the blocks of those columns fit.
func (m *blockMetric) choose(d *design.Design, columns []int) bool {
	m.columns, m.parts = columns, hessian.BlocksOf(d, columns)
	values := 0
	for _, b := range m.parts {
		if values += b.Size * b.Size; b.Size > d.HessianColumns() || values > design.MaxBlocks {
			return false
		}
	}
	return true
}

func (m *blockMetric) build(o *objective.Objective, h *hessian.Matrix) error {
	d := o.Data
	for len(m.each) < d.Width {
		m.each = append(m.each, blockProblem{Problem: lasso.Problem{H: new(symmetric.Matrix)}, ops: d.Replicated.New()})
	}
	o.Spent.Passes, o.Spent.Hessians = o.Spent.Passes+1, o.Spent.Hessians+1
	for k, own := range d.Diagonals(o.Curvatures) {
		b, p := m.parts[k], &m.each[k]
		if err := h.BuildBlock(d, &o.Spent, b.Features, own); err != nil {
			return err
		}
		p.H.Resize(b.Size)
		for e, j := range m.columns[b.First:][:b.Size] {
			copy(p.H.Row(e), h.Row(e))
			p.H.Row(e)[e] = lasso.Positive(h.At(e, e) + o.Ridge(j))
		}
		p.H.Mirror()
		p.X, p.Gradient, p.L1 = make([]float64, b.Size), make([]float64, b.Size), make([]float64, b.Size)
	}
	return nil
}

func (m *blockMetric) prox(o *objective.Objective, to []float64, from iterate, smoothness float64) {
	const share = 1e-2 // of its violation that a block's lasso may leave; the blocks are only a metric, so more would be wasted
	d, x := o.Data, o.X
	d.Team.Each(d.Width, func(k int) {
		p, columns := &m.each[k], m.columns[m.parts[k].First:][:m.parts[k].Size]
		for e, j := range columns {
			p.X[e], p.Gradient[e], p.L1[e] = x[j]+from.step[j], from.gradient(o, j)/smoothness, o.Threshold(j)/smoothness
		}
		for e, y := range p.solver.Solve(p.ops, p.Problem, share) {
			to[columns[e]] = y - x[columns[e]]
		}
	})
}

func (m *blockMetric) times(d *design.Design, dst, v []float64) {
	d.Team.Each(d.Width, func(k int) {
		h, columns := m.each[k].H, m.columns[m.parts[k].First:][:m.parts[k].Size]
		own := m.each[k].X
		for e, j := range columns {
			own[e] = v[j]
		}
		for e, j := range columns {
			dst[j] = floats.Dot(h.Row(e), own)
		}
	})
}

package linear

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// Joint classes outgrow a Hessian long before their features do. Its blocks within each class
// then stand for it. They know how features are correlated, which is most of what slows a fit.

// maxBlocks is the most values that they may take together: 128 MiB.
const maxBlocks = 4 * maxHessian * maxHessian

// sharedBlocks is how many blocks of all features the classes may have, or 0 if they need or can have none.
func (p *prepared) sharedBlocks() int {
	if p.cols <= maxHessian || p.features > maxHessian {
		return 0
	}
	return min(p.width, maxBlocks/(p.features*p.features))
}

// buildBlock is build for one class's curvatures, and some features or with nil all.
func (h *hessian) buildBlock(c *cycle, features []int, curvature []float64) error {
	products, err := h.sumSingle(c.prepared, c.samples, features, nil, curvature)
	c.spent.hessianPasses += products / c.gradientProducts()
	h.eliminate(c.prepared, 1)
	return err
}

// blockFactors are those of the blocks. Where there is no room for one each, classes share the mean of theirs.
type blockFactors struct {
	factors []symmetric.Cholesky
	means   []float64 // of all columns, by curvature
}

func (b *blockFactors) of(c *cycle, class int) int { return class * len(b.factors) / c.width }

func (b *blockFactors) build(c *cycle, h *hessian, curvature []float64) error {
	if b.factors == nil {
		b.factors, b.means = make([]symmetric.Cholesky, c.sharedBlocks()), c.vector(c.cols)
	}
	c.spent.passes, c.spent.hessians = c.spent.passes+1, c.spent.hessians+1
	own := c.diagonals(curvature)
	for first, end := 0, 1; first < c.width; first, end = end, end+1 {
		for ; end < c.width && b.of(c, end) == b.of(c, first); end++ {
			floats.Add(own[first], own[end])
		}
		floats.Scale(1/float64(end-first), own[first])
		if err := h.buildBlock(c, nil, own[first]); err != nil {
			return err
		}
		if c.factorise(&b.factors[b.of(c, first)], h, upTo(c.features)); c.intercept {
			tile(b.means[first*c.features:end*c.features], h.means[0])
		}
	}
	return nil
}

// solve divides the weights of a direction by them, and has its intercepts follow.
func (b *blockFactors) solve(c *cycle, direction []float64) {
	c.team.Each(c.width, func(k int) { b.factors[b.of(c, k)].Solve(c.row(direction, k)) })
	c.follow(direction, b.means, 1)
}

// blockMetric is the blocks of a working set, as the metric of accelerated steps.
type blockMetric struct {
	columns []int
	parts   []block
	each    []blockProblem
}

type blockProblem struct {
	lasso.Problem
	solver lasso.Solver
	ops    backend.Ops
}

// choose reports whether the blocks of those columns fit.
func (m *blockMetric) choose(c *cycle, columns []int) bool {
	m.columns, m.parts = columns, c.blocksOf(columns)
	values := 0
	for _, b := range m.parts {
		if values += b.size * b.size; b.size > maxHessian || values > maxBlocks {
			return false
		}
	}
	return true
}

func (m *blockMetric) build(c *cycle, h *hessian) error {
	for len(m.each) < c.width {
		m.each = append(m.each, blockProblem{Problem: lasso.Problem{H: new(symmetric.Matrix)}, ops: c.alike.New()})
	}
	c.spent.passes, c.spent.hessians = c.spent.passes+1, c.spent.hessians+1
	for k, own := range c.diagonals(c.curvature) {
		b, p := m.parts[k], &m.each[k]
		if err := h.buildBlock(c, b.features, own); err != nil {
			return err
		}
		p.H.Resize(b.size)
		for e, j := range m.columns[b.first:][:b.size] {
			copy(p.H.Row(e), h.Row(e))
			p.H.Row(e)[e] = c.positive(h.At(e, e)+c.ridge(j), j)
		}
		p.H.Mirror()
		p.X, p.Gradient, p.L1 = make([]float64, b.size), make([]float64, b.size), make([]float64, b.size)
	}
	return nil
}

func (m *blockMetric) prox(c *cycle, to []float64, from iterate, smoothness float64) {
	const share = 1e-2 // of its violation that a block's lasso may leave
	x := c.x()
	c.team.Each(c.width, func(k int) {
		p, columns := &m.each[k], m.columns[m.parts[k].first:][:m.parts[k].size]
		for e, j := range columns {
			p.X[e], p.Gradient[e], p.L1[e] = x[j]+from.step[j], c.modelGradient(from, j)/smoothness, c.threshold(j)/smoothness
		}
		for e, y := range p.solver.Solve(p.ops, p.Problem, share) {
			to[columns[e]] = y - x[columns[e]]
		}
	})
}

func (m *blockMetric) times(c *cycle, dst, v []float64) {
	c.team.Each(c.width, func(k int) {
		h, columns := m.each[k].H, m.columns[m.parts[k].first:][:m.parts[k].size]
		own := m.each[k].X
		for e, j := range columns {
			own[e] = v[j]
		}
		for e, j := range columns {
			dst[j] = floats.Dot(h.Row(e), own)
		}
	})
}

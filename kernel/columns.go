package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
)

// byColumns steps all nodes a panel of columns at a time. A panel of every node
// stays in cache while neighbours read it, and each thread keeps to its own columns,
// so no row crosses between cores. The first worker's scratch holds what they share.
type byColumns struct {
	rule      fusedRule
	estimator scalarEstimator
	model     *linear
	workers   []*worker
	all       block

	partial     [][]float64 // the predictions, by panel
	dot, update func(part int)
}

func newByColumns(rule fusedRule, e scalarEstimator, m *linear, workers []*worker) *byColumns {
	c := &byColumns{rule: rule, estimator: e, model: m, workers: workers, all: block{0, m.shards.Parts()}}
	for range par.Pieces(m.dim, workers[0].panel) {
		c.partial = append(c.partial, mem.Make[float64](len(workers[0].z)))
	}
	for part, w := range workers {
		lo, hi := c.panelsOf(part)
		for _, g := range []*gradients{&w.multiples, &w.none} {
			g.Col, g.Width = lo*w.panel, min(hi*w.panel, m.dim)-lo*w.panel
		}
	}
	c.dot, c.update = c.dotPanels, c.updatePanels
	return c
}

func (c *byColumns) panelsOf(part int) (lo, hi int) {
	return span(len(c.partial), part, len(c.workers))
}

func (c *byColumns) sweep(pool *par.Pool) {
	lead := c.workers[0]
	lead.next = turn{lead.step.iteration + 1, c.all}
	z := lead.z[:len(lead.draw(c.all))]
	pool.Run(c.dot)
	copy(z, c.partial[0])
	for _, panel := range c.partial[1:] {
		floats.Add(z, panel[:len(z)])
	}
	c.estimator.coefficients(lead, c.all)
	pool.Run(c.update)
}

func (c *byColumns) dotPanels(part int) {
	w := c.workers[part]
	for panel, end := c.panelsOf(part); panel < end; panel++ {
		c.model.dotPanel(w, c.partial[panel], 0, c.workers[0].drawn, panel*w.panel)
	}
}

func (c *byColumns) updatePanels(part int) {
	w := c.workers[part]
	g := &w.multiples
	if g.Width <= 0 {
		return
	}
	if lead := &c.workers[0].multiples; g != lead { // which alone prefetches the table
		g.Drawn, g.Fresh, g.Store, g.Ahead = lead.Drawn, lead.Fresh, lead.Store, lead.Ahead
	}
	c.rule.apply(w, c.all, g)
}

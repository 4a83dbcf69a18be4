// Package work counts what a fit spends. The counts are float64s, as in a checkpoint.
package work

import (
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/links"
)

// Counts is the work of all nodes. linear.Report describes the fields.
type Counts struct {
	Passes, Hessians, HessianPasses                float64
	Exchanges, Bytes, Collectives, CollectiveBytes float64
	Backoffs                                       float64
	Steps                                          [kinds]float64
}

// Kind is a kind of step, as linear.Steps counts them.
type Kind int

// The kinds.
const (
	Local Kind = iota
	Gradient
	Span
	Newton
	WorkingSet
	Exact
	kinds
)

// HalfPass is one product of the samples with a vector. A gradient takes two.
const HalfPass = 0.5

// Fields is the counts, for a checkpoint.
func (c *Counts) Fields() frame.Fields {
	count := frame.Number[float64]
	return frame.Fields{
		"passes": count(&c.Passes), "hessians": count(&c.Hessians), "hessian passes": count(&c.HessianPasses),
		"exchanges": count(&c.Exchanges), "bytes": count(&c.Bytes), "backoffs": count(&c.Backoffs),
		"collectives": count(&c.Collectives), "collective bytes": count(&c.CollectiveBytes),
		"local steps": count(&c.Steps[Local]), "gradient steps": count(&c.Steps[Gradient]), "span steps": count(&c.Steps[Span]),
		"newton steps": count(&c.Steps[Newton]), "working set steps": count(&c.Steps[WorkingSet]), "exact steps": count(&c.Steps[Exact]),
	}
}

// Add adds other counts.
func (c *Counts) Add(o Counts) {
	c.Passes, c.Hessians, c.HessianPasses = c.Passes+o.Passes, c.Hessians+o.Hessians, c.HessianPasses+o.HessianPasses
	c.Exchanges, c.Bytes, c.Backoffs = c.Exchanges+o.Exchanges, c.Bytes+o.Bytes, c.Backoffs+o.Backoffs
	c.Collectives, c.CollectiveBytes = c.Collectives+o.Collectives, c.CollectiveBytes+o.CollectiveBytes
	for k, steps := range o.Steps {
		c.Steps[k] += steps
	}
}

// Meter is a group that counts its sums. Nodes in one process need them just as ranks do.
type Meter struct {
	Ranks exchange.Group // nil in one process
	Trees *links.Trees   // nil unless sums go along the edges

	calls  float64
	values float64 // that each node puts in
}

// Rank implements exchange.Group.
func (m *Meter) Rank() int { rank, _ := exchange.Place(m.Ranks); return rank }

// Size implements exchange.Group.
func (m *Meter) Size() int { _, size := exchange.Place(m.Ranks); return size }

// Unwrap implements exchange.Wrapper.
func (m *Meter) Unwrap() exchange.Group { return m.Ranks }

// Sum implements exchange.Group.
func (m *Meter) Sum(v []float64) error {
	m.calls, m.values = m.calls+1, m.values+float64(len(v))
	return exchange.Sum(m.Ranks, v)
}

// Charge moves the sums so far into c. A single node has nobody to send to.
func (m *Meter) Charge(c *Counts, nodes int) {
	if m.Trees != nil {
		exchanges, bytes := m.Trees.Cost(m.calls, m.values)
		c.Exchanges, c.Bytes = c.Exchanges+exchanges, c.Bytes+bytes
	} else if nodes > 1 {
		c.Collectives, c.CollectiveBytes = c.Collectives+m.calls, c.CollectiveBytes+8*m.values*float64(nodes)
	}
	m.Discard()
}

// Discard forgets them.
func (m *Meter) Discard() { m.calls, m.values = 0, 0 }

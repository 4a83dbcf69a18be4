package linear

import (
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/links"
)

// work is what a fit has spent, on all nodes.
type work struct {
	passes, hessians, hessianPasses                float64
	exchanges, bytes, collectives, collectiveBytes float64
	backoffs                                       float64
	steps                                          [stepKinds]float64
}

// The kinds of steps, as in Steps.
const (
	localStep = iota
	gradientStep
	spanStep
	newtonStep
	workingSetStep
	exactStep
	stepKinds
)

// halfPass is one product of the samples with a vector. A gradient takes two.
const halfPass = 0.5

// counts lists w in the order of a checkpoint.
func (w *work) counts() []*float64 {
	list := []*float64{&w.passes, &w.hessians, &w.hessianPasses, &w.exchanges, &w.bytes, &w.collectives, &w.collectiveBytes, &w.backoffs}
	for k := range w.steps {
		list = append(list, &w.steps[k])
	}
	return list
}

func (w *work) add(other work) {
	theirs := other.counts()
	for k, count := range w.counts() {
		*count += *theirs[k]
	}
}

// meter counts the sums over all nodes. Nodes in one process need them just as ranks do.
type meter struct {
	ranks  exchange.Group // nil in one process
	trees  *links.Trees   // nil unless sums go along the edges
	calls  float64
	values float64 // that each node puts in
}

func (m *meter) Rank() int { rank, _ := exchange.Place(m.ranks); return rank }
func (m *meter) Size() int { _, size := exchange.Place(m.ranks); return size }

func (m *meter) Sum(v []float64) error {
	m.calls, m.values = m.calls+1, m.values+float64(len(v))
	return exchange.Sum(m.ranks, v)
}

// bill moves the counts so far into w. A single node has nobody to tell.
func (m *meter) bill(w *work, nodes int) {
	if m.trees != nil {
		exchanges, bytes := m.trees.Cost(m.calls, m.values)
		w.exchanges, w.bytes = w.exchanges+exchanges, w.bytes+bytes
	} else if nodes > 1 {
		w.collectives, w.collectiveBytes = w.collectives+m.calls, w.collectiveBytes+8*m.values*float64(nodes)
	}
	m.drop()
}

// drop forgets them.
func (m *meter) drop() { m.calls, m.values = 0, 0 }

package kernel

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/pushsum"
)

// push is gradient tracking by push-sum, which is not from the paper. Only the columns of B
// sum to 1, so links may be one-way. The mass m shows how far that tilts a node's sums:
//
//	y ← By + g − last g;  u ← Bu − αy;  m ← Bm;  x = u/m
type push struct {
	x, y, last, u, mass *variable
	b                   *mixing.Matrix
	shares              []float64 // B's diagonal
	excess              float64   // of the smoothness of an f_ni over that of an f_n
	limits              func() pushsum.Limits
}

func newPush(s *state, n *network) mixingRule {
	b := pushsum.Split(n.weights.W())
	r := &push{
		x: s.x, y: s.declare(variable{sent: true, doubled: true}), last: s.declare(variable{}),
		u: s.declare(variable{sent: true, doubled: true}), mass: s.declare(variable{sent: true, doubled: true, scalar: true}),
		b: n.declare(times(1, b)), shares: make([]float64, n.Nodes), limits: sync.OnceValue(func() pushsum.Limits { return pushsum.Probe(b) }),
	}
	for row := range r.shares {
		index, value := b.Row(n.ID(row))
		r.shares[row] = value[slices.Index(index, int32(n.ID(row)))]
	}
	return r
}

func (r *push) setExcess(excess float64) { r.excess = excess }

// The graph limits the step by the curvature of a node's whole function, and less so by the noise
// of its samples. A sample's own curvature limits it as in SAGA.
func (r *push) safeAlpha(l, limit float64) float64 {
	const noiseShare = 0.25
	whole := l - r.excess
	return min(r.limits().Step/max(whole, noiseShare*math.Sqrt(l)*math.Sqrt(whole)), limit*r.limits().LeastMass/l)
}

func (r *push) start() {
	for n := range r.shares {
		r.u.setRow(n, r.x.now.row(n))
		r.mass.now.data[n] = 1
	}
}

func (r *push) combine(w *worker, b block) {
	g, last := w.estimateVectors(b), r.last.now.rows(b)
	// An update mixes as if rows summed to 1. What they lack goes in as a multiple of the node's own vector.
	lack := r.pushMass(w.fresh[:b.size()], b)
	floats.Sub(last, g.Data)
	w.update(b, w.freshTimes(b, r.y.now), &update{matrix: r.b, from: r.y.now, to: r.y.next, memory: r.last.now, alpha: 1})
	copy(last, g.Data)
	floats.Scale(1/w.step.alpha, lack)
	w.update(b, w.freshTimes(b, r.u.now), &update{matrix: r.b, from: r.u.now, to: r.u.next, memory: r.y.next, alpha: w.step.alpha})
	for n := b.lo; n < b.hi; n++ {
		floats.ScaleTo(r.x.next.row(n), 1/r.mass.next.data[n], r.u.next.row(n))
	}
}

// pushMass takes the block's part of Bm, and returns in dst how far each row's sum is below 1.
func (r *push) pushMass(dst []float64, b block) []float64 {
	m, mass := r.b, r.mass.now.data
	for n := b.lo; n < b.hi; n++ {
		kept, heard, weights := r.shares[n], 0.0, 0.0
		for e := m.Ptr[n]; e < m.Ptr[n+1]; e++ {
			w := m.WeightOf(e)
			if heard, weights = heard+float64(w*mass[m.Index[e]]), weights+w; w == 0 { // the link is down both ways
				kept += r.shares[n]
			}
		}
		r.mass.next.data[n], dst[n-b.lo] = float64(kept*mass[n])+heard, 1-kept-weights
	}
	return dst
}

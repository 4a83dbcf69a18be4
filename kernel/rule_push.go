package kernel

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/pushsum"
)

// push is gradient tracking by push-sum, which is not from the paper. Only the columns of B
// sum to 1, so links may be one-way. The mass m shows how far that tilts a node's sums:
//
//	y ← By + g − last g;  u ← Bu − αy;  m ← Bm;  x = u/m
//
// It keeps x in place of u. A node then mixes by the weights B_nk·m_k, and divides its move by its new mass.
type push struct {
	mass   *variable
	b      *mixing.Matrix
	shares []float64 // B's diagonal
	excess float64   // of the smoothness of an f_ni over that of an f_n
	limits func() pushsum.Limits

	lossy   bool
	byMass  mixing.Matrix
	inverse []float64 // of each new mass
	surplus []float64 // of the sum of each row of B over 1, which an update takes that sum to be
}

func newPush(s *state, n *network) *push {
	b := pushsum.Split(n.weights.W())
	r := &push{
		mass: s.declare(variable{scalar: true}), b: n.declare(times(1, b)),
		shares: make([]float64, n.Nodes), limits: sync.OnceValue(func() pushsum.Limits { return pushsum.Probe(b) }),
	}
	for row := range r.shares {
		index, value := b.Row(n.ID(row))
		r.shares[row] = value[slices.Index(index, int32(n.ID(row)))]
	}
	return r
}

// The graph limits the step by the curvature of a node's whole function, and less so by the noise
// of its samples. A sample's own curvature limits it as in SAGA.
func (r *push) safeAlpha(l, limit float64) float64 {
	const noiseShare = 0.25
	whole := l - r.excess
	return min(r.limits().Step/max(whole, noiseShare*math.Sqrt(l)*math.Sqrt(whole)), limit*r.limits().LeastMass/l)
}

func (r *push) allocate(lossy bool, arena *mem.Arena) {
	r.lossy, r.byMass = lossy, mixing.Matrix{Ptr: r.b.Ptr, Index: r.b.Index, Weight: mem.Cut[float64](arena, max(2, len(r.b.Index)))}
	r.inverse, r.surplus = mem.Cut[float64](arena, len(r.shares)), mem.Cut[float64](arena, len(r.shares))
	for n := 0; !lossy && n < len(r.shares); n++ {
		r.sumRow(n)
	}
}

func (r *push) start() {
	for n := range r.shares {
		r.mass.now.data[n] = 1
	}
}

// apply is the stage of tracking, by other matrices. By panels, reweigh comes with the given gradients.
func (r *push) apply(b *Block) {
	w, n := b.worker, b.nodes
	if b.given == nil {
		r.reweigh(n)
	}
	g, y := b.gradient(), b.read(tracker)
	b.update(&Update{Mix: 1, Dual: -1}, w.storeTimes(n, r.surplus[n.lo:n.hi], y), r.b, y, b.write(tracker))
	g.Scale = r.inverse[n.lo:n.hi]
	b.update(&Update{Mix: 1, Alpha: b.Alpha(), Gradient: tracker}, g, &r.byMass, w.x.now, b.write(X))
	b.stale = false
}

// sumRow sets a node's surplus, and returns the share that it keeps.
func (r *push) sumRow(n int) (kept float64) {
	var heard float64
	kept = r.shares[n]
	for e := r.b.Ptr[n]; e < r.b.Ptr[n+1]; e++ {
		w := r.b.WeightOf(e)
		if heard += w; w == 0 { // the link is down both ways
			kept += r.shares[n]
		}
	}
	r.surplus[n] = kept + heard - 1
	return kept
}

// reweigh takes the block's part of Bm, once its links have failed.
func (r *push) reweigh(b block) {
	mass, next, ptr, weights := r.mass.now.data, r.mass.next.data, r.b.Ptr[b.lo:b.hi+1], r.byMass.Weight
	index := r.b.Index[ptr[0]:ptr[b.size()]]
	if out := weights[ptr[0]:][:len(index)]; len(r.b.Weight) == 1 {
		for e, share := 0, r.b.Weight[0]; e < len(index); e++ {
			out[e] = share * mass[index[e]]
		}
	} else {
		for e, share := range r.b.Weight[ptr[0]:][:len(index)] {
			out[e] = share * mass[index[e]]
		}
	}
	for k, kept := range r.shares[b.lo:b.hi] {
		n := b.lo + k
		if r.lossy {
			kept = r.sumRow(n)
		}
		sum := float64(kept * mass[n])
		for _, w := range weights[ptr[k]:ptr[k+1]] {
			sum += w
		}
		next[n], r.inverse[n] = sum, 1/sum
	}
}

// touch reads what reweigh wrote, perhaps on another core.
func (r *push) touch(b block) {
	mem.Touch(r.byMass.Weight[r.b.Ptr[b.lo]:r.b.Ptr[b.hi]])
	mem.Touch(r.inverse[b.lo:b.hi])
}

// pushArchive has u and the masses after the variables of trackingArchive.
var pushArchive = &archive{
	save: func(v [][]float64) [][]float64 {
		u, mass := slices.Clone(v[0]), v[3]
		for n, m := range mass {
			dim := len(u) / len(mass)
			floats.Scale(m, u[n*dim:][:dim])
		}
		return append(trackingArchive.save(v), u, mass)
	},
	restore: func(saved [][]float64) [][]float64 { return append(trackingArchive.restore(saved), saved[5]) },
}

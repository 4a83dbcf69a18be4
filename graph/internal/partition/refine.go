package partition

import (
	"math"
	"slices"
)

const (
	maxPasses = 6
	maxGain   = 255 // larger gains share the end buckets
)

// score ranks bisections: balance first, then the cut.
type score struct{ imbalance, cut int }

func (s score) better(t score) bool {
	return s.imbalance < t.imbalance || s.imbalance == t.imbalance && s.cut < t.cut
}

// bisection is the state of Fiduccia–Mattheyses refinement.
type bisection struct {
	g      *level
	side   []uint8
	gain   []int32 // how much moving a node would shrink the cut
	total  []int32 // the weight of a node's edges
	locked []bool
	queues [2]queue
	cut    int
	excess int // the weight of side 0 above its target
	slack  int // the excess that this level's nodes are too heavy to avoid
}

// queue holds candidates by gain. Entries go stale and are skipped when drawn.
type queue struct {
	buckets [2*maxGain + 1][]int32
	top     int
	cursor  int32 // the next node to try when no candidate is left
}

// refine moves nodes between sides to balance them and shrink the cut.
func refine(g *level, side []uint8, target int) score {
	n := g.nodes()
	b := &bisection{
		g: g, side: side, gain: make([]int32, n), total: make([]int32, n), locked: make([]bool, n),
		excess: -target, slack: int(slices.Max(g.weight)) - 1,
	}
	for n := range int32(n) {
		if side[n] == 0 {
			b.excess += int(g.weight[n])
		}
		outside := int32(0)
		for _, a := range g.from(n) {
			b.total[n] += a.weight
			if side[a.to] != side[n] {
				outside += a.weight
			}
		}
		b.gain[n] = 2*outside - b.total[n]
		b.cut += int(outside) * int(side[n])
	}
	for range maxPasses {
		if !b.pass() {
			break
		}
	}
	return b.score()
}

func (b *bisection) score() score { return score{max(max(b.excess, -b.excess)-b.slack, 0), b.cut} }

// pass moves each node at most once, even at a loss, then goes back to the best
// state that it saw. It reports whether that is a new one.
func (b *bisection) pass() bool {
	clear(b.locked)
	b.queues = [2]queue{}
	for n, gain := range b.gain {
		if gain > -b.total[n] { // on the boundary
			b.push(int32(n))
		}
	}
	// Straightening a boundary takes about as many level moves as it is long.
	patience := 32 + 2*int(math.Sqrt(float64(len(b.side))))
	best, improved := b.score(), false
	var undo []int32
	for len(undo) < patience {
		from := uint8(0)
		if b.excess < 0 {
			from = 1
		}
		n, ok := b.pop(from)
		if !ok {
			break
		}
		b.locked[n] = true
		b.move(n)
		for _, a := range b.g.from(n) {
			if !b.locked[a.to] {
				b.push(a.to)
			}
		}
		if undo = append(undo, n); b.score().better(best) {
			best, improved, undo = b.score(), true, undo[:0]
		}
	}
	for _, n := range undo {
		b.move(n)
	}
	return improved
}

func (b *bisection) move(n int32) {
	b.excess += int(b.g.weight[n]) * (2*int(b.side[n]) - 1)
	b.cut -= int(b.gain[n])
	b.side[n], b.gain[n] = 1-b.side[n], -b.gain[n]
	for _, a := range b.g.from(n) {
		if b.side[a.to] == b.side[n] {
			b.gain[a.to] -= 2 * a.weight
		} else {
			b.gain[a.to] += 2 * a.weight
		}
	}
}

func (b *bisection) bucket(n int32) int { return int(min(max(b.gain[n], -maxGain), maxGain)) + maxGain }

func (b *bisection) push(n int32) {
	q, k := &b.queues[b.side[n]], b.bucket(n)
	q.buckets[k], q.top = append(q.buckets[k], n), max(q.top, k)
}

// pop returns the free node on that side whose move gains most.
func (b *bisection) pop(side uint8) (int32, bool) {
	q := &b.queues[side]
	for ; q.top >= 0; q.top-- {
		for k := len(q.buckets[q.top]) - 1; k >= 0; k-- {
			n := q.buckets[q.top][k]
			q.buckets[q.top] = q.buckets[q.top][:k]
			if !b.locked[n] && b.bucket(n) == q.top {
				return n, true
			}
		}
	}
	// The side has no boundary, as can happen in a disconnected subgraph.
	for ; int(q.cursor) < len(b.side); q.cursor++ {
		if !b.locked[q.cursor] && b.side[q.cursor] == side {
			return q.cursor, true
		}
	}
	return 0, false
}

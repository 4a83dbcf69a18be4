package local

import (
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
)

// Round is one node's steps between two exchanges.
type Round struct {
	Iteration, Node, Steps int
	Alpha, Ridge           float64
	X, Memory              []float64 // the node's padded rows
}

// Scratch is one thread's room for rounds.
type Scratch struct {
	ops         backend.Ops
	picks       []pick
	touched     float64 // loads into this warm the cache
	descent     backend.Descent
	pairs       []float64
	coordinates []coordinate
	_           [64]byte // keeps two threads' scratch off one cache line
}

// NewScratch returns scratch that runs on ops.
func (l *Linear) NewScratch(ops backend.Ops) *Scratch {
	s := &Scratch{ops: ops, picks: make([]pick, batch+lookAhead)}
	if l.Samples.Sparse != nil {
		// Which of the two a round takes can change with α, so they share room.
		s.pairs = mem.Cut[float64](l.arena, int(unsafe.Sizeof(coordinate{}))/8*l.Cols)
		s.coordinates = unsafe.Slice((*coordinate)(unsafe.Pointer(&s.pairs[0])), l.Cols)
	}
	return s
}

// pick is a drawn sample, with all that a step needs of it but its table entry.
type pick struct {
	i, lo, hi     int // lo and hi bound a sparse sample's nonzeros; a dense one starts at lo
	label, weight float64
	inverse       float64 // 1/p_i
}

const (
	batch     = 128 // picks made at a time, so that their cache misses overlap
	lookAhead = 4   // how many steps early a sample is prefetched
	// maxScaledDecay is the most of x that the ridge may take in a step of stepScaled.
	// Beyond it, the scale could underflow within a batch.
	maxScaledDecay = 0.5
)

// round is a Round under way.
type round struct {
	*Linear
	scratch      *Scratch
	node, left   int
	alpha, ridge float64
	x, memory    []float64
	b, bMemory   float64 // the intercept's entries, kept out of the rows meanwhile
	stream       draw.Stream
}

// Take takes a round's steps.
func (l *Linear) Take(of Round, scratch *Scratch) {
	r := round{
		Linear: l, scratch: scratch, node: of.Node, left: of.Steps, alpha: of.Alpha, ridge: of.Ridge,
		x: of.X, memory: of.Memory, stream: l.draws.Stream(of.Iteration, of.Node),
	}
	if l.Intercept {
		r.b, r.bMemory, r.x[l.Cols], r.memory[l.Cols] = r.x[l.Cols], r.memory[l.Cols], 0, 0
	}
	switch {
	case l.Samples.Sparse == nil:
		r.stepDense()
	case l.L1 == 0 && l.uniform > 0 && r.alpha*l.uniform*r.ridge < maxScaledDecay:
		r.stepScaled()
	default:
		r.stepLazy()
	}
	if l.Intercept {
		r.x[l.Cols], r.memory[l.Cols] = r.b, r.bMemory
	}
}

// nextPicks draws the next batch of the round, which is empty at its end. The
// last pick is repeated lookAhead times beyond the batch's length.
func (r *round) nextPicks() []pick {
	s := r.scratch
	picks := s.picks[:min(batch, r.left)]
	if len(picks) == 0 {
		return nil
	}
	r.left -= len(picks)
	r.drawInto(picks)
	for k := range picks {
		p := &picks[k]
		p.label, p.weight = r.Labels[p.i], loss.Weight(r.Weights, p.i)
		s.touched += r.Table[p.i]
		if csr, row := r.Samples.Sparse, r.row(p.i); csr != nil {
			p.lo, p.hi = csr.Ptr[row], csr.Ptr[row+1]
		} else {
			p.lo = row * r.Samples.Dense.Stride
		}
	}
	for k := range lookAhead {
		s.picks[len(picks)+k] = picks[len(picks)-1]
	}
	return picks
}

// change updates the table and the intercept, given the features' part of the
// prediction, and returns how much the table entry moved.
func (r *round) change(p *pick, z float64) float64 {
	slope := p.weight * r.Loss.Slope(z+r.b, p.label)
	change := slope - r.Table[p.i]
	r.Table[p.i] = slope
	if scale := r.interceptScale; scale != 0 {
		r.b -= r.alpha * (r.bMemory + scale*p.inverse*change)
		r.bMemory += scale * change
	}
	return change
}

// shrink is the L1 threshold of one step, before preconditioning.
func (r *round) shrink() float64 { return r.alpha * r.L1 / float64(r.AllNodes) }

func (r *round) stepDense() {
	data, cols, d, ops := r.Samples.Dense.Data, r.Cols, &r.scratch.descent, r.scratch.ops
	row := func(p *pick) []float64 { return data[p.lo:][:cols] }
	*d = backend.Descent{X: r.x, Memory: r.memory, Scale: r.scale, Alpha: r.alpha, Ridge: r.ridge, Shrink: r.shrink()}
	for picks := r.nextPicks(); picks != nil; picks = r.nextPicks() {
		all := picks[:len(picks)+lookAhead]
		d.Then = row(&picks[0])
		z := floats.Dot(r.x[:cols], d.Then)
		for k := range picks {
			d.Store = r.change(&picks[k], z)
			d.Fresh = d.Store * picks[k].inverse
			d.Row, d.Then, d.Ahead = d.Then, row(&all[k+1]), row(&all[k+lookAhead])
			z = ops.Descend(d)
		}
	}
}

// TakeWith takes a round's steps on any functions, which have their ridge in them.
// swap must put the gradient of sample i at X in its table, and return the change.
func TakeWith(r Round, draws *draw.Source, swap func(i int) []float64) {
	first, q, stream := draws.Shards[r.Node], draws.Shards.Size(r.Node), draws.Stream(r.Iteration, r.Node)
	for range r.Steps {
		change := swap(first + stream.Below(q))
		x, memory := r.X[:len(change)], r.Memory[:len(change)]
		floats.AddScaled(x, -r.Alpha, memory)
		floats.AddScaled(x, -r.Alpha, change)
		floats.AddScaled(memory, 1/float64(q), change)
	}
}

package kernel

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/quantise"
)

// Compressor is a way of your own to send a vector in fewer bytes, for [Options.Compressor]. Its error must
// be less than the vector, and shrink with it. Its methods are called from several goroutines at once, and
// must keep neither state nor their arguments. Ranks and checkpoints know it by its Size, and by its String
// method if it has one.
type Compressor interface {
	// Size is the length of a message for a vector of dim numbers.
	Size(dim int) int
	// Encode writes a message that stands for v, which it may overwrite. The message starts as zeros. Any
	// random choice must follow from seed, which differs for each node, vector and iteration.
	Encode(message []byte, v []float64, seed uint64)
	// Decode adds the vector that a message stands for to dst. It must give the same bits on every rank.
	Decode(dst []float64, message []byte)
}

// compression is Options.Compress or Options.Compressor. A node and its neighbours keep a public
// copy h of each vector v that it sends, and only the change in that is sent:
//
//	h += Q(v − h)
//
// A rule then mixes the copies, and scales the result by the consensus step.
type compression struct {
	bits          quantise.Bits
	other         Compressor // in place of that
	size          int        // of a message
	consensusStep float64

	seeds   draw.Source
	crosses []bool // for each node: whether another rank reads it. Nil if none does
	outbox  []byte // each node's messages of one stage
	scratch []*compressionScratch
}

// compressionScratch is a worker's.
type compressionScratch struct {
	backend.Rounding
	message []byte
	_       [64]byte
}

// newCompression is nil if vectors are sent whole.
func newCompression(o *Options, dim int, w *graph.Weights) (*compression, error) {
	c := &compression{bits: quantise.Bits(o.Compress), other: o.Compressor, consensusStep: o.ConsensusStep}
	switch {
	case !o.compresses():
		return nil, nil
	case c.other == nil:
		if c.size = c.bits.Size(dim); c.consensusStep == 0 {
			c.consensusStep = safeConsensusStep(c.bits.Error(), w)
		}
	default:
		if c.size = c.other.Size(dim); c.size <= 0 {
			return nil, fmt.Errorf("%w: the Compressor's Size is %d, but must be positive", ErrOption, c.size)
		}
	}
	return c, nil
}

// safeConsensusStep is the default γ, for rounding errors of up to a share ε of the change. Mixing feeds an
// error back into the next change, in all by at most (2 + s)/(2 − s) times, where s ≥ 1 is the greatest
// eigenvalue of γ(I − W). This keeps ε times that within a half, so that errors die away.
func safeConsensusStep(epsilon float64, w *graph.Weights) float64 {
	return min(1, (1-2*epsilon)/(1+2*epsilon)/max(0, 1-w.MinEigenvalue()))
}

// ConsensusStep returns γ, which scales the mixing of compressed vectors. Without compression it is 1.
func (s *Solver) ConsensusStep() float64 {
	if c := s.network.compression; c != nil {
		return c.consensusStep
	}
	return 1
}

// describe names it, for ranks and checkpoints.
func (c *compression) describe() string {
	if c.other == nil {
		return fmt.Sprint(c.bits, " bits")
	}
	var name string
	if named, ok := c.other.(fmt.Stringer); ok {
		name = named.String()
	}
	return fmt.Sprintf("%s in %d bytes", cmp.Or(name, "custom"), c.size)
}

// allocate is for blocks of up to that many nodes.
func (c *compression) allocate(seed uint64, net *network, x *slab, workers, nodes int) {
	c.seeds = draw.Apart(seed, net.IDs)
	var levelStride int
	if net.Shared() {
		c.crosses, c.outbox, levelStride = net.Crosses(), make([]byte, net.Nodes*int(net.bytes)), x.stride
	}
	for range workers {
		c.scratch = append(c.scratch, &compressionScratch{message: make([]byte, c.size+64), Rounding: backend.Rounding{
			Stride: x.stride, Width: x.dim, Cell: mem.Make[float64](nodes), Inverse: mem.Make[float64](nodes),
			Levels: mem.Make[float64](max(x.stride, nodes*levelStride)), LevelStride: levelStride,
		}})
	}
}

// message is the place in the outbox for node n's kth vector of a stage, or nil if no other rank reads it.
func (c *compression) message(st *stage, n, k int) []byte {
	if c.crosses == nil || !c.crosses[n] {
		return nil
	}
	return c.outbox[(n*len(st.Send)+k)*c.size:][:c.size]
}

// send brings a block's public copies up to date, and writes its messages for other ranks.
func (c *compression) send(w *worker, st *stage, b block) {
	for k, v := range st.Send {
		if own := w.block.vectors[v].now; c.other == nil {
			c.round(w, st, k, own, b)
		} else {
			c.encode(w, st, k, own, b)
		}
	}
}

func (c *compression) round(w *worker, st *stage, k int, own *slab, b block) {
	r := &c.scratch[w.part].Rounding
	r.X, r.Copy, r.Cell = own.rows(b), st.sent[k].now.rows(b), r.Cell[:b.size()]
	w.ops.Ranges(r)
	c.bits.Cells(r.Cell, r.Inverse)
	if w.ops.Round(r); c.crosses == nil {
		return
	}
	for row, cell := range r.Cell {
		if message := c.message(st, b.lo+row, k); message != nil {
			c.bits.Pack(message, cell, r.Levels[row*r.Stride:][:r.Width])
		}
	}
}

func (c *compression) encode(w *worker, st *stage, k int, own *slab, b block) {
	scratch, public := c.scratch[w.part], st.sent[k]
	for n := b.lo; n < b.hi; n++ {
		message, copied := c.message(st, n, k), public.now.row(n)
		if message == nil {
			message = scratch.message[:c.size:c.size]
		}
		clear(message)
		change := floats.SubTo(scratch.Levels[:own.dim:own.dim], own.row(n), copied)
		c.other.Encode(message, change, c.seeds.Stream(w.step.iteration, n).At(public.place))
		c.other.Decode(copied, message)
	}
}

// receive brings a ghost's public copies up to date.
func (c *compression) receive(st *stage, ghost int, messages []byte) {
	for k, public := range st.sent {
		if copied, message := public.now.row(ghost), messages[k*c.size:][:c.size:c.size]; c.other == nil {
			c.bits.Unpack(copied, message)
		} else {
			c.other.Decode(copied, message)
		}
	}
}

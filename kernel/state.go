package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
)

// state is the slabs of this rank's nodes. A method declares those that it needs;
// from then on they are counted, allocated, cleared, sent and saved with the rest.
type state struct {
	nodes, dim int
	x          *variable
	// With d the dual variable, memory is sum/q − d/α. The sum of eq. 10 and the dual
	// only ever appear in that combination, so one slab carries both.
	memory    *variable
	variables []*variable // in the order of a checkpoint
	table     perSample
	origin    []float64 // this rank's share of the mean starting point
	used      bool      // the slabs are no longer all zero
}

// variable is a vector for each node, zero at the start.
type variable struct {
	sent    bool // to neighbours in every iteration. Other ranks' rows follow this one's
	doubled bool // an iteration writes next, and the two then change places

	now, next *slab
}

// slab is a row for each node, zero-padded as backend.Stride asks.
type slab struct {
	data        []float64
	dim, stride int
}

// perSample is width values for each sample.
type perSample struct {
	width  int
	values []float64
}

func newState(nodes, dim int) *state {
	s := &state{nodes: nodes, dim: dim}
	s.x, s.memory = s.declare(variable{doubled: true}), s.declare(variable{})
	return s
}

func (s *state) declare(v variable) *variable {
	s.variables = append(s.variables, &v)
	return &v
}

// declareTable is for the estimator, of which there is one.
func (s *state) declareTable(width int) *perSample {
	s.table.width = width
	return &s.table
}

func (s *slab) row(n int) []float64 { return s.data[n*s.stride:][:s.dim:s.dim] }

// rows is those of a block, end to end and with their padding.
func (s *slab) rows(b block) []float64 { return s.data[b.lo*s.stride : b.hi*s.stride] }

func (s *state) sent() (list []*variable) {
	for _, v := range s.variables {
		if v.sent {
			list = append(list, v)
		}
	}
	return list
}

// bytes is a float, since it is there to catch sizes that would overflow.
func (s *state) bytes(samples int) float64 {
	const scratchRows = 10 // of the workers and of the callers
	rows := float64(scratchRows)
	for _, v := range s.variables {
		if rows += float64(s.nodes); v.doubled {
			rows += float64(s.nodes)
		}
	}
	return 8 * (rows*(float64(s.dim)+backend.MaxLanes) + float64(samples)*float64(s.table.width))
}

// stagger sets each slab this many values further into its page than the last, since
// rows that agree in their low address bits stall each other. It is an odd number of
// cache lines, and about a quarter of a page.
const stagger = 17 * backend.MaxLanes

func (s *state) allocate(ghosts, samples int, arena *mem.Arena) {
	stride, skew := backend.Stride(s.dim), -stagger
	newSlab := func(rows int) *slab {
		skew += stagger
		return &slab{mem.Cut[float64](arena, skew+rows*stride)[skew:], s.dim, stride}
	}
	for _, v := range s.variables {
		rows := s.nodes
		if v.sent {
			rows += ghosts
		}
		if v.now = newSlab(rows); v.doubled {
			v.next = newSlab(rows)
		}
	}
	s.table.values = mem.Cut[float64](arena, samples*s.table.width)
	s.origin = mem.Cut[float64](arena, s.dim)
}

// flip ends an iteration.
func (s *state) flip() {
	for _, v := range s.variables {
		if v.doubled {
			v.now, v.next = v.next, v.now
		}
	}
}

// reset puts the nodes at start, which is like Options.Start and may be a view of x.
func (s *state) reset(start []float64, allNodes int) {
	for n := range s.nodes {
		if len(start) == 0 {
			clear(s.x.now.row(n))
		} else {
			copy(s.x.now.row(n), start[n*s.dim%len(start):])
		}
	}
	if s.used { // fresh slabs are left for the threads that use them to touch first
		s.clearAllButX()
	}
	s.used = true
	s.shareOfMean(s.origin, allNodes)
}

func (s *state) clearAllButX() {
	clear(s.table.values)
	for _, v := range s.variables {
		if v.doubled {
			clear(v.next.data)
		}
		if v != s.x {
			clear(v.now.data)
		}
	}
	for n := range s.nodes { // divergence leaves NaN in the padding too
		clear(s.x.now.rows(block{n, n + 1})[s.dim:])
	}
}

func (s *state) shareOfMean(dst []float64, allNodes int) {
	// Summing differences gives the common value itself at consensus.
	first := s.x.now.row(0)
	floats.SubTo(dst, first, first)
	for n := 1; n < s.nodes; n++ {
		for j, v := range s.x.now.row(n) {
			dst[j] += v - first[j]
		}
	}
	floats.Scale(1/float64(allNodes), dst)
	floats.AddScaled(dst, float64(s.nodes)/float64(allNodes), first)
}

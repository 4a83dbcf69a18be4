package kernel

import (
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
)

// state is the slabs of this rank's nodes. A method declares those that it needs;
// from then on they are counted, allocated, cleared, sent and saved with the rest.
type state struct {
	nodes, dim int
	x          *variable
	vectors    []*variable // x and the rule's, by Vector
	// memory is sum/q + c. The sum of eq. 10 and an Update's correction only ever appear
	// in that combination, so one slab carries both.
	memory    *variable
	variables []*variable // in the order of a checkpoint, unless the method has an archive
	table     perSample
	origin    []float64 // this rank's share of the mean starting point
	used      bool      // the slabs are no longer all zero
	skew      int       // of the next slab into its page

	// By panels, x.next is not written. It holds the samples of iteration heldFor, or
	// if viewed a copy of x in whole rows.
	heldFor int
	viewed  bool
	viewing sync.Mutex
}

// perSample is width values for each sample.
type perSample struct {
	width  int
	values []float64
}

func newState(nodes, dim, vectors int) *state {
	s := &state{nodes: nodes, dim: dim}
	s.x, s.memory = s.declare(variable{doubled: true}), s.declare(variable{})
	for s.vectors = []*variable{s.x}; len(s.vectors) <= vectors; {
		s.vectors = append(s.vectors, s.declare(variable{}))
	}
	return s
}

func (s *state) declare(v variable) *variable {
	v.place, s.variables = len(s.variables), append(s.variables, &v)
	return &v
}

// declareTable is for the estimator, of which there is one.
func (s *state) declareTable(width int) *perSample {
	s.table.width = width
	return &s.table
}

func (s *state) width(v *variable) int {
	if v.scalar {
		return 1
	}
	return s.dim
}

// bytes is a float, since it is there to catch sizes that would overflow.
func (s *state) bytes(samples int) float64 {
	const scratchRows = 10 // of the workers and of the callers
	rows := float64(scratchRows)
	for _, v := range s.variables {
		slab := float64(s.nodes) * float64(s.width(v)) / float64(s.dim)
		if rows += slab; v.doubled {
			rows += slab
		}
	}
	return 8 * (rows*(float64(s.dim)+backend.MaxLanes) + float64(samples)*float64(s.table.width))
}

// stagger sets each slab this many values further into its page than the last, since
// rows that agree in their low address bits stall each other. It is an odd number of
// cache lines, and about a quarter of a page.
const stagger, pageValues = 17 * backend.MaxLanes, 512

func (s *state) newSlab(rows, dim, stride int, arena *mem.Arena) *slab {
	skew := s.skew
	s.skew = (skew + stagger) % pageValues
	return &slab{mem.Cut[float64](arena, skew+rows*stride)[skew:], dim, stride}
}

// allocate stores the variables by panels of that many columns, which may be all. 0 is by blocks.
func (s *state) allocate(ghosts, samples, panel int, arena *mem.Arena) {
	for _, v := range s.variables {
		rows, dim, stride := s.nodes, s.width(v), backend.Stride(s.dim)
		if v.scalar {
			stride = 1
		}
		if v.sent {
			rows += ghosts
		}
		if panel == 0 || panel >= dim {
			v.now = s.newSlab(rows, dim, stride, arena)
			v.panels = []*slab{v.now}
		} else {
			size := par.Pieces(s.dim, panel) * panel * s.nodes
			rows, v.panels = max(rows, par.Pieces(size, stride)), s.cutPanels(s.newSlab(1, size, size, arena).data, panel)
		}
		if v.doubled && (panel == 0 || v.scalar || v == s.x) { // by panels, workers have spare ones
			v.next = s.newSlab(rows, dim, stride, arena)
		}
	}
	s.table.values = mem.Cut[float64](arena, samples*s.table.width)
	s.origin = mem.Cut[float64](arena, s.dim)
}

// cutPanels lays panels with rows that far apart end to end in data.
func (s *state) cutPanels(data []float64, stride int) (panels []*slab) {
	for col := 0; col < s.dim; col += stride {
		panels = append(panels, &slab{data[:s.nodes*stride], min(stride, s.dim-col), stride})
		data = data[s.nodes*stride:]
	}
	return panels
}

// iterates returns x in whole rows, which last until the state changes.
func (s *state) iterates() *slab {
	if s.x.now != nil {
		return s.x.now
	}
	s.viewing.Lock() // to the caller this only reads
	defer s.viewing.Unlock()
	view := s.x.next
	if !s.viewed {
		for n := range s.nodes {
			view.setRow(n, s.x.appendRow(view.row(n)[:0], n))
		}
		s.viewed, s.heldFor = true, -1
	}
	return view
}

// reset puts the nodes at start, which is like Options.Start and may be a view of x.
func (s *state) reset(start []float64, allNodes int) {
	if s.used || len(start) > 0 { // else x and its mean are zero already
		for n := range s.nodes {
			s.x.setRow(n, start[n*s.dim%max(1, len(start)):])
		}
		s.shareOfMean(s.origin, allNodes)
	}
	s.clearAllButX()
}

func (s *state) clearAllButX() {
	s.viewed, s.heldFor = false, -1
	if !s.used { // fresh slabs are left for the threads that use them to touch first
		s.used = true
		return
	}
	clear(s.table.values)
	for _, v := range s.variables {
		if v.next != nil {
			clear(v.next.data)
		}
		for _, panel := range v.panels {
			if v != s.x {
				clear(panel.data)
			}
		}
	}
}

func (s *state) shareOfMean(dst []float64, allNodes int) {
	if len(dst) != s.dim {
		panic("kernel: dst has the wrong length")
	}
	for _, panel := range s.x.panels {
		// Summing differences gives the common value itself at consensus.
		first, sum := panel.row(0), dst[:panel.dim]
		floats.SubTo(sum, first, first)
		for n := 1; n < s.nodes; n++ {
			for j, v := range panel.row(n) {
				sum[j] += v - first[j]
			}
		}
		floats.Scale(1/float64(allNodes), sum)
		floats.AddScaled(sum, float64(s.nodes)/float64(allNodes), first)
		dst = dst[panel.dim:]
	}
}

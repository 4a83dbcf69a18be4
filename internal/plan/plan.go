// Package plan decides how a problem of a given shape is run: on which back
// end, in which order and on how many threads. Only the back end and Panel
// affect rounding, and neither depends on threads or ranks.
package plan

import (
	"fmt"
	"runtime"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/par"
)

// Shape is what a plan depends on.
type Shape struct {
	Nodes, Edges int // in this process; an edge counts from both ends
	Dim, Samples int
	Gradients    float64 // sample gradients that a node takes in an iteration
	RowLength    float64 // values stored for a sample
	Streaming    bool    // a step reads one dense sample, in place
	Callback     bool    // gradients come from the user's function
	Table        bool    // and a step reads and writes one in a table
	Shared       bool    // some nodes are in other processes
	AllNodes     int     // in all of them
	Caches       backend.CacheSizes
}

// Plan is the decision.
type Plan struct {
	Backend  backend.Backend
	Threads  int
	Reason   string
	Block    int     // nodes that share one vector exp
	Panel    int     // a sample's product with x is summed over panels this wide
	ByPanels bool    // the state is stored by those panels, and threads take them in place of nodes
	Gemm     bool    // mix with a dense matrix product
	Prefetch bool    // the samples do not fit in cache
	Reach    int     // how many edges ahead to prefetch neighbours; 0 for none
	Onward   int     // how many rows ahead to prefetch state; 0 for none
	Pieces   int     // that each thread's nodes are cut into, so that a fast one can help a slow one
	Nanos    float64 // a rough time for one iteration on one thread

	// By panels:
	Lead        int  // how many rows of a panel ahead to prefetch samples
	ShareSlopes bool // threads share out the nodes' slopes too
}

// Crossovers; BENCHMARKS.md has the measurements.
const (
	bulkBytes = 16 << 20 // samples beyond this come from main memory
	// A thread must be given enough work to repay a wake-up and the cache lines
	// that then cross between cores, though on large graphs prefetching hides those.
	wakeNanos, lineNanos, mostThreadNanos = 4000, 15, 40_000
	pieceNanos                            = 100_000 // work that repays the cache misses of taking over another thread's
	maxThreads                            = 1024
	// Dgemm needs a matrix large enough to repay its packing, and small enough to store.
	gemmMinNodes, gemmMinDim, gemmMaxNodes = 32, 8, 4096
)

// Tiling.
const (
	line = backend.MaxLanes // values in a cache line
	// A block's rows stay in L1 from its products to its update. It has enough nodes to
	// fill the vector exp, and few enough that what it prefetches is still there for the next.
	blockValues, minBlock, maxBlock = 2048, 4, 32
	longBlock                       = 64  // for Dgemm, and for rows of one line
	panelCols                       = 128 // the rounding of a product depends on this
	tileCols                        = 64  // of the widest kernel
	linesInFlight                   = 48  // prefetches of neighbours that the memory system can overlap
	// A thread's pieces must be long enough for their blocks to prefetch for each other.
	maxPieces, blocksPerPiece = 8, 4
)

// A rough model of the time, in nanoseconds. A line of a node's state takes one, and a
// neighbour's line half of one.
const (
	gradientNanos, valuesPerNano = 5, 4
	blasCallNanos, callsPerNode  = 20, 6
)

// Choose plans a run. An empty name and zero threads leave the choice open.
func Choose(s Shape, name string, threads int) (Plan, error) {
	nodes, edges, stride := float64(s.Nodes), float64(s.Edges), backend.Stride(s.Dim)
	var density float64
	if !s.Shared && s.Nodes >= gemmMinNodes && s.Nodes <= gemmMaxNodes && s.Dim >= gemmMinDim {
		density = edges / (nodes * nodes)
	}
	b, why, err := backend.Pick(name, s.Dim, density)
	if err != nil {
		return Plan{}, err
	}
	p := Plan{Backend: b, Block: min(maxBlock, max(minBlock, blockValues/stride)), Panel: s.Dim, Pieces: 1}
	lines := float64((stride + line - 1) / line)
	p.Nanos = lines*(nodes+edges/2) + nodes*s.Gradients*(gradientNanos+s.RowLength/valuesPerNano)
	if s.Streaming && 8*s.Samples*s.Dim > bulkBytes {
		p.Nanos += nodes * (lines + 1) * lineNanos
	}
	switch {
	case b.Fused:
		p.Panel = panelWidth(s.AllNodes, s.Dim)
	case density >= backend.GemmDensity:
		p.Gemm, p.Block = true, longBlock
	default:
		p.Nanos += blasCallNanos * (callsPerNode*nodes + edges)
	}
	p.chooseThreads(s, threads, min(wakeNanos+nodes*lines*lineNanos, mostThreadNanos))
	if b.Fused {
		p.arrange(s)
	}
	p.Reason = why + "; " + p.Reason
	return p, nil
}

var Knobs = map[string]int{}

func knob(name string, v int) int {
	if k, ok := Knobs[name]; ok {
		return k
	}
	return v
}
func flag(name string, v bool) bool {
	if k, ok := Knobs[name]; ok {
		return k != 0
	}
	return v
}

func panelWidth(nodes, dim int) int {
	width := 32
	if nodes < 64 || nodes <= 2048 && dim >= 256 {
		width = 64
	}
	width = knob("w", width)
	if dim <= width {
		return dim
	}
	half := func(width int) int { return par.Pieces(dim, 2*width) * width }
	for _, other := range []int{width + line, width - line, width - 2*line, width - 3*line} {
		if other >= 16 && other <= 64 && 8*half(other) < 7*half(width) {
			width = other
		}
	}
	return width
}

func (p *Plan) arrange(s Shape) {
	cache, stride := s.Caches.L2, backend.Stride(s.Dim)
	p.Prefetch = flag("pf", (s.Streaming || s.Table) && 8*s.Samples*s.Dim > cache/4)
	panels := par.Pieces(s.Dim, p.Panel)
	p.ByPanels = s.Streaming && !s.Shared && 4*panels >= 3*p.Threads*par.Pieces(panels, p.Threads) &&
		flag("pan", panels > 1 || 4*8*s.Nodes*stride <= cache/2)
	if p.ByPanels {
		stride = backend.Stride(p.Panel)
	}
	lines := par.Pieces(stride, line)
	if flag("far", 8*s.Nodes*stride > cache/2) {
		p.Reach = knob("reach", linesInFlight) / min(8, lines)
		if stride <= line && !p.ByPanels { // the hardware loses track of these streams among the random reads
			p.Block, p.Onward = longBlock, knob("onw", longBlock)
		}
	}
	if p.ByPanels {
		p.Block = knob("b", 512)

		p.Lead = max(1, knob("lead", 128)/lines)
		if 2*p.Lead > s.Nodes {
			p.Lead = par.Pieces(p.Lead, s.Nodes) * s.Nodes
		}
		p.ShareSlopes = p.Threads > 1 && flag("ss", s.Nodes >= 256)
		return
	}
	p.Block = knob("b", p.Block)
	if p.Threads > 1 && s.Streaming {
		p.Pieces = knob("pc", int(max(1, min(maxPieces, p.Nanos/float64(p.Threads)/pieceNanos, float64(s.Nodes/p.Threads/(blocksPerPiece*p.Block))))))
	}
}

func (p *Plan) chooseThreads(s Shape, asked int, threadNanos float64) {
	most := min(s.Nodes, maxThreads)
	cores := runtime.GOMAXPROCS(0)
	switch {
	case asked > 0:
		p.Threads, p.Reason = min(asked, most), "threads as asked"
	case s.Callback:
		p.Threads, p.Reason = 1, "one thread, since the gradient function may not be safe for more"
	default:
		p.Threads = int(max(1, min(float64(min(cores, most)), p.Nanos/threadNanos)))
		p.Reason = fmt.Sprintf("an iteration is about %.1f µs of work and a thread needs %.0f µs to pay", p.Nanos/1000, threadNanos/1000)
	}
	if p.Threads > 1 && !p.Gemm {
		p.Block = min(p.Block, (s.Nodes+p.Threads-1)/p.Threads)
	}
}

// Package plan decides how a problem of a given shape is run: on which back
// end, in which order and on how many threads. Only the back end and Panel
// affect rounding, and neither depends on threads or ranks.
package plan

import (
	"fmt"
	"runtime"

	"github.com/dsa/dsa/internal/backend"
)

// Shape is what a plan depends on.
type Shape struct {
	Nodes, Edges int // in this process; an edge counts from both ends
	Dim, Samples int
	Gradients    float64 // sample gradients that a node takes in an iteration
	RowLength    float64 // values stored for a sample
	Streaming    bool    // a step reads one dense sample, in place
	Callback     bool    // gradients come from the user's function
	Shared       bool    // some nodes are in other processes
}

// Plan is the decision.
type Plan struct {
	Backend   backend.Backend
	Threads   int
	Reason    string
	Block     int     // nodes that share one vector exp
	Panel     int     // a sample's product with x is summed over panels this wide
	ByColumns bool    // threads take panels of columns, not blocks of nodes
	Gemm      bool    // mix with a dense matrix product
	Prefetch  bool    // the samples do not fit in cache
	Reach     int     // how many edges ahead to prefetch neighbours; 0 for none
	Onward    int     // how many rows ahead to prefetch state; 0 for none
	Pieces    int     // that each thread's nodes are cut into, so that a fast one can help a slow one
	Nanos     float64 // a rough time for one iteration on one thread
}

// Crossovers; BENCHMARKS.md has the measurements.
const (
	cacheBytes = 512 << 10 // what a core can count on keeping in L2
	bulkBytes  = 16 << 20  // samples beyond this come from main memory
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
		p.tile(s, stride)
	case density >= backend.GemmDensity:
		p.Gemm, p.Block = true, longBlock
	default:
		p.Nanos += blasCallNanos * (callsPerNode*nodes + edges)
	}
	p.chooseThreads(s, threads, min(wakeNanos+nodes*lines*lineNanos, mostThreadNanos))
	p.Reason = why + "; " + p.Reason
	return p, nil
}

// tile fits the fused kernels to the caches.
func (p *Plan) tile(s Shape, stride int) {
	p.Panel = min(s.Dim, panelCols)
	p.Prefetch = s.Streaming && 8*s.Samples*s.Dim > cacheBytes/2
	// A strip of columns of every node fits in cache where whole rows do not.
	p.ByColumns = s.Streaming && !s.Shared && s.Dim >= 2*p.Panel && 8*tileCols*s.Nodes <= 2*cacheBytes
	if p.ByColumns || 8*s.Nodes*stride <= cacheBytes {
		return
	}
	p.Reach = linesInFlight / min(tileCols/line, (stride+line-1)/line)
	if stride <= line { // the hardware loses track of these streams among the random reads
		p.Block, p.Onward = longBlock, longBlock
	}
}

func (p *Plan) chooseThreads(s Shape, asked int, threadNanos float64) {
	most := min(s.Nodes, maxThreads)
	panels := (s.Dim + p.Panel - 1) / p.Panel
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
	const evenEnough = 3 // panels a thread; fewer cannot be shared out unless they divide
	p.ByColumns = p.ByColumns && (panels%p.Threads == 0 || panels >= evenEnough*p.Threads)
	if p.Threads > 1 && !p.ByColumns && s.Streaming {
		p.Pieces = int(max(1, min(maxPieces, p.Nanos/float64(p.Threads)/pieceNanos, float64(s.Nodes/p.Threads/(blocksPerPiece*p.Block)))))
	}
	if p.Threads > 1 && !p.Gemm {
		p.Block = min(p.Block, (s.Nodes+p.Threads-1)/p.Threads)
	}
}

package plan

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/par"
)

const line = backend.MaxLanes // values in a cache line

// panelWidth sets the rounding of every product, so it must not depend on the machine: the
// cores of one CPU, and the ranks of one run, may have different caches. It is Dim or whole lines.
func panelWidth(nodes, dim int) int {
	const (
		// Narrow panels stay in cache, and can be shared among more threads.
		least, narrow, wide = 2 * line, 4 * line, 8 * line
		// Wide ones take fewer calls, and fetch more of a long sample at a time.
		fewNodes, mostNodes, longRow = 64, 2048, 256
	)
	width := narrow
	if nodes < fewNodes || nodes <= mostNodes && dim >= longRow {
		width = wide
	}
	if dim <= width {
		return dim
	}
	// A width nearby may split the columns much more evenly in two.
	half := func(width int) int { return par.Pieces(dim, 2*width) * width }
	for _, other := range []int{width + line, width - line, width - 2*line, width - 3*line} {
		if other >= least && other <= wide && half(other) < half(width)-half(width)/8 {
			width = other
		}
	}
	return width
}

func slabBytes(nodes, dim int) float64 { return 8 * float64(nodes) * float64(backend.Stride(dim)) }

const (
	// A block's rows stay in L1 from its products to its update, beside the samples that
	// it prefetches for the next. It has enough nodes to fill the vector exp.
	blockSlabs, minBlock, maxBlock = 3, 4, 128
	gemmBlock                      = 64  // the rounding of a Dgemm may depend on this
	onwardRows                     = 64  // how far ahead short rows of the state are prefetched
	panelBlock                     = 512 // bounds a call, which cannot be preempted
	// Prefetches must start this many lines ahead, of samples in main memory and of
	// neighbours in a shared cache. The widest kernel takes a row tileLines at a time.
	sampleLines, neighbourLines, tileLines = 512, 48, 8
	fewLines                               = 128 // for sampleLines, on a Machine with ManyMisses
	sharedCache                            = 4   // times L2: the part of L3 that a slab can count on
	streamLines                            = 32  // the hardware follows a row this long, well enough from a shared cache
	fewEdges                               = 4   // for each line of a row
	// A thread's pieces must repay the cache misses of taking over another thread's, and be
	// long enough for their blocks to prefetch for each other.
	pieceNanos, maxPieces, blocksPerPiece = 100_000, 8, 4
	sharedSlopesFrom                      = 256 // nodes, to repay another wait for all threads
)

// tile fits the work to the caches.
func (p *Plan) tile(s Shape, m backend.Machine) {
	if p.Gemm {
		p.Block = gemmBlock
		return
	}
	near := float64(m.L2)
	if !p.Backend.Fused { // plain Go waits for what it fetches, which pays only further out
		near *= 2
	}
	p.Prefetch = (s.Streaming || s.Table) && s.sampleBytes() > near
	// Even with ManyMisses, the way of L2 pays for panels of whole tiles, until the state comes from memory too.
	p.Direct = m.ManyMisses && (!p.ByPanels || linesOf(p.Panel) < tileLines || slabBytes(s.Nodes, s.Dim) > sharedCache*float64(m.L2))
	width := s.Dim
	if p.ByPanels {
		width = p.Panel
	}
	switch lines := linesOf(width); {
	case lines >= streamLines:
		near *= sharedCache
	case p.Threads == 1 || p.ByPanels:
	case s.Edges <= fewEdges*lines*s.Nodes: // rows come from another core, and few reads share each miss
		near = 0
	default:
		near /= 2
	}
	if slabBytes(s.Nodes, width) > near {
		p.Reach = neighbourLines / min(tileLines, linesOf(width))
		if p.Far = slabBytes(s.Nodes, width) > sharedCache*float64(m.L2); p.Far {
			p.Reach *= 2
		}
	}
	if p.ByPanels {
		p.tilePanels(s, m)
	} else {
		p.tileBlocks(s, m)
	}
}

func (p *Plan) tilePanels(s Shape, m backend.Machine) {
	lines := sampleLines
	if m.ManyMisses {
		lines = fewLines
	}
	p.Block, p.Lead, p.ShareSlopes = panelBlock, lines/linesOf(p.Panel), p.Threads > 1 && s.Nodes >= sharedSlopesFrom
	if 2*p.Lead > s.Nodes { // whole panels ahead, which saves a call for each
		p.Lead = par.Pieces(p.Lead, s.Nodes) * s.Nodes
	}
}

func (p *Plan) tileBlocks(s Shape, m backend.Machine) {
	least := minBlock
	if s.Callback {
		least = 1
	}
	p.Block = min(maxBlock, max(least, int(float64(m.L1)/blockSlabs/slabBytes(1, s.Dim))))
	// The prefetches for a long row would hold the callback up.
	if p.Prefetch && s.Table && p.Backend.Fused && linesOf(s.Dim) < streamLines {
		p.Prefetch, p.PrefetchEntry = false, true
	}
	if slabBytes(s.Nodes, s.Dim) > float64(m.L2)/2 && s.Dim <= line { // the hardware loses track of these streams among the random reads
		p.Onward = onwardRows
	}
	if p.Threads == 1 {
		return
	}
	p.Block = min(p.Block, par.Pieces(s.Nodes, p.Threads))
	if s.Streaming {
		p.Pieces = int(max(1, min(maxPieces, p.Nanos/float64(p.Threads)/pieceNanos, float64(s.Nodes/p.Threads/(blocksPerPiece*p.Block)))))
	}
	// The halo must stay in cache until it is used. The hardware follows long rows by itself.
	p.FetchHalo = p.Reach == 0 && p.Pieces == 1 && linesOf(s.Dim) < streamLines
}

package rows

import (
	"cmp"
	"math/bits"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/layout"
)

// Splitter shares passes over all the samples among cores. The pieces depend on
// the shape alone, so sums do not depend on the cores.
type Splitter struct {
	pieces []Piece
	pool   *par.Pool
}

// Piece is the samples from Lo up to Hi, and scratch for whoever takes them.
type Piece struct {
	*Pass
	Ops    backend.Ops
	Lo, Hi int
	Sums   []float64
}

// Split cuts the samples into pieces with width sums each, for at most that many
// threads; 0 means all cores.
func (m *Matrix) Split(width, threads int, b backend.Backend, arena *mem.Arena) *Splitter {
	const (
		rowOverhead = 8       // what a sample costs beside its values, in values
		leastWork   = 1 << 16 // values that repay handing a piece to a thread
		workPerSum  = 12      // and that repay clearing and adding each of its sums
		maxPieces   = 64
	)
	count, work := m.Dense.Rows, m.Dense.Rows*(m.Dense.Cols+rowOverhead)
	if m.Sparse != nil {
		count, work = m.Sparse.Rows, len(m.Sparse.Index)+rowOverhead*m.Sparse.Rows
	}
	// A power of two shares out evenly among the usual numbers of cores.
	pieces := 1 << (bits.Len(uint(max(1, min(maxPieces, count, work/max(leastWork, workPerSum*width))))) - 1)
	s := &Splitter{pieces: make([]Piece, pieces)}
	cuts := layout.Even(count, pieces)
	for k := range s.pieces {
		ops := b.New()
		s.pieces[k] = Piece{m.NewPass(ops), ops, cuts[k], cuts[k+1], mem.Cut[float64](arena, width)}
	}
	threads = min(cmp.Or(threads, runtime.GOMAXPROCS(0)), pieces)
	s.pool = par.NewPool(threads, par.Pieces(pieces, threads))
	return s
}

// Sum calls f on every piece, with the first len(dst) of its Sums zero, and sets
// dst to their total.
func (s *Splitter) Sum(dst []float64, f func(p *Piece)) {
	s.pool.Run(func(k int) {
		if k < len(s.pieces) {
			clear(s.pieces[k].Sums[:len(dst)])
			f(&s.pieces[k])
		}
	})
	clear(dst)
	for k := range s.pieces {
		floats.Add(dst, s.pieces[k].Sums[:len(dst)])
	}
}

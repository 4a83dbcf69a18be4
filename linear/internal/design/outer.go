package design

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// OuterSum is a matrix to which every sample, on every rank, adds an outer product.
type OuterSum struct {
	symmetric.Matrix
	split *rows.Splitter
	of    *rows.Matrix // what split cuts
}

// maxOuterSums is the most values that all threads' shares of one may take: 128 MiB.
const maxOuterSums = 1 << 24

// OuterPieces is how many suit a pass that adds to matrices of so many values. Work is in the units of Costs.
func OuterPieces(work float64, values int) int {
	pieces := rows.Pieces(work, 8*values)
	for pieces > 1 && pieces*values > maxOuterSums {
		pieces /= 2
	}
	return pieces
}

// Sum sets the matrix to what add puts in the Sums of all pieces.
func (m *OuterSum) Sum(d *Design, samples *rows.Matrix, work float64, add func(piece *rows.Piece)) error {
	if pieces := OuterPieces(work, len(m.Data)); m.of != samples || m.split.Pieces() != pieces {
		m.of, m.split = samples, samples.Split(pieces, d.Team, d.Backend, d.Arena)
	}
	m.split.Sum(m.Data, add)
	return m.sumRanks(d)
}

// SumNarrow is Sum over the pieces of SumSamples.
func (m *OuterSum) SumNarrow(d *Design, add func(piece *rows.Piece)) error {
	d.narrow.Sum(m.Data, add)
	return m.sumRanks(d)
}

// NarrowPieces is their number.
func (d *Design) NarrowPieces() int { return d.narrow.Pieces() }

func (m *OuterSum) sumRanks(d *Design) error {
	if _, ranks := exchange.Place(d.Ranks); ranks > 1 {
		return m.Reduce(d.SumRanks)
	}
	return d.SumRanks(m.Data[:m.N*(m.N+1)/2]) // only to be counted
}

// Block gathers dense rows, and adds their outer products to a piece's sums.
type Block struct {
	symmetric.Matrix
	ops  backend.Ops
	rows []float64
	held int
}

// BlockDepth is enough rows to repay loading a tile of the sums.
const BlockDepth = 64

// NewBlock takes the size and the stride of the matrix.
func NewBlock(p *rows.Piece, n, stride int) Block {
	return BlockFor(symmetric.Matrix{N: n, Stride: stride, Data: p.Sums}, p.Ops, p.Scratch(BlockDepth*stride))
}

// BlockFor adds to any matrix. It takes room for BlockDepth of its rows.
func BlockFor(m symmetric.Matrix, ops backend.Ops, room []float64) Block {
	for k := range BlockDepth {
		clear(room[k*m.Stride:][m.N:m.Stride])
	}
	return Block{Matrix: m, ops: ops, rows: room}
}

// Next returns a row to fill in.
func (b *Block) Next() []float64 {
	if b.held == BlockDepth {
		b.Flush()
	}
	b.held++
	return b.rows[(b.held-1)*b.Stride:][:b.N]
}

// AddScaled adds the rows √weight_i·(sample_i, 1), for dense samples from first on.
func (b *Block) AddScaled(samples *layout.Slab, first int, weights []float64) {
	n, stride, held := samples.Cols, b.Stride, b.held
	for i, w := range weights {
		if w == 0 {
			continue
		}
		if held == BlockDepth {
			b.held, held = held, 0
			b.Flush()
		}
		from, row, root := samples.Data[(first+i)*samples.Stride:][:n], b.rows[held*stride:][:n+1], math.Sqrt(w)
		held, row[n] = held+1, root
		floats.ScaleTo(row[:n], root, from)
	}
	b.held = held
}

// Scatter makes the next row a multiple of a sparse one, and returns it.
func (b *Block) Scatter(scale float64, index []int32, value []float64) []float64 {
	row := b.Next()
	clear(row)
	for e, j := range index {
		row[j] = scale * value[e]
	}
	return row
}

// Flush adds the rows that are held.
func (b *Block) Flush() {
	b.AddOuter(b.ops, b.rows, b.held)
	b.held = 0
}

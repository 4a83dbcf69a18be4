package inference

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// outerSum adds outer products to a matrix, each as a sparse row or in a dense block, whichever costs less.
type outerSum struct {
	design.Block
	columns  int // of a sample
	inBlock  float64
	spread   sample
	products float64 // the multiply-adds so far
}

// newOuterSums shares out a piece's scratch, and returns so many values more.
func (n *solver) newOuterSums(piece *rows.Piece, matrices []symmetric.Matrix, more int) (sums []outerSum, room []float64) {
	for _, m := range matrices {
		more += design.BlockDepth * m.Stride
	}
	room = piece.Scratch(more)
	for _, m := range matrices {
		sums = append(sums, outerSum{Block: design.BlockFor(m, piece.Ops, room), columns: n.columns, inBlock: n.data.InBlockCost(m.N)})
		room = room[design.BlockDepth*m.Stride:]
	}
	return sums, room
}

// add takes the vector scale·s.
func (o *outerSum) add(scale float64, s *sample) {
	size := o.N
	switch {
	case s.index == nil:
		floats.ScaleTo(o.Next(), scale, s.value)
	case design.SparseOuterCost(len(s.index)) < o.inBlock:
		o.AddSparseOuter(scale*scale, s.index, s.value)
		size = len(s.index)
	default:
		o.Scatter(scale, s.index, s.value)
	}
	o.products += float64(size) * float64(size+1) / 2
}

// addRows takes the vector whose kth row is scale·factors[k]·s.
func (o *outerSum) addRows(scale float64, factors []float64, s *sample) {
	if len(factors) == 1 {
		o.add(scale*factors[0], s)
		return
	}
	all := &o.spread
	all.index, all.value = all.index[:0], all.value[:0]
	for k, factor := range factors {
		all.value = append(all.value, s.value...)
		floats.Scale(factor, all.value[k*len(s.value):])
		for _, j := range s.index {
			all.index = append(all.index, int32(k*o.columns)+j)
		}
	}
	o.add(scale, all)
}

// finish returns the multiply-adds.
func (o *outerSum) finish() float64 {
	o.Flush()
	return o.products
}

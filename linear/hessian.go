package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// maxHessian is the most columns that a Hessian may have. It and its factor then take 32 MiB each.
const maxHessian = 2048

// hessian is Σ curvature_i·a_i·a_iᵀ, where a_i is some columns of sample i, less a
// centre. With an intercept the columns are also taken less their means, which leaves
// the Hessian in the weights when the intercept is kept at its best.
type hessian struct {
	outerSum
	means []float64 // of those columns, by curvature; zero with no intercept
	total float64   // of the curvatures

	place []int32 // of each column in the matrix, or −1; nil if all are in it
}

// build takes the columns in increasing order, or nil for all. A centre needs such a list, and may be nil.
func (h *hessian) build(p *prepared, spent *work, samples *rows.Matrix, columns []int, centre, curvature []float64) error {
	n := h.choose(p.cols, columns)
	h.Arena = p.arena
	h.Resize(n + 2) // for the intercept, and the count of multiply-adds
	work := samples.Work() + min(p.inBlockCost(n)*float64(p.count), p.cost.ownOuter)
	if err := h.sum(p, samples, work, func(piece *rows.Piece) { h.addPiece(p, piece, columns, centre, curvature) }); err != nil {
		return err
	}
	spent.passes, spent.hessians = spent.passes+1, spent.hessians+1
	spent.hessianPasses += h.At(n+1, n+1) / (2 * max(1, p.allStored))
	h.eliminateIntercept(n, p.intercept)
	return nil
}

func (h *hessian) choose(cols int, columns []int) (n int) {
	if columns == nil {
		h.place = nil
		return cols
	}
	if h.place == nil {
		h.place = make([]int32, cols)
	}
	for j := range h.place {
		h.place[j] = -1
	}
	for k, j := range columns {
		h.place[j] = int32(k)
	}
	return len(columns)
}

// addPiece gathers long rows into dense blocks, and adds short ones as they are.
func (h *hessian) addPiece(p *prepared, piece *rows.Piece, columns []int, centre, curvature []float64) {
	n, border, products := h.N-2, int(boolean(p.intercept)), 0.0
	b := newBlocks(piece, n+1, h.Stride)
	index, value, inBlock := make([]int32, n+1), make([]float64, n+1), p.inBlockCost(n)
	if piece.Ones {
		floats.AddConst(1, value)
	}
	for i := piece.Lo; i < piece.Hi; i++ {
		if curvature[i] == 0 {
			continue
		}
		from, values := piece.Row(i)
		if piece.Ones && centre == nil {
			values = nil
		}
		k := n
		if piece.Sparse != nil {
			k = h.gatherSparse(index, value, from, values, centre)
			if aloneCost(k) < inBlock {
				index[k], value[k] = int32(n), 1
				b.AddSparseOuter(curvature[i], index[:k+border], value)
				products += float64(k) * float64(k+1) / 2
				continue
			}
		}
		row, root := b.next(), math.Sqrt(curvature[i])
		if piece.Sparse == nil {
			gatherDense(row[:n], root, values, columns, centre)
		} else {
			clear(row)
			for e, j := range index[:k] {
				row[j] = root * value[e]
			}
		}
		row[n] = root
		products += float64(n) * float64(n+1) / 2
	}
	b.flush()
	piece.Sums[(n+1)*h.Stride+n+1] = products
}

func gatherDense(dst []float64, scale float64, values []float64, columns []int, centre []float64) {
	if columns == nil && centre == nil {
		floats.ScaleTo(dst, scale, values)
		return
	}
	for k := range dst {
		j := k
		if columns != nil {
			j = columns[k]
		}
		v := values[j]
		if centre != nil {
			v -= centre[j]
		}
		dst[k] = scale * v
	}
}

// gatherSparse needs room for one more than it keeps. With no values it leaves value alone.
func (h *hessian) gatherSparse(index []int32, value []float64, from []int32, values, centre []float64) (kept int) {
	// The loops have no branch on the place, since it is hard to predict.
	switch place := h.place; {
	case place == nil && centre == nil:
		copy(value, values)
		return copy(index, from)
	case values == nil:
		for _, j := range from {
			index[kept] = place[j]
			kept += 1 + int(place[j]>>31)
		}
	case centre == nil:
		for e, v := range values[:len(from)] {
			at := place[from[e]]
			index[kept], value[kept] = at, v
			kept += 1 + int(at>>31)
		}
	default:
		for e, j := range from {
			index[kept], value[kept] = place[j], values[e]-centre[j]
			kept += 1 + int(place[j]>>31)
		}
	}
	return kept
}

// eliminateIntercept leaves the Schur complement of row n.
func (h *hessian) eliminateIntercept(n int, intercept bool) {
	h.total, h.means = h.At(n, n), h.means[:0]
	for j := range n {
		mean := 0.0
		if intercept && h.total > 0 {
			mean = h.At(j, n) / h.total
		}
		h.means = append(h.means, mean)
	}
	h.N = n
	for j, mean := range h.means {
		if row := h.Row(j)[j:]; mean != 0 {
			whole := row[0]
			floats.AddScaled(row, -mean*h.total, h.means[j:])
			row[0] = max(0, row[0]) + symmetric.LeastShift*whole // covers what has cancelled
		}
	}
}

// addRidge adds to the diagonal.
func (h *hessian) addRidge(lambda float64) {
	for j := range h.N {
		h.Row(j)[j] += lambda
	}
}

// upTo lists the numbers below n.
func upTo(n int) []int {
	list := make([]int, n)
	for k := range list {
		list[k] = k
	}
	return list
}

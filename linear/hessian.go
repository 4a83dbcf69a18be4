package linear

import (
	"math"
	"slices"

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
	// For each intercept that was eliminated: its curvature, and the means by that of the rows above it.
	pivots []float64
	means  [][]float64

	place []int32  // of each column in the matrix, or −1; nil if all are in it
	class *hessian // scratch, for classes that are fitted jointly
}

// build takes the columns in increasing order, or nil for all. The centre may be nil.
func (h *hessian) build(p *prepared, spent *work, samples *rows.Matrix, columns []int, centre, curvature []float64) error {
	sum, intercepts := h.sumSingle, 1
	if p.joint() { // only their differences count, so the last is left out
		sum, intercepts = h.sumJoint, p.width-1
	}
	products, err := sum(p, samples, columns, centre, curvature)
	if err != nil {
		return err
	}
	spent.passes, spent.hessians = spent.passes+1, spent.hessians+1
	spent.hessianPasses += products / p.gradientProducts()
	h.eliminate(p, intercepts)
	return nil
}

// sumSingle leaves the intercept as the last row, and returns the number of multiply-adds.
func (h *hessian) sumSingle(p *prepared, samples *rows.Matrix, columns []int, centre, curvature []float64) (float64, error) {
	if columns == nil && centre != nil {
		columns = upTo(p.features)
	}
	n := h.choose(p.features, columns)
	work := samples.Work() + min(p.inBlockCost(n)*float64(p.count), p.cost.ownOuter)
	return h.sumCounted(p, samples, n+1, work, func(piece *rows.Piece) float64 { return h.addPiece(p, piece, columns, centre, curvature) })
}

// sumCounted is sum for a matrix of n rows. It also adds up what add returns, in the same collective.
func (h *hessian) sumCounted(p *prepared, samples *rows.Matrix, n int, work float64, add func(*rows.Piece) float64) (float64, error) {
	h.Arena = p.arena
	h.Resize(n + 1)
	err := h.sum(p, samples, work, func(piece *rows.Piece) { piece.Sums[n*h.Stride+n] = add(piece) })
	h.N = n
	return h.At(n, n), err
}

func (h *hessian) choose(cols int, columns []int) (n int) {
	if columns == nil {
		h.place = nil
		return cols
	}
	if len(h.place) != cols {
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
func (h *hessian) addPiece(p *prepared, piece *rows.Piece, columns []int, centre, curvature []float64) (products float64) {
	n, border := h.N-2, int(boolean(p.intercept))
	b := newBlocks(piece, n+1, h.Stride)
	if piece.Sparse == nil && columns == nil {
		b.addScaled(&piece.Dense, piece.Lo, curvature[piece.Lo:piece.Hi])
		b.flush()
		return float64(floats.Count(notZero, curvature[piece.Lo:piece.Hi])) * float64(n) * float64(n+1) / 2
	}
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
			k = gatherSparse(index, value, h.place, from, values, centre)
			if aloneCost(k) < inBlock {
				index[k], value[k] = int32(n), 1
				b.AddSparseOuter(curvature[i], index[:k+border], value)
				products += float64(k) * float64(k+1) / 2
				continue
			}
		}
		root := math.Sqrt(curvature[i])
		if piece.Sparse == nil {
			row := b.next()
			gatherDense(row[:n], root, values, columns, centre)
			row[n] = root
		} else {
			b.scatter(root, index[:k], value)[n] = root
		}
		products += float64(n) * float64(n+1) / 2
	}
	b.flush()
	return products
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
func gatherSparse(index []int32, value []float64, place, from []int32, values, centre []float64) (kept int) {
	// The loops have no branch on the place, since it is hard to predict.
	switch {
	case place == nil:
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

// eliminate takes out the last rows, which are for so many intercepts.
func (h *hessian) eliminate(p *prepared, intercepts int) {
	if h.pivots, h.means = nil, nil; !p.intercept {
		h.N -= intercepts
		return
	}
	for range intercepts {
		h.complement()
	}
}

// complement leaves the Schur complement of the last row.
func (h *hessian) complement() {
	h.N--
	pivot, means := h.At(h.N, h.N), make([]float64, h.N)
	for j := 0; j < h.N && pivot > 0; j++ {
		means[j] = h.At(j, h.N) / pivot
	}
	for j, mean := range means {
		if row := h.Row(j)[j:]; mean != 0 {
			whole := row[0]
			floats.AddScaled(row, -mean*pivot, means[j:])
			row[0] = max(0, row[0]) + symmetric.LeastShift*whole // covers what has cancelled
		}
	}
	h.pivots, h.means = slices.Insert(h.pivots, 0, pivot), slices.Insert(h.means, 0, means)
}

// reduce eliminates the intercepts from a right-hand side (v, b), and leaves their own steps in b.
func (h *hessian) reduce(v, b []float64) {
	for k, means := range slices.Backward(h.means) {
		floats.AddScaled(v, -b[k], means[:h.N])
		floats.AddScaled(b[:k], -b[k], means[h.N:])
		if b[k] /= h.pivots[k]; !(h.pivots[k] > 0) {
			b[k] = 0
		}
	}
	clear(b[len(h.means):])
}

// follow adds to b the move that keeps the intercepts at their best, when the weights move by v.
func (h *hessian) follow(v, b []float64) {
	for k, means := range h.means {
		b[k] -= floats.Dot(means[:h.N], v) + floats.Dot(means[h.N:], b[:k])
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

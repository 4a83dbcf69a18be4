package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
)

// block is the rows of a joint Hessian that belong to one class.
type block struct {
	first, size int
	features    []int // nil for all
}

// blocksOf takes columns in increasing order.
func (p *prepared) blocksOf(columns []int) []block {
	parts := make([]block, p.width)
	for k := range parts {
		first, _ := slices.BinarySearch(columns, k*p.features)
		end, _ := slices.BinarySearch(columns, (k+1)*p.features)
		if parts[k] = (block{first: first, size: end - first}); end-first < p.features {
			parts[k].features = make([]int, end-first)
			for e, j := range columns[first:end] {
				parts[k].features[e] = j - k*p.features
			}
		}
	}
	return parts
}

// sumJoint is sumSingle for all classes, with an intercept for each but the last. Between two
// classes the matrix is minus a sum of outer products. Within one, that would cancel against
// the diagonal of the curvature, so each class is then summed as a problem of its own.
func (h *hessian) sumJoint(p *prepared, samples *rows.Matrix, columns []int, centre, curvature []float64) (float64, error) {
	if columns == nil {
		columns = upTo(p.cols)
	}
	n, parts := h.choose(p.cols, columns), p.blocksOf(columns)
	size := n + p.width - 1
	work := samples.Work()*float64(p.width) + min(p.inBlockCost(size)*float64(p.count), p.cost.ownOuter)
	products, err := h.sumCounted(p, samples, size, work, func(piece *rows.Piece) float64 { return h.addJoint(p, piece, parts, centre, curvature) })
	if err != nil {
		return 0, err
	}
	if floats.Scale(-1, h.Data); h.class == nil {
		h.class = new(hessian)
	}
	for k, own := range p.diagonals(curvature) {
		b := parts[k]
		more, err := h.class.sumSingle(p, samples, b.features, centre, own)
		if products += more; err != nil {
			return 0, err
		}
		for e := range b.size {
			copy(h.Row(b.first + e)[b.first+e:], h.class.Row(e)[e:b.size])
		}
		if n+k < size {
			for e := range b.size {
				h.Row(b.first + e)[n+k] = h.class.At(e, b.size)
			}
			h.Row(n + k)[n+k] = h.class.At(b.size, b.size)
		}
	}
	return products, nil
}

// addJoint adds the outer products, as addPiece does.
func (h *hessian) addJoint(p *prepared, piece *rows.Piece, parts []block, centre, curvature []float64) (products float64) {
	size := h.N - 1
	n, inBlock := size-(p.width-1), p.inBlockCost(size)
	b, roots := newBlocks(piece, size, h.Stride), make([]float64, p.width)
	index, value := make([]int32, size+1), make([]float64, size+1)
	for i := piece.Lo; i < piece.Hi; i++ {
		if rootsOf(roots, curvature[i*p.width:][:p.width]); !slices.ContainsFunc(roots, notZero) {
			continue
		}
		from, values := piece.Row(i)
		if piece.Sparse == nil {
			row := b.next()
			for k, part := range parts {
				gatherDense(row[part.first:][:part.size], roots[k], values, part.features, centre)
			}
			copy(row[n:], roots)
			products += float64(size) * float64(size+1) / 2
			continue
		}
		kept := 0
		for k, root := range roots {
			more := gatherSparse(index[kept:], value[kept:], h.place[k*p.features:], from, values, centre)
			floats.Scale(root, value[kept:][:more])
			kept += more
		}
		for k, root := range roots[:p.width-1] {
			index[kept], value[kept] = int32(n+k), root
			kept++
		}
		if aloneCost(kept) < inBlock {
			b.AddSparseOuter(1, index[:kept], value)
			products += float64(kept) * float64(kept+1) / 2
		} else {
			b.scatter(1, index[:kept], value)
			products += float64(size) * float64(size+1) / 2
		}
	}
	b.flush()
	return products
}

package hessian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
)

// Block is the rows of a joint Hessian that belong to one class.
type Block struct {
	First, Size int
	Features    []int // nil for all
}

// BlocksOf takes columns in increasing order.
func BlocksOf(d *design.Design, columns []int) []Block {
	parts := make([]Block, d.Width)
	for k := range parts {
		first, _ := slices.BinarySearch(columns, k*d.Features)
		end, _ := slices.BinarySearch(columns, (k+1)*d.Features)
		if parts[k] = (Block{First: first, Size: end - first}); end-first < d.Features {
			parts[k].Features = make([]int, end-first)
			for e, j := range columns[first:end] {
				parts[k].Features[e] = j - k*d.Features
			}
		}
	}
	return parts
}

// sumJoint is sumSingle for all classes, with an intercept for each but the last. Between two
// classes the matrix is minus a sum of outer products. Within one, that would cancel against
// the diagonal of the curvature, so each class is then summed as a problem of its own.
func (h *Matrix) sumJoint(d *design.Design, samples *rows.Matrix, columns []int, centre, curvature []float64) (float64, error) {
	if columns == nil {
		columns = num.UpTo(d.Cols)
	}
	n, parts := h.choose(d.Cols, columns), BlocksOf(d, columns)
	size := n + d.Width - 1
	cost := samples.Work()*float64(d.Width) + min(d.InBlockCost(size)*float64(d.Count), d.Cost.OwnOuter)
	products, err := h.sumCounted(d, samples, size, cost, func(piece *rows.Piece) float64 { return h.addJoint(d, piece, parts, centre, curvature) })
	if err != nil {
		return 0, err
	}
	if floats.Scale(-1, h.Data); h.class == nil {
		h.class = new(Matrix)
	}
	for k, own := range d.Diagonals(curvature) {
		b := parts[k]
		more, err := h.class.sumSingle(d, samples, b.Features, centre, own)
		if products += more; err != nil {
			return 0, err
		}
		for e := range b.Size {
			copy(h.Row(b.First + e)[b.First+e:], h.class.Row(e)[e:b.Size])
		}
		if n+k < size {
			for e := range b.Size {
				h.Row(b.First + e)[n+k] = h.class.At(e, b.Size)
			}
			h.Row(n + k)[n+k] = h.class.At(b.Size, b.Size)
		}
	}
	return products, nil
}

// addJoint adds the outer products, as addPiece does.
func (h *Matrix) addJoint(d *design.Design, piece *rows.Piece, parts []Block, centre, curvature []float64) (products float64) {
	size := h.N - 1
	n, inBlock := size-(d.Width-1), d.InBlockCost(size)
	b, roots := design.NewBlock(piece, size, h.Stride), make([]float64, d.Width)
	index, value := make([]int32, size+1), make([]float64, size+1)
	for i := piece.Lo; i < piece.Hi; i++ {
		if design.RankOne(roots, curvature[i*d.Width:][:d.Width]); !slices.ContainsFunc(roots, num.NotZero) {
			continue
		}
		from, values := piece.Row(i)
		if piece.Sparse == nil {
			row := b.Next()
			for k, part := range parts {
				gatherDense(row[part.First:][:part.Size], roots[k], values, part.Features, centre)
			}
			copy(row[n:], roots)
			products += float64(size) * float64(size+1) / 2
			continue
		}
		kept := 0
		for k, root := range roots {
			more := gatherSparse(index[kept:], value[kept:], h.place[k*d.Features:], from, values, centre)
			floats.Scale(root, value[kept:][:more])
			kept += more
		}
		for k, root := range roots[:d.Width-1] {
			index[kept], value[kept] = int32(n+k), root
			kept++
		}
		if design.SparseOuterCost(kept) < inBlock {
			b.AddSparseOuter(1, index[:kept], value)
			products += float64(kept) * float64(kept+1) / 2
		} else {
			b.Scatter(1, index[:kept], value)
			products += float64(size) * float64(size+1) / 2
		}
	}
	b.Flush()
	return products
}

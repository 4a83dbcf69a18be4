// Package zipf makes up sparse samples that are like text: a few columns are in most of
// them, and most columns are in few.
package zipf

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/sparse"
)

// Samples returns rows of length 1 with about so many nonzeros, in which the kth most common
// column is drawn in proportion to 1/k. Labels are ±1, by a hidden model with noise.
func Samples(rows, cols, nonzeros int, seed uint64) (*sparse.CSR, []float64) {
	rng := rand.New(rand.NewPCG(seed, 1))
	byRank, hidden, labels := rng.Perm(cols), make([]float64, cols), make([]float64, rows)
	for j := range hidden {
		hidden[j] = 4 * rng.NormFloat64()
	}
	csr := &sparse.CSR{Rows: rows, Cols: cols, Ptr: make([]int, 1, rows+1)}
	var index []int32
	for i := range labels {
		index = index[:0]
		for range nonzeros {
			rank := int(math.Pow(float64(cols+1), rng.Float64())) - 1
			index = append(index, int32(byRank[min(rank, cols-1)]))
		}
		slices.Sort(index)
		for _, j := range slices.Compact(index) {
			csr.Index, csr.Value = append(csr.Index, j), append(csr.Value, 0.1+rng.Float64())
		}
		csr.Ptr = append(csr.Ptr, len(csr.Index))
		columns, values := csr.Row(i)
		floats.Scale(1/floats.Norm(values, 2), values)
		z := rng.NormFloat64()
		for k, j := range columns {
			z += values[k] * hidden[j]
		}
		labels[i] = math.Copysign(1, z)
	}
	return csr, labels
}

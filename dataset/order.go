package dataset

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// Shuffled returns the rows 0 to n-1 in an order that depends only on n and seed.
func Shuffled(n int, seed uint64) []int {
	return rand.New(rand.NewPCG(mix(seed), golden)).Perm(max(n, 0))
}

// ByLabel returns the rows by increasing label; equal labels keep their order.
func ByLabel(labels []float64) []int {
	rows := make([]int, len(labels))
	for i := range rows {
		rows[i] = i
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Or(cmp.Compare(labels[a], labels[b]), a-b) })
	return rows
}

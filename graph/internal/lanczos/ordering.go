package lanczos

import (
	"slices"

	"github.com/dsa/dsa/sparse"
)

// maxFront is the most neighbours that a row may have when it is eliminated.
const maxFront = 256

// minimumDegree orders the rows for elimination, and returns with each the later
// rows that its column of the factor touches. It returns nil as soon as the
// factor would take more than budget operations.
func minimumDegree(a *sparse.CSR, budget int) (order []int32, columns [][]int32) {
	n := a.Rows
	columns = make([][]int32, n)
	degree := make([]int32, n)
	gone := make([]bool, n)
	var byDegree [maxFront + 1][]int32 // stale entries are skipped when drawn
	least := int32(0)
	enqueue := func(i int32) {
		if d := degree[i]; d <= maxFront {
			byDegree[d], least = append(byDegree[d], i), min(least, d)
		}
	}
	links := make(map[[2]int32]struct{}) // the fill alone: a's own entries are searched
	link := func(i, j int32) {
		columns[i], columns[j] = append(columns[i], j), append(columns[j], i)
		degree[i]++
		degree[j]++
	}
	for i := range int32(n) {
		index, _ := a.Row(int(i))
		for _, j := range index {
			if j < i {
				link(i, j)
			}
		}
	}
	for i := range int32(n) {
		enqueue(i)
	}
	for len(order) < n {
		if least > maxFront {
			return nil, nil
		}
		bucket := byDegree[least]
		if len(bucket) == 0 {
			least++
			continue
		}
		i := bucket[len(bucket)-1]
		byDegree[least] = bucket[:len(bucket)-1]
		if gone[i] || degree[i] != least {
			continue
		}
		gone[i], order = true, append(order, i)
		front := slices.DeleteFunc(columns[i], func(j int32) bool { return gone[j] })
		columns[i] = front
		if budget -= len(front) * len(front) / 2; budget < 0 {
			return nil, nil
		}
		for k, u := range front {
			for _, v := range front[:k] {
				pair := [2]int32{max(u, v), min(u, v)}
				index, _ := a.Row(int(pair[0]))
				if _, stored := slices.BinarySearch(index, pair[1]); stored {
					continue
				}
				if _, filled := links[pair]; !filled {
					links[pair] = struct{}{}
					link(u, v)
				}
			}
		}
		for _, j := range front {
			degree[j]--
			enqueue(j)
		}
	}
	return order, columns
}

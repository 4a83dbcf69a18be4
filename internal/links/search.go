// Package links works out what can travel along a network's links: paths, spanning trees,
// and the vectors that cross between ranks. A network is a square matrix whose row n has an
// entry for each node that n hears from. Its diagonal and its values do not count.
package links

import (
	"slices"

	"github.com/dsa/dsa/sparse"
)

// Reversed is the transpose: the same links, each pointing the other way.
func Reversed(m *sparse.CSR) *sparse.CSR {
	t := &sparse.CSR{Rows: m.Cols, Cols: m.Rows, Ptr: make([]int, m.Cols+1), Index: make([]int32, len(m.Index)), Value: make([]float64, len(m.Value))}
	for _, j := range m.Index {
		t.Ptr[j+1]++
	}
	for j := range t.Rows {
		t.Ptr[j+1] += t.Ptr[j]
	}
	next := slices.Clone(t.Ptr)
	for n := range m.Rows {
		for e := m.Ptr[n]; e < m.Ptr[n+1]; e++ {
			at := &next[m.Index[e]]
			if t.Index[*at] = int32(n); m.Value != nil {
				t.Value[*at] = m.Value[e]
			}
			*at++
		}
	}
	return t
}

// Union has the links of any of the networks. It is the first if all have the same, and otherwise
// its values are 1.
func Union(networks ...*sparse.CSR) *sparse.CSR {
	first := networks[0]
	if !slices.ContainsFunc(networks[1:], func(m *sparse.CSR) bool { return !Same(m, first) }) {
		return first
	}
	all := &sparse.CSR{Rows: first.Rows, Cols: first.Cols, Ptr: []int{0}}
	var row []int32
	for n := range all.Rows {
		row = row[:0]
		for _, m := range networks {
			row = append(row, m.Index[m.Ptr[n]:m.Ptr[n+1]]...)
		}
		all.Index = append(all.Index, distinct(row)...)
		all.Ptr = append(all.Ptr, len(all.Index))
	}
	all.Value = slices.Repeat([]float64{1}, len(all.Index))
	return all
}

// Same reports whether two networks have the same links.
func Same(a, b *sparse.CSR) bool { return slices.Equal(a.Ptr, b.Ptr) && slices.Equal(a.Index, b.Index) }

// Tree is the shortest paths to a root.
type Tree struct {
	Parent   []int32 // the next node on the way; the root is its own, and −1 has no way
	Depth    int
	Farthest int
}

// Towards finds the tree along which all nodes can send to root.
func Towards(m *sparse.CSR, root int) Tree {
	t := Tree{Parent: slices.Repeat([]int32{-1}, m.Rows)}
	t.Parent[root] = int32(root)
	for level, next := []int32{int32(root)}, []int32(nil); ; t.Depth++ {
		for _, n := range level {
			for _, from := range m.Index[m.Ptr[n]:m.Ptr[n+1]] {
				if t.Parent[from] < 0 {
					t.Parent[from], next = n, append(next, from)
				}
			}
		}
		if t.Farthest = int(level[0]); len(next) == 0 {
			return t
		}
		level, next = next, level[:0]
	}
}

// Trees carry a sum: Up gathers it at a root, and Down, read from there, hands it out. They
// are the same unless links are one-way.
type Trees struct{ Up, Down Tree }

// Span roots the trees halfway along a long path, which keeps them shallow.
func Span(m *sparse.CSR) Trees {
	long := Towards(m, Towards(m, 0).Farthest)
	root := long.Farthest
	for range long.Depth / 2 {
		root = int(long.Parent[root])
	}
	return Trees{Towards(m, root), Towards(Reversed(m), root)}
}

// Centre is a node whose tree is the shallowest of all. Unlike Span, it searches from every node.
func Centre(m *sparse.CSR) (centre int) {
	for n, least := 0, m.Rows; n < m.Rows && least > 1; n++ {
		if depth := Towards(m, n).Depth; depth < least {
			centre, least = n, depth
		}
	}
	return centre
}

// Cost is what so many sums, of so many values in all, take: an exchange for each level of each
// tree, and a message along each of its edges.
func (t Trees) Cost(sums, values float64) (exchanges, bytes float64) {
	return sums * float64(t.Up.Depth+t.Down.Depth), 8 * values * 2 * float64(len(t.Up.Parent)-1)
}

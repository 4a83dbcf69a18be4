// Package partition divides the nodes of a graph into equal parts with few
// edges between them, by multilevel recursive bisection.
package partition

import (
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// Split returns the part that owns each row of w, whose pattern must be
// symmetric. Part sizes are those of layout.Even, and the cut is never worse
// than that of consecutive blocks. The result depends on the pattern alone. It
// panics if parts is not positive.
func Split(w *sparse.CSR, parts int) []int {
	sizes := layout.Even(w.Rows, parts)
	blocks, owner := make([]int, w.Rows), make([]int, w.Rows)
	rows := make([]int32, w.Rows)
	for part := range parts {
		for n := sizes[part]; n < sizes[part+1]; n++ {
			blocks[n], rows[n] = part, int32(n)
		}
	}
	if parts == 1 {
		return blocks
	}
	divide(fromPattern(w), rows, sizes, 0, owner)
	if Cut(w, blocks) <= Cut(w, owner) {
		return blocks
	}
	return owner
}

// Cut counts the edges whose ends have different owners.
func Cut(w *sparse.CSR, owner []int) int {
	cut := 0
	for n := range w.Rows {
		index, _ := w.Row(n)
		for _, m := range index {
			if int(m) < n && owner[m] != owner[n] {
				cut++
			}
		}
	}
	return cut
}

// divide shares out the nodes of g, which stand for those rows, among the parts
// of sizes, numbered from first.
func divide(g *level, rows []int32, sizes layout.Partition, first int, owner []int) {
	if sizes.Parts() == 1 || len(rows) == 0 {
		for _, n := range rows {
			owner[n] = first
		}
		return
	}
	half := sizes.Parts() / 2
	side := bisect(g, sizes[half]-sizes[0])
	for s, share := range []layout.Partition{sizes[:half+1], sizes[half:]} {
		var kept []int32
		for n, row := range rows {
			if int(side[n]) == s {
				kept = append(kept, row)
			}
		}
		var sub *level
		if share.Parts() > 1 {
			sub = g.induced(side, uint8(s))
		}
		divide(sub, kept, share, first+s*half, owner)
	}
}

// bisect returns each node's side, with a weight near target on side 0: exactly
// target if all nodes weigh 1.
func bisect(g *level, target int) []uint8 {
	const coarsest, tries = 48, 8
	if g.nodes() > coarsest {
		// Matching stalls on stars, where further levels would only cost time.
		if coarse, merged := g.coarsen(); coarse.nodes() < g.nodes()*9/10 {
			rough, side := bisect(coarse, target), make([]uint8, g.nodes())
			for n, c := range merged {
				side[n] = rough[c]
			}
			refine(g, side, target)
			return side
		}
	}
	var best []uint8
	var least score
	for try := range min(tries, g.nodes()) {
		// Refinement grows side 0 from one node until it weighs enough.
		side := make([]uint8, g.nodes())
		for n := range side {
			side[n] = 1
		}
		side[try*g.nodes()/min(tries, g.nodes())] = 0
		if s := refine(g, side, target); best == nil || s.better(least) {
			best, least = side, s
		}
	}
	return best
}

package partition

import "github.com/dsa/dsa/sparse"

// level is a graph whose nodes and edges each stand for several of the original.
type level struct {
	ptr    []int
	arcs   []arc
	weight []int32
}

type arc struct{ to, weight int32 }

func newLevel(nodes, arcs int) *level {
	return &level{ptr: make([]int, 1, nodes+1), arcs: make([]arc, 0, arcs), weight: make([]int32, 0, nodes)}
}

func (g *level) nodes() int { return len(g.weight) }

func (g *level) from(n int32) []arc { return g.arcs[g.ptr[n]:g.ptr[n+1]] }

// endNode makes a node of the arcs appended since the last.
func (g *level) endNode(weight int32) {
	g.ptr, g.weight = append(g.ptr, len(g.arcs)), append(g.weight, weight)
}

func fromPattern(w *sparse.CSR) *level {
	g := newLevel(w.Rows, len(w.Index))
	for n := range w.Rows {
		index, _ := w.Row(n)
		for _, m := range index {
			if int(m) != n {
				g.arcs = append(g.arcs, arc{m, 1})
			}
		}
		g.endNode(1)
	}
	return g
}

// induced returns the subgraph on one side, in the same order.
func (g *level) induced(side []uint8, keep uint8) *level {
	renamed, count := make([]int32, g.nodes()), int32(0)
	for n, s := range side {
		if s == keep {
			renamed[n] = count
			count++
		}
	}
	sub := newLevel(int(count), len(g.arcs)/2)
	for n, s := range side {
		if s != keep {
			continue
		}
		for _, a := range g.from(int32(n)) {
			if side[a.to] == keep {
				sub.arcs = append(sub.arcs, arc{renamed[a.to], a.weight})
			}
		}
		sub.endNode(g.weight[n])
	}
	return sub
}

// coarsen merges nodes in pairs, and returns the node that each one became.
func (g *level) coarsen() (coarse *level, merged []int32) {
	pairs, merged := g.match()
	coarse = newLevel(len(pairs), len(g.arcs)-2*(g.nodes()-len(pairs)))
	slot := make([]int, len(pairs)) // one past where the latest arc to a node is
	for c, pair := range pairs {
		members, weight := pair[:], int32(0)
		if pair[0] == pair[1] {
			members = pair[:1]
		}
		for _, n := range members {
			weight += g.weight[n]
			for _, a := range g.from(n) {
				switch to := merged[a.to]; {
				case int(to) == c:
				case slot[to] > coarse.ptr[c]:
					coarse.arcs[slot[to]-1].weight += a.weight
				default:
					coarse.arcs = append(coarse.arcs, arc{to, a.weight})
					slot[to] = len(coarse.arcs)
				}
			}
		}
		coarse.endNode(weight)
	}
	return coarse, merged
}

// match pairs each node with the free neighbour that it is most tied to for its
// weight, or with itself. Natural order turns a lattice into a lattice of blocks.
func (g *level) match() (pairs [][2]int32, merged []int32) {
	merged = make([]int32, g.nodes())
	taken := make([]bool, g.nodes())
	for n := range int32(g.nodes()) {
		if taken[n] {
			continue
		}
		mate := arc{n, 0}
		for _, a := range g.from(n) {
			if !taken[a.to] && int64(a.weight)*int64(g.weight[mate.to]) > int64(mate.weight)*int64(g.weight[a.to]) {
				mate = a
			}
		}
		taken[n], taken[mate.to] = true, true
		merged[n], merged[mate.to] = int32(len(pairs)), int32(len(pairs))
		pairs = append(pairs, [2]int32{n, mate.to})
	}
	return pairs, merged
}

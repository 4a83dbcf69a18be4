package graph

import "math"

// topology is a family of graphs with one member for each size. It returns the
// rule for that size, and about how many links a node makes.
type topology func(nodes int) (rule linkRule, perNode float64)

// linkRule appends the links that node n makes. Unless the graph is directed, reverse links
// are implied. Repeats and self-loops are dropped.
type linkRule func(dst []int, n int) []int

var fixedTopologies = map[string]topology{
	"complete":    complete,
	"cycle":       func(nodes int) (linkRule, float64) { return lattice(1, nodes, true), 1 },
	"line":        func(nodes int) (linkRule, float64) { return lattice(1, nodes, false), 1 },
	"star":        star,
	"grid":        func(nodes int) (linkRule, float64) { return squareLattice(nodes, false), 2 },
	"torus":       func(nodes int) (linkRule, float64) { return squareLattice(nodes, true), 2 },
	"exponential": exponential,
}

func (t topology) build(nodes int, d direction) (*Graph, error) {
	rule, perNode := t(nodes)
	if err := checkSize(nodes, perNode*float64(nodes)); err != nil {
		return nil, err
	}
	return rule.graph(nodes, d), nil
}

func (rule linkRule) graph(nodes int, d direction) *Graph {
	return assemble(nodes, d, func(yield func(u, v int) bool) {
		var links []int
		for n := range nodes {
			links = rule(links[:0], n)
			for _, m := range links {
				if !yield(n, m) {
					return
				}
			}
		}
	})
}

func complete(nodes int) (linkRule, float64) {
	return func(dst []int, n int) []int {
		for m := range n {
			dst = append(dst, m)
		}
		return dst
	}, float64(nodes-1) / 2
}

func star(int) (linkRule, float64) {
	return func(dst []int, _ int) []int { return append(dst, 0) }, 1
}

func exponential(nodes int) (linkRule, float64) {
	return func(dst []int, n int) []int {
		for hop := 1; hop < nodes; hop *= 2 {
			dst = append(dst, (n+hop)%nodes)
		}
		return dst
	}, math.Ceil(math.Log2(float64(nodes)))
}

// squareLattice takes the most nearly square shape. Its rows are the shorter
// side, so that neighbours have close numbers and blocks of rows cut few edges.
func squareLattice(nodes int, wrap bool) linkRule {
	cols := int(math.Sqrt(float64(nodes)))
	for nodes%cols != 0 {
		cols--
	}
	return lattice(nodes/cols, cols, wrap)
}

func lattice(rows, cols int, wrap bool) linkRule {
	return func(dst []int, n int) []int {
		row, col := n/cols, n%cols
		if wrap || col+1 < cols {
			dst = append(dst, row*cols+(col+1)%cols)
		}
		if wrap || row+1 < rows {
			dst = append(dst, (row+1)%rows*cols+col)
		}
		return dst
	}
}

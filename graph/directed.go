package graph

import (
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/pushsum"
	"github.com/dsa/dsa/internal/textfile"
	"github.com/dsa/dsa/sparse"
)

// FromArcs returns the directed graph in which each arc's first node sends to its second. Every
// node must be able to reach every other.
func FromArcs(nodes int, arcs [][2]int) (*Graph, error) { return fromPairs(nodes, arcs, directed) }

// ReadDirected is Read for a directed graph. The first node on a line sends to the second, and a
// matrix's row to its column. What the file declares to go both ways does so.
func ReadDirected(r io.Reader, name string) (*Graph, error) {
	return read(r, name, textfile.Charset{}, directed)
}

// BuildDirected is Build for a directed graph: cycle, exponential, er:P or a file.
func (s Spec) BuildDirected(nodes int, seed uint64) (*Graph, error) {
	if !slices.Contains([]string{"cycle", "exponential", "er", "file"}, s.name) {
		return nil, fmt.Errorf("%w %q: it has no directed form; use cycle, exponential, er:P or file:PATH", ErrSpec, s)
	}
	return s.build(nodes, seed, directed)
}

// PushSum returns the weights for a directed graph: each node splits equally between itself and
// those it sends to. The columns of W then sum to 1, and its rows need not.
func PushSum(g *Graph) (*Weights, error) {
	sends, err := onEdges(g, 0, func(_, _ int) float64 { return 0 })
	if err != nil {
		return nil, err
	}
	return &Weights{w: pushsum.Split(links.Reversed(sends)), directed: true, gamma: func() float64 { return 0 }}, nil
}

// Directed reports whether the weights are those of PushSum. They are outside Assumption 1, so
// they have no Spectrum, their MinEigenvalue is 0, and only push-saga runs on them.
func (w *Weights) Directed() bool { return w.directed }

var errDirected = &AssumptionError{"a", "links are one-way, so W cannot be symmetric; only push-sum weights and the method push-saga suit them"}

// direction says whether links are one-way.
type direction bool

const undirected, directed direction = false, true

// lonely finds a pair of nodes with no path from the first to the second.
func (g *Graph) lonely() (from, to int, found bool) {
	sends := &sparse.CSR{Rows: g.Nodes(), Cols: g.Nodes(), Ptr: g.ptr, Index: g.adj}
	if to = slices.Index(links.Towards(sends, 0).Parent, -1); to >= 0 {
		return 0, to, true
	}
	from = slices.Index(links.Towards(links.Reversed(sends), 0).Parent, -1)
	return from, 0, from >= 0
}

func (g *Graph) checkStrong(label func(int) string) error {
	from, to, found := g.lonely()
	if !found {
		return nil
	}
	return fmt.Errorf("%w: it is not strongly connected, since no path leads from node %s to node %s; add links, or use it as an undirected graph",
		ErrDisconnected, label(from), label(to))
}

// thenReversed yields the pairs of forth, and those of back the other way round.
func thenReversed(forth, back iter.Seq2[int, int]) iter.Seq2[int, int] {
	return func(yield func(u, v int) bool) {
		for u, v := range forth {
			if !yield(u, v) {
				return
			}
		}
		for u, v := range back {
			if !yield(v, u) {
				return
			}
		}
	}
}

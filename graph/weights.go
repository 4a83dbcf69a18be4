package graph

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph/internal/lanczos"
	"github.com/dsa/dsa/graph/internal/partition"
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/sparse"
)

// Weights is a pair of mixing matrices W and W̃ that satisfy Assumption 1, or the
// one matrix of PushSum. It is immutable, so it is safe for concurrent use.
type Weights struct {
	w, wTilde *sparse.CSR
	gamma     func() float64
	directed  bool
}

// Laplacian returns the paper's weights: W = I − L/τ, where L is the graph's
// Laplacian and τ = (2/3)·λmax(L), and W̃ = (I+W)/2. λmax is exact to rounding up
// to 1024 nodes; beyond that it may be a slightly low estimate.
func Laplacian(g *Graph) (*Weights, error) {
	m, err := onUndirected(g, 0, func(_, _ int) float64 { return -1 })
	if err != nil {
		return nil, err
	}
	tau, gamma := 1.0, 1.0
	if g.Nodes() > 1 {
		top, bound := lanczos.Matrix{A: m, Scale: 1}.Estimate(lanczos.High)
		tau = 2 * top / 3
		gamma = 1 - bound/(2*tau)
	}
	fillWeights(m, 1, func(_, _ int) float64 { return 1 / tau })
	return &Weights{w: m, gamma: func() float64 { return gamma }}, nil
}

// Metropolis returns the weights 1/(1 + the larger degree) on each edge, which a
// node can work out from its neighbours alone, and W̃ = (I+W)/2.
func Metropolis(g *Graph) (*Weights, error) {
	m, err := onUndirected(g, 1, func(n, m int) float64 { return 1 / float64(1+max(g.degree(n), g.degree(m))) })
	if err != nil {
		return nil, err
	}
	w := &Weights{w: m}
	w.gamma = sync.OnceValue(w.boundMinEigenvalue)
	return w, nil
}

// NewWeights returns weights with copies of any matrices that satisfy
// Assumption 1, and an *AssumptionError for others. A nil wTilde stands for
// (I+W)/2. The two patterns may differ, and may leave out zeros on the diagonal.
func NewWeights(w, wTilde *sparse.CSR) (*Weights, error) {
	if w == nil {
		return nil, errors.New("W is nil")
	}
	own := new(Weights)
	var err error
	if own.w, err = adopt("W", w, w.Rows); err != nil {
		return nil, err
	}
	if wTilde != nil {
		if own.wTilde, err = adopt("W̃", wTilde, w.Rows); err != nil {
			return nil, err
		}
		if isHalfway(own.w, own.wTilde) {
			own.wTilde = nil
		}
	}
	own.gamma = sync.OnceValue(own.boundMinEigenvalue)
	if err := own.Check(); err != nil {
		return nil, err
	}
	return own, nil
}

// Nodes is the number of nodes.
func (w *Weights) Nodes() int { return w.w.Rows }

// W returns W, with every diagonal entry stored. The caller must not change it.
func (w *Weights) W() *sparse.CSR { return w.w }

// WTilde returns W̃ in the same form as W, or nil if W̃ = (I+W)/2.
func (w *Weights) WTilde() *sparse.CSR { return w.wTilde }

// MinEigenvalue returns γ, the smallest eigenvalue of W̃. On a large graph it is
// a quick estimate that errs low; Spectrum has the accurate value.
func (w *Weights) MinEigenvalue() float64 { return w.gamma() }

// Owners divides the nodes among that many ranks, for kernel.Options.Owners. The
// parts differ in size by at most one, and have few edges between them. The result
// depends on the graph alone, so every rank can work it out for itself.
func (w *Weights) Owners(ranks int) ([]int, error) {
	if ranks < 1 || ranks > w.Nodes() {
		return nil, fmt.Errorf("%w: %d nodes cannot be divided among %d ranks; each needs at least one", ErrSpec, w.Nodes(), ranks)
	}
	if w.directed { // a link is cut whichever way it points
		return partition.Split(combine(1, w.w, 1, links.Reversed(w.w)), ranks), nil
	}
	return partition.Split(w.w, ranks), nil
}

func (w *Weights) tilde() lanczos.Matrix {
	if w.wTilde == nil {
		return lanczos.Matrix{A: w.w, Scale: 0.5, Shift: 0.5}
	}
	return lanczos.Matrix{A: w.wTilde, Scale: 1}
}

// difference is W̃ − W.
func (w *Weights) difference() lanczos.Matrix {
	if w.wTilde == nil {
		return lanczos.Matrix{A: w.w, Scale: -0.5, Shift: 0.5}
	}
	return lanczos.Matrix{A: combine(1, w.wTilde, -1, w.w), Scale: 1}
}

// slack is I + W − 2W̃, for weights with a W̃ of their own.
func (w *Weights) slack() lanczos.Matrix {
	return lanczos.Matrix{A: combine(1, w.w, -2, w.wTilde), Scale: 1, Shift: 1}
}

func onUndirected(g *Graph, sum float64, weight func(n, m int) float64) (*sparse.CSR, error) {
	if g != nil && g.directed {
		return nil, errDirected
	}
	return onEdges(g, sum, weight)
}

// onEdges returns the matrix with weight on each edge and rows that add to sum.
func onEdges(g *Graph, sum float64, weight func(n, m int) float64) (*sparse.CSR, error) {
	if g == nil || g.Nodes() == 0 {
		return nil, errors.New("weights need a graph with at least one node")
	}
	nodes, entries := g.Nodes(), g.Nodes()+len(g.adj)
	// Beside the matrix: the graph itself and three vectors for eigenvalues.
	if err := mem.Check(fmt.Sprintf("weights on %d edges", g.Edges()), 16*float64(entries)+40*float64(nodes)); err != nil {
		return nil, err
	}
	m := &sparse.CSR{
		Rows: nodes, Cols: nodes,
		Ptr: mem.Make[int](nodes + 1), Index: mem.Make[int32](entries), Value: mem.Make[float64](entries),
	}
	par.For(nodes, rowGrain, func(lo, hi int) {
		for n := lo; n < hi; n++ {
			m.Ptr[n+1] = g.ptr[n+1] + n + 1
			row, neighbors := m.Index[g.ptr[n]+n:], g.Neighbors(n)
			at, _ := slices.BinarySearch(neighbors, int32(n))
			copy(row, neighbors[:at])
			row[at] = int32(n)
			copy(row[at+1:], neighbors[at:])
		}
	})
	fillWeights(m, sum, weight)
	return m, nil
}

func fillWeights(m *sparse.CSR, sum float64, weight func(n, m int) float64) {
	par.For(m.Rows, rowGrain, func(lo, hi int) {
		for n := lo; n < hi; n++ {
			index, value := m.Row(n)
			diagonal := 0
			for k, j := range index {
				if int(j) == n {
					diagonal, value[k] = k, 0
				} else {
					value[k] = weight(n, int(j))
				}
			}
			value[diagonal] = sum - floats.SumCompensated(value)
		}
	})
}

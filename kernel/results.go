package kernel

import (
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/layout"
)

// X returns a view of the iterates, a row for each node of this process. Only
// read it, and only until the next step. With long rows, the first call after a step
// may have to copy them, which costs a step or two; Mean and Distance do not.
func (s *Solver) X() layout.Slab {
	x, nodes := s.state.iterates(), s.state.nodes
	return layout.Slab{Rows: nodes, Cols: x.dim, Stride: x.stride, Data: x.rows(block{0, nodes})}
}

// Mean writes the mean of all nodes' iterates to dst, which must be as long as
// a row of X. Only a Transport can make it fail.
func (s *Solver) Mean(dst []float64) error {
	s.state.shareOfMean(dst, s.network.weights.Nodes())
	return exchange.Sum(s.options.Transport, dst)
}

// meanStart is the mean of all nodes' starting points.
func (s *Solver) meanStart() ([]float64, error) {
	start := slices.Clone(s.state.origin)
	return start, exchange.Sum(s.options.Transport, start)
}

// Distance returns Σ_n ‖x_n − x‖² over all nodes: the paper's error e^t if x is
// the optimum, and the consensus error if it is the mean.
func (s *Solver) Distance(x []float64) (float64, error) {
	if len(x) != s.state.dim {
		panic("kernel: x has the wrong length")
	}
	var sum float64
	for n := range s.state.nodes {
		rest := x
		for _, panel := range s.state.x.panels {
			for j, v := range panel.row(n) {
				sum += (v - rest[j]) * (v - rest[j])
			}
			rest = rest[panel.dim:]
		}
	}
	return s.network.total(sum)
}

// Stats counts the work of all nodes, on all ranks. A count too large for an
// int, as on a 32-bit CPU it soon is, stays at the greatest.
type Stats struct {
	Iterations int
	// Gradients counts evaluations of a ∇f_ni in steps, and TableGradients
	// those that filled the table.
	Gradients, TableGradients int
	// In one exchange every node sends one vector to each neighbour. Bytes counts those
	// that were delivered, as compressed. Both include the sums of a NeighboursOnly transport.
	Exchanges, Bytes int
}

// Stats returns the work done so far.
func (s *Solver) Stats() Stats {
	net, iterations := s.network, float64(s.step.iteration)
	exchanges, bytes := s.edgeSums.Cost()
	for _, v := range net.sent {
		if !v.scalar && net.weights.Nodes() > 1 { // a scalar goes with a vector
			exchanges += iterations
		}
	}
	return Stats{
		Iterations:     s.step.iteration,
		Gradients:      mem.Count(iterations * s.estimator.evaluations(float64(net.weights.Nodes()), s.allSamples)),
		TableGradients: mem.Count(float64(s.fills) * s.allSamples),
		Exchanges:      mem.Count(exchanges),
		Bytes:          mem.Count(bytes + s.delivered()*net.bytes),
	}
}

// Plan says how a solver runs.
type Plan struct {
	Backend string
	Threads int
	Reason  string // for people; the wording may change
}

// Plan returns what New chose.
func (s *Solver) Plan() Plan { return Plan{s.plan.Backend.Name, s.plan.Threads, s.plan.Reason} }

package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/layout"
)

// X returns a view of the iterates, a row for each node of this process. Only
// read it, and only until the next step.
func (s *Solver) X() layout.Slab {
	return layout.Slab{Rows: s.nodes, Cols: s.dim, Stride: s.stride, Data: s.x[:s.nodes*s.stride]}
}

// Mean writes the mean of all nodes' iterates to dst, which must be as long as
// a row of X. Only a Transport can make it fail.
func (s *Solver) Mean(dst []float64) error {
	s.shareOfMean(dst)
	return collective.Sum(s.options.Transport, dst)
}

func (s *Solver) shareOfMean(dst []float64) {
	// Summing differences gives the common value itself at consensus.
	first := s.row(s.x, 0)
	floats.SubTo(dst, first, first)
	for n := 1; n < s.nodes; n++ {
		for j, v := range s.row(s.x, n) {
			dst[j] += v - first[j]
		}
	}
	all := float64(s.weights.Nodes())
	floats.Scale(1/all, dst)
	floats.AddScaled(dst, float64(s.nodes)/all, first)
}

// Distance returns Σ_n ‖x_n − x‖² over all nodes: the paper's error e^t if x is
// the optimum, and the consensus error if it is the mean.
func (s *Solver) Distance(x []float64) (float64, error) {
	if len(x) != s.dim {
		panic("kernel: x has the wrong length")
	}
	var sum float64
	for n := range s.nodes {
		for j, v := range s.row(s.x, n) {
			sum += (v - x[j]) * (v - x[j])
		}
	}
	return s.total(sum)
}

// total sums v over ranks.
func (s *Solver) total(v float64) (float64, error) {
	s.halo.scalar[0] = v
	err := collective.Sum(s.options.Transport, s.halo.scalar[:])
	return s.halo.scalar[0], err
}

// Stats counts the work of all nodes, on all ranks. A count too large for an
// int, as on a 32-bit CPU it soon is, stays at the greatest.
type Stats struct {
	Iterations int
	// Gradients counts evaluations of a ∇f_ni in steps, and TableGradients
	// those that filled the table.
	Gradients, TableGradients int
	// In one exchange every node sends one vector to each neighbour.
	Exchanges, Bytes int
}

// Stats returns the work done so far.
func (s *Solver) Stats() Stats {
	nodes, iterations := float64(s.weights.Nodes()), float64(s.iteration)
	gradients, exchanges := iterations*nodes*float64(max(1, s.options.LocalSteps)), 0.0
	if s.estimator == fullGradient {
		gradients = iterations * float64(s.allSamples)
	}
	if nodes > 1 {
		exchanges = iterations * float64(s.vectorsSent())
	}
	return Stats{
		Iterations: s.iteration, Gradients: mem.Count(gradients), TableGradients: mem.Count(float64(s.fills) * float64(s.allSamples)),
		Exchanges: mem.Count(exchanges), Bytes: mem.Count(exchanges * float64(s.halo.allEdges) * 8 * float64(s.dim)),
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

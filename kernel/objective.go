package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/par"
)

// Objective returns the function being minimised, at x. It takes a pass over
// the samples. Only a Transport can make it fail.
func (s *Solver) Objective(x []float64) (float64, error) {
	if len(x) != s.dim {
		panic("kernel: x has the wrong length")
	}
	if s.custom != nil {
		return s.total(s.customObjective(x))
	}
	const grain = 64 * chunk
	sums := make([]float64, par.Pieces(s.samples(), grain))
	par.For(s.samples(), grain, func(lo, hi int) { sums[lo/grain] = s.newWorker(0).losses(x, lo, hi) })
	losses, err := s.total(floats.Sum(sums))
	return losses + s.penalty(x), err
}

// ownObjective is Σ_n f_n(x_n), each node's function at its own iterate.
func (s *Solver) ownObjective() (float64, error) {
	values := make([]float64, s.nodes)
	s.eachNode(func(w *worker, n int) {
		x := s.row(s.x, n)
		values[n] = w.losses(x, s.shards[n], s.shards[n+1]) + s.penalty(x)/float64(s.weights.Nodes())
	})
	return s.total(floats.Sum(values))
}

func (w *worker) losses(x []float64, lo, hi int) (sum float64) {
	m := w.linear
	for ; lo < hi; lo += chunk {
		for k, z := range w.predict(x, lo, min(lo+chunk, hi)) {
			sum += m.weight(lo+k) * m.kind.Value(z, m.Labels[lo+k])
		}
	}
	return sum
}

func (s *Solver) penalty(x []float64) float64 {
	x = x[:s.linear.cols]
	return s.lambda/2*floats.Dot(x, x) + s.linear.L1*floats.Norm(x, 1)
}

func (s *Solver) customObjective(x []float64) (sum float64) {
	for n, q := range s.custom.Counts {
		for i := range q {
			sum += s.custom.Eval(s.schedule.workers[0].spare, x, n, i) / float64(q)
		}
	}
	return sum
}

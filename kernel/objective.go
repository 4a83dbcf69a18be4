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
	m := s.linear
	const grain = 64 * chunk
	sums := make([]float64, par.Pieces(s.samples(), grain))
	par.For(s.samples(), grain, func(lo, hi int) {
		w, sum := s.newWorker(0), 0.0
		for at := lo; at < hi; at += chunk {
			for k, z := range w.predict(x, at, min(at+chunk, hi)) {
				sum += m.weight(at+k) * m.kind.Value(z, m.Labels[at+k])
			}
		}
		sums[lo/grain] = sum
	})
	losses, err := s.total(floats.Sum(sums))
	x = x[:m.cols]
	return losses + s.lambda/2*floats.Dot(x, x) + m.L1*floats.Norm(x, 1), err
}

func (s *Solver) customObjective(x []float64) (sum float64) {
	for n, q := range s.custom.Counts {
		for i := range q {
			sum += s.custom.Eval(s.schedule.workers[0].spare, x, n, i) / float64(q)
		}
	}
	return sum
}

package kernel

import "gonum.org/v1/gonum/floats"

// Objective returns the function being minimised, at x. It takes a pass over
// the samples. Only a Transport can make it fail.
func (s *Solver) Objective(x []float64) (float64, error) {
	if len(x) != s.state.dim {
		panic("kernel: x has the wrong length")
	}
	value, err := s.network.total(s.problem.total(x, s.plan.Backend))
	if m := s.linear(); m != nil {
		value += m.penalty(x, s.sizing.lambda)
	}
	if h := s.options.Prox; h != nil {
		value += h.Value(x)
	}
	return value, err
}

// nonsmooth is the part of the objective that the proximal step takes.
func (s *Solver) nonsmooth(x []float64) (value float64) {
	if m := s.linear(); m != nil {
		value = m.penalty(x, 0)
	}
	if h := s.options.Prox; h != nil {
		value += h.Value(x)
	}
	return value
}

// ownObjective is this rank's part of Σ_n f_n(x_n), each node's function at its own iterate.
func (s *Solver) ownObjective() float64 {
	values, m := make([]float64, s.state.nodes), s.linear()
	s.eachNode(func(p *pass, n int) {
		x := p.iterate(s.state.x, n)
		if values[n] = s.problem.nodeValue(p, x, n); m != nil {
			values[n] += m.penalty(x, s.sizing.lambda) / float64(s.network.weights.Nodes())
		}
	})
	return floats.Sum(values)
}

package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/descent"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
)

// Gradients of the whole objective, by which a run is judged. No step uses them.

// mostGroups of nodes are summed apart, which fixes the order of the sum whatever the threads.
const mostGroups = 64

func (s *Solver) groupBytes() float64 {
	return 8 * float64(min(s.state.nodes, mostGroups)) * float64(s.state.dim)
}

// gradient returns Σ_n ∇f_n(x) and Σ_n ‖∇f_n(x)‖. If x is nil, each node takes its own iterate.
func (s *Solver) gradient(x []float64) (sum []float64, lengths float64, err error) {
	workers, dim, penalised := s.schedule.workers, s.state.dim, 0
	if m := s.linear(); m != nil {
		penalised = m.cols
	}
	for len(s.groups) < min(s.state.nodes, mostGroups) {
		s.groups = append(s.groups, mem.Make[float64](dim+1))
	}
	s.schedule.pool.Run(func(part int) {
		p := workers[part].pass
		p.x = slices.Grow(p.x[:0], dim)[:dim]
		at := x
		for k, end := span(len(s.groups), part, len(workers)); k < end; k++ {
			clear(s.groups[k])
			for n, last := span(s.state.nodes, k, len(s.groups)); n < last; n++ {
				if x == nil {
					at = s.state.x.appendRow(at[:0], n)
				}
				s.problem.nodeGradient(p, p.x, at, n, nil)
				floats.AddScaled(p.x[:penalised], s.step.ridge, at[:penalised])
				floats.Add(s.groups[k][:dim], p.x)
				s.groups[k][dim] += floats.Norm(p.x, 2)
			}
		}
	})
	sum = slices.Clone(s.groups[0])
	for _, group := range s.groups[1:] {
		floats.Add(sum, group)
	}
	err = exchange.Sum(s.options.Transport, sum)
	return sum[:dim], sum[dim], err
}

// gradientSizes bounds, for each coordinate, the sum of the magnitudes of the gradient's terms at x.
// It is 0 where they are not finite.
func (s *Solver) gradientSizes(x []float64) ([]float64, error) {
	sizes, p := make([]float64, len(x)), s.problem.newPass(s.plan.Backend.New())
	for n := range s.state.nodes {
		s.problem.addSquares(p, sizes, x, n)
	}
	err := exchange.Sum(s.options.Transport, sizes)
	for j, squares := range sizes {
		if sizes[j] = math.Sqrt(squares * float64(s.network.weights.Nodes())); !finite(sizes[j]) {
			sizes[j] = 0
		}
	}
	return sizes, err
}

// meanStep is the step size with which the nodes' mean follows the gradient.
func (s *Solver) meanStep() float64 { return s.Alpha() / float64(s.network.weights.Nodes()) }

// mapping is the gradient at x or, with a proximal step, the gradient mapping.
func (s *Solver) mapping(x, gradient []float64) []float64 {
	if s.prox == nil {
		return gradient
	}
	step := s.meanStep()
	moved := floats.AddScaledTo(make([]float64, len(x)), x, -step, gradient)
	mapping := slices.Clone(moved)
	s.prox.apply(mapping, step)
	for j, v := range mapping {
		if mapping[j] = (x[j] - v) / step; v == moved[j] && v != 0 { // x may be too large to show the step
			mapping[j] = gradient[j]
		}
	}
	return mapping
}

// descent is the objective as a central search sees it. proceed is asked before each pass.
func (s *Solver) descent(proceed func() error) descent.Problem {
	return descent.Problem{Step: s.meanStep(), Gradient: func(dst, x []float64) error {
		if err := proceed(); err != nil {
			return err
		}
		gradient, _, err := s.gradient(x)
		copy(dst, s.mapping(x, gradient))
		return err
	}}
}

package reference

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// With an L1 penalty Newton's method keeps to one orthant at a time, where the objective is smooth.

// dampingShare is of the Hessian's diagonal, at first. It fades with the gradient.
const dampingShare = 0.1

// steepest turns the gradient of the smooth part into the shortest subgradient of the whole.
func (s *newton) steepest(gradient, x []float64) {
	for j, g := range gradient {
		if x[j] == 0 {
			gradient[j] -= min(max(g, -s.L1), s.L1)
		} else {
			gradient[j] += math.Copysign(s.L1, x[j])
		}
	}
}

// orthantStep is Newton's step for the coordinates that are free to move. Those that it would take
// from zero up their own slope are held there, and the rest solved again.
func (s *newton) orthantStep(x, gradient []float64) []float64 {
	s.held = make([]bool, len(x))
	if size := floats.Norm(gradient, 2); s.L1 > 0 && size > 0 {
		// Where columns are dependent the penalty slopes and nothing curves, so a step would have no end.
		s.steepestSeen = max(s.steepestSeen, size)
		s.damping = dampingShare * size / s.steepestSeen
	}
	for j, g := range gradient {
		s.held[j] = s.L1 > 0 && x[j] == 0 && g == 0
	}
	for {
		step, again := s.newtonStep(gradient), false
		for j, g := range gradient {
			if s.L1 > 0 && x[j] == 0 && step[j]*g < 0 {
				s.held[j], again = true, true
			}
		}
		if !again || s.err != nil {
			return step
		}
	}
}

// stopAtZero keeps a trial in the orthant of x.
func (s *newton) stopAtZero(trial, x []float64) []float64 {
	for j, v := range x {
		if s.L1 > 0 && v*trial[j] < 0 {
			trial[j] = 0
		}
	}
	return trial
}

package kernel

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/par"
)

// Alpha returns the step size, before any decay.
func (s *Solver) Alpha() float64 { return cmp.Or(s.alpha, s.safeAlpha) }

// SetAlpha changes the step size and keeps all other state. 0 follows SafeAlpha.
func (s *Solver) SetAlpha(alpha float64) error {
	if err := nonNegative("the step size", alpha); err != nil {
		return err
	}
	if alpha == 0 && s.SafeAlpha() == 0 {
		return fmt.Errorf("%w: without FiniteSum.Smoothness the step size must be positive", ErrOption)
	}
	s.alpha = alpha
	return nil
}

// SetLambda changes the L2 penalty of a Linear problem. The iterates, the table
// and the dual variable stay, so the next steps are a warm start.
func (s *Solver) SetLambda(lambda float64) error {
	if s.linear == nil {
		return fmt.Errorf("%w: only a Linear problem has a lambda", ErrOption)
	}
	if err := nonNegative("lambda", lambda); err != nil {
		return err
	}
	s.setConstants(lambda, s.smoothness)
	return nil
}

// SafeAlpha returns the default step size: 1/(3L), as for SAGA, or less where
// the least eigenvalue γ of W̃ asks for it. It is far above the range of
// [Solver.Theory], which is too small to use. It is 0 if L is unknown.
func (s *Solver) SafeAlpha() float64 { return s.safeAlpha }

// setConstants also works out what follows from them, to keep it out of a step.
func (s *Solver) setConstants(lambda, smoothness float64) {
	s.lambda, s.smoothness, s.ridge = lambda, smoothness, lambda/float64(s.weights.Nodes())
	s.safeAlpha = s.findSafeAlpha()
}

func (s *Solver) findSafeAlpha() float64 {
	l := s.smoothness + s.ridge*s.local.maxScale
	if l == 0 {
		if s.custom != nil {
			return 0
		}
		return 1 // the samples are all zero: any step will do
	}
	gamma := s.weights.MinEigenvalue()
	switch {
	case s.options.LocalSteps > 0: // mixing follows the steps, so γ sets no limit
		return 1 / (3 * l)
	case s.estimator == fullGradient:
		return gamma / l
	case s.rule == tracking:
		return min(gamma*gamma, 1.0/3) / l
	}
	return min(gamma, 1.0/3) / l
}

// stepSize is α at this iteration.
func (s *Solver) stepSize() float64 {
	if s.options.Decay == 0 {
		return s.Alpha()
	}
	return s.Alpha() / (1 + s.options.Decay*float64(s.iteration))
}

// measure finds the smoothness that limits the step.
func (s *Solver) measure() (err error) {
	var l float64
	if s.custom != nil {
		l = s.custom.Smoothness
	} else {
		l = s.lossSmoothness(s.estimator == fullGradient)
	}
	if l, err = collective.Max(s.options.Transport, l); err == nil && !finite(l) {
		err = fmt.Errorf("%w: the squares of the samples overflow; scale them down", ErrProblem)
	}
	s.setConstants(s.lambda, l)
	return err
}

// lossSmoothness bounds the curvature of any f_ni, or if whole of any f_n.
func (s *Solver) lossSmoothness(whole bool) float64 {
	grain := grainFor(s.samples() / s.nodes * int(s.linear.Samples.rowLength()+1))
	most := make([]float64, par.Pieces(s.nodes, grain))
	par.For(s.nodes, grain, func(lo, hi int) {
		var piece float64
		for n := lo; n < hi; n++ {
			var sum, top float64
			for i := s.shards[n]; i < s.shards[n+1]; i++ {
				size := s.sampleSize(i)
				sum, top = sum+size, max(top, size)
			}
			if !whole {
				sum = top * float64(s.shards.Size(n))
			}
			piece = max(piece, sum)
		}
		most[lo/grain] = piece
	})
	return slices.Max(most) * s.linear.kind.MaxCurvature()
}

// sampleSize is sample i's weight times its squared length, as preconditioned.
func (s *Solver) sampleSize(i int) float64 {
	if s.local.sizes != nil {
		return s.local.sizes[i]
	}
	index, value := s.linear.matrix.Row(i)
	var sum float64
	switch l := &s.local; {
	case l.ones != nil && l.uniform > 0:
		sum = float64(len(value)) * l.uniform
	case l.scale == nil || l.uniform > 0:
		sum = floats.Dot(value, value) * cmp.Or(l.uniform, 1)
	case index == nil:
		for j, v := range value {
			sum += v * v * l.scale[j]
		}
	default:
		for k, v := range value {
			sum += v * v * l.scale[index[k]]
		}
	}
	return (sum + s.local.interceptScale) * s.linear.weight(i)
}

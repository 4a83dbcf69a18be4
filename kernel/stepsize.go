package kernel

import (
	"fmt"
	"sync"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/local"
)

// sizing is the step size, and what the default follows from.
type sizing struct {
	asked, safe float64 // asked is 0 to follow safe
	lambda      float64
	smoothness  float64 // of the losses, without the ridge

	ruleLimit func() float64 // the greatest α·L that the rule allows
}

// Alpha returns the step size, before any decay.
func (s *Solver) Alpha() float64 {
	if s.sizing.asked > 0 {
		return s.sizing.asked
	}
	return s.sizing.safe
}

// SetAlpha changes the step size and keeps all other state. 0 follows SafeAlpha.
func (s *Solver) SetAlpha(alpha float64) error {
	if err := nonNegative("the step size", alpha); err != nil {
		return err
	}
	if alpha == 0 && s.SafeAlpha() == 0 {
		return fmt.Errorf("%w: without FiniteSum.Smoothness or CustomLoss.MaxCurvature the step size must be positive", ErrOption)
	}
	if alpha != s.sizing.asked {
		s.sizing.asked = alpha
		s.beginCourse()
	}
	return nil
}

// SetLambda changes the L2 penalty of a Linear problem. The iterates, the table
// and the dual variable stay, so the next steps are a warm start.
func (s *Solver) SetLambda(lambda float64) error {
	if s.linear() == nil {
		return fmt.Errorf("%w: only a Linear problem has a lambda", ErrOption)
	}
	if err := nonNegative("lambda", lambda); err != nil {
		return err
	}
	s.setConstants(lambda, s.sizing.smoothness)
	return nil
}

// SafeAlpha returns the default step size: 1/(3L), as for SAGA, or less where
// the least eigenvalue γ of W̃ asks for it. It is far above the range of
// [Solver.Theory], which is too small to use. It is 0 if L is unknown.
func (s *Solver) SafeAlpha() float64 { return s.sizing.safe }

// setConstants also works out what follows from them, to keep it out of a step.
func (s *Solver) setConstants(lambda, smoothness float64) {
	s.sizing.lambda, s.sizing.smoothness, s.step.ridge = lambda, smoothness, lambda/float64(s.network.weights.Nodes())
	scale := 1.0
	if local := s.local.model(); local != nil {
		scale = local.MaxScale()
	}
	switch l := smoothness + s.step.ridge*scale; {
	case smoothness == 0 && !s.problem.size().bounded:
		s.sizing.safe = 0
	case l == 0: // the samples are all zero: any step will do
		s.sizing.safe = 1
	default:
		s.sizing.safe = s.safeAlpha(l)
	}
	s.forget()
}

// safeAlpha is the default step for the smoothness l.
func (s *Solver) safeAlpha(l float64) float64 {
	switch limit := s.estimator.stepLimit(); {
	case s.local != nil:
		return local.SafeAlpha(l)
	case s.push != nil:
		return s.push.safeAlpha(l, limit)
	default:
		return min(s.sizing.ruleLimit(), limit) / l
	}
}

// prepareRuleLimit has the rule asked at most once, since its answer may take eigenvalues. Only the
// caller's is asked at once, to check it.
func (s *Solver) prepareRuleLimit() error {
	w, safeStep := s.network.weights, s.method.SafeStep
	if safeStep == nil {
		safeStep = func(w *graph.Weights) float64 { return w.MinEigenvalue() * w.MinEigenvalue() }
	}
	s.sizing.ruleLimit = sync.OnceValue(func() float64 { return safeStep(w) })
	if r := s.options.Rule; r == nil || r.SafeStep == nil {
		return nil
	}
	if limit := s.sizing.ruleLimit(); !(limit > 0 && finite(limit)) {
		return ruleError{s.method.Name, fmt.Sprintf("has a SafeStep of %v, which must be positive and finite", limit)}
	}
	return nil
}

// measure finds the smoothness that limits the step.
func (s *Solver) measure() error {
	l, err := exchange.Max(s.options.Transport, s.estimator.smoothness())
	if err == nil && !finite(l) {
		err = fmt.Errorf("%w: the squares of the samples overflow; scale them down", ErrProblem)
	}
	if s.push != nil && err == nil { // no other method needs this pass
		var whole float64
		whole, err = exchange.Max(s.options.Transport, s.problem.smoothness(true))
		s.push.excess = max(0, l-whole)
	}
	var lambda float64
	if m := s.linear(); m != nil {
		lambda = m.Lambda
	}
	s.setConstants(lambda, l)
	return err
}

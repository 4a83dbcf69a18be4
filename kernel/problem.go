package kernel

import (
	"cmp"
	"fmt"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// Problem is a [Linear] or a [FiniteSum].
type Problem interface {
	// attach checks the problem and gives s its shape.
	attach(s *Solver) error
}

// Loss names a function of the prediction z and the label l.
type Loss string

// The losses. Logistic and SquaredHinge take the labels −1 and +1.
const (
	Logistic     Loss = "logistic"      // log(1+exp(−lz)); the default
	Squared      Loss = "squared"       // (z−l)²/2
	SquaredHinge Loss = "squared-hinge" // max(0, 1−lz)²
)

// Linear is the problem
//
//	minimise Lambda/2·‖x‖² + L1·‖x‖₁ + Σ_i Weights[i]·Loss(Samples[i]·x + b, Labels[i])
//
// Its gradient table takes one float64 a sample.
type Linear struct {
	Samples Samples
	Labels  []float64
	Weights []float64        // nil for all 1
	Shards  layout.Partition // each node's rows; nil splits them evenly
	Loss    Loss
	Lambda  float64

	// These two need Options.LocalSteps. The intercept b is never penalised,
	// and is one more coordinate at the end of x.
	L1        float64
	Intercept bool
}

// FiniteSum is any problem with smooth, convex f_ni. Its gradient table takes
// Dim float64s a function.
type FiniteSum struct {
	Dim int
	// Counts gives each node's number of functions, q_n.
	Counts []int
	// Eval returns f_ni(x) and writes all of its gradient to grad. It must not
	// change x or keep either slice. With Options.Threads above 1 it is called
	// for different nodes at once. node indexes Counts.
	Eval func(grad, x []float64, node, i int) float64
	// Smoothness is L, the greatest Lipschitz constant of any ∇f_ni. It may be
	// left 0 if Options.Alpha is given.
	Smoothness float64
	// Convexity is μ, the least strong convexity of any f_ni, for Theory.
	Convexity float64
}

// linear is a checked Linear.
type linear struct {
	Linear
	matrix *rows.Matrix
	kind   loss.Kind
	cols   int // features, without the intercept
}

func (m *linear) weight(i int) float64 {
	if m.Weights == nil {
		return 1
	}
	return m.Weights[i]
}

func (p Linear) attach(s *Solver) error {
	kind, err := loss.Parse(string(p.Loss))
	if err = cmp.Or(wrap(ErrOption, err), nonNegative("lambda", p.Lambda), nonNegative("the L1 penalty", p.L1)); err != nil {
		return err
	}
	if (p.L1 > 0 || p.Intercept) && s.options.LocalSteps == 0 {
		return fmt.Errorf("%w: an L1 penalty or an intercept needs local steps", ErrOption)
	}
	if err := p.Samples.Validate(); err != nil {
		return err
	}
	count, cols := p.Samples.Dims()
	if count < s.nodes {
		return fmt.Errorf("%w: %d nodes but only %d samples; every node needs one", ErrProblem, s.nodes, count)
	}
	if p.Shards == nil {
		p.Shards = layout.Even(count, s.nodes)
	}
	if err := cmp.Or(p.Shards.Validate(count), p.validateTargets(kind, count)); err != nil {
		return wrap(ErrProblem, err)
	}
	s.linear, s.shards, s.dim, s.lambda = &linear{p, rows.NewMatrix(p.Samples.Dense, p.Samples.Sparse), kind, cols}, p.Shards, cols, p.Lambda
	if p.Intercept {
		s.dim++
	}
	return nil
}

func (p Linear) validateTargets(kind loss.Kind, count int) error {
	if len(p.Labels) != count {
		return fmt.Errorf("%d labels for %d samples", len(p.Labels), count)
	}
	if p.Weights != nil && len(p.Weights) != count {
		return fmt.Errorf("%d weights for %d samples", len(p.Weights), count)
	}
	for i, l := range p.Labels {
		if !finite(l) {
			return fmt.Errorf("label %d is %v", i, l)
		}
		if kind.Classifies() && l*l != 1 {
			return fmt.Errorf("label %d is %v, but the %s loss takes −1 and +1", i, l, kind)
		}
	}
	for i, w := range p.Weights {
		if w < 0 || !finite(w) {
			return fmt.Errorf("weight %d is %v", i, w)
		}
	}
	return nil
}

func (p FiniteSum) attach(s *Solver) error {
	if err := cmp.Or(p.validate(), nonNegative("Smoothness", p.Smoothness), nonNegative("Convexity", p.Convexity)); err != nil {
		return err
	}
	if p.Smoothness == 0 && s.options.Alpha == 0 {
		return fmt.Errorf("%w: give FiniteSum.Smoothness or Options.Alpha", ErrOption)
	}
	if s.options.Preconditioner != nil {
		return fmt.Errorf("%w: a preconditioner needs a Linear problem", ErrOption)
	}
	s.shards = make(layout.Partition, len(p.Counts)+1)
	for n, q := range p.Counts {
		s.shards[n+1] = s.shards[n] + q
	}
	s.custom, s.dim = &p, p.Dim
	return nil
}

// maxCount keeps the total of all counts within an int.
const maxCount = 1<<31 - 1

func (p FiniteSum) validate() error {
	if p.Eval == nil || p.Dim < 1 {
		return fmt.Errorf("%w: a FiniteSum needs Eval and a positive Dim", ErrProblem)
	}
	for n, q := range p.Counts {
		if q < 1 || q > maxCount {
			return fmt.Errorf("%w: node %d has %d functions; it needs from 1 to %d", ErrProblem, n, q, maxCount)
		}
	}
	return nil
}

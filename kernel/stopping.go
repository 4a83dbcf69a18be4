package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/plan"
)

// stopping is the test of Options.Tol, which docs/networks.md states. It has three parts, the
// cheapest first. They depend on the iterates alone, and come at iterations that depend on the
// problem alone, so a run stops at the same one on any threads and ranks, or after a resume.
type stopping struct {
	period    int
	mean      []float64
	scale     float64 // Σ_n ‖∇f_n‖ at zero; 0 until it is known
	attained  float64 // an objective that some x has had, and so a bound on the minimum
	minimiser minimiser
}

// shortfall is a part of the test that fails. It is nil if all hold.
type shortfall struct {
	what string
	size float64 // in the units of the tolerance
}

func (s *Solver) prepareStopping() error {
	if s.options.Tol == 0 {
		return nil
	}
	size, net := s.problem.size(), s.network
	stored, err := net.total(math.Round(size.rowLength * float64(size.samples())))
	nodes := float64(net.links.Rows)
	t := &stopping{mean: make([]float64, size.dim), attained: math.Inf(1), period: plan.TestPeriod(plan.Shape{
		Nodes: net.links.Rows, Edges: net.allEdges(), Dim: size.dim, Samples: mem.Count(s.allSamples),
		Gradients: s.estimator.evaluations(nodes, s.allSamples) / nodes, RowLength: stored / s.allSamples,
		Callback: size.callback || s.linear().Custom != nil,
	})}
	s.stopping = t
	return err
}

// forget is for when the problem or its start has changed.
func (s *Solver) forget() {
	if t := s.stopping; t != nil {
		t.scale, t.attained, t.minimiser = 0, math.Inf(1), minimiser{}
	}
	s.knownOrigins = nil
	s.beginCourse()
}

func (s *Solver) testIsDue() bool {
	return s.stopping != nil && s.step.iteration > 0 && s.step.iteration%s.stopping.period == 0
}

// test goes as far as the first part that fails.
func (s *Solver) test(ctx context.Context) (*shortfall, error) {
	t, tol, nodes := s.stopping, s.options.Tol, float64(s.network.weights.Nodes())
	if err := cmp.Or(s.findScale(), s.Mean(t.mean)); err != nil {
		return nil, err
	}
	// Where the optimum is zero, the length of a first step is the measure.
	length := max(floats.Norm(t.mean, 2), s.meanStep()*t.scale)
	apart, err := s.Distance(t.mean)
	if spread := relative(math.Sqrt(apart/nodes), length); err != nil || !(spread <= tol) {
		return &shortfall{"the spread of the nodes", spread}, err
	}
	gradient, lengths, err := s.gradient(t.mean)
	if size := relative(floats.Norm(s.mapping(t.mean, gradient), 2), max(t.scale, lengths)); err != nil || !(size <= tol) {
		return &shortfall{"the gradient", size}, err
	}
	if !s.hasGap() {
		return s.testExcess(ctx, t.mean, gradient, max(t.scale, lengths)*length)
	}
	if gap, err := s.relativeGap(t.mean, gradient, max(t.scale, lengths)); err != nil || !(gap <= tol) {
		return &shortfall{"the duality gap", gap}, err
	}
	return nil, nil
}

func relative(size, scale float64) float64 {
	if size == 0 {
		return 0
	}
	return size / scale
}

// findScale looks at zero, so that a poor start does not loosen the test, nor a good one tighten it.
// The start bounds what is found there, since a function may be smooth only near its optimum.
func (s *Solver) findScale() error {
	if s.stopping.scale > 0 {
		return nil
	}
	start, err := s.meanStart()
	if err != nil {
		return err
	}
	_, scale, err := s.gradient(s.prox.project(make([]float64, len(start))))
	if reach := floats.Norm(start, 2); reach > 0 && err == nil {
		var there float64
		if _, there, err = s.gradient(s.prox.project(start)); scale > 0 {
			scale = min(scale, there+float64(s.network.weights.Nodes())*reach/s.Alpha())
		} else {
			scale = there
		}
	}
	if finite(scale) {
		s.stopping.scale = scale
	}
	return err
}

// ErrBudget means that a run or a fit stopped short of the optimum: the iterations or passes ran
// out or, as the message then says, more would not help.
var ErrBudget = errors.New("stopped short of the tolerance")

// budgetError takes the error of a run that is Unsettled too, or nil.
func (s *Solver) budgetError(short *shortfall, unsettled error) error {
	var advice string
	if unsettled != nil {
		advice = "; " + unsettled.Error()
	} else if !s.method.exact && s.options.Decay == 0 {
		advice = fmt.Sprintf("; with a constant step, %s never reaches the optimum", s.method.Name)
	}
	return fmt.Errorf("%w after %d iterations: %s is %.2g, not %.2g%s", ErrBudget, s.step.iteration, short.what, short.size, s.options.Tol, advice)
}

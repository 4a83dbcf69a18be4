package kernel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/local"
	"github.com/dsa/dsa/internal/mem"
)

// localSteps joins package local to DSA. The gradient steps come before the exchange,
// and only the mixing after it.
type localSteps struct {
	estimator // the table, which the steps keep up to date
	advance   func(b *Block, alpha, dual float64)
	memory    *variable
	steps     int

	linear  *local.Linear    // nil for a FiniteSum
	scratch []*local.Scratch // by worker
}

func (l *localSteps) prepare(preconditioner []float64, allNodes int, workers []*worker, arena *mem.Arena) {
	t, ok := l.estimator.(*slopeTable)
	if !ok {
		return
	}
	m := t.model
	l.linear = local.NewLinear(local.Problem{
		Samples: m.matrix, Cols: m.cols, Labels: m.Labels, Weights: m.Weights, Loss: m.loss, Intercept: m.Intercept,
		L1: m.L1, AllNodes: allNodes, Table: t.entries.values, Preconditioner: preconditioner,
	}, workers[0].source, arena)
	m.sizes = l.linear.Sizes()
	for _, w := range workers {
		l.scratch = append(l.scratch, l.linear.NewScratch(w.ops))
	}
}

func (l *localSteps) evaluations(nodes, _ float64) float64 { return nodes * float64(l.steps) }

func (l *localSteps) fill(p *pass, node int) {
	l.estimator.(filler).fill(p, node)
	if l.linear != nil {
		l.linear.Precondition(l.memory.now.row(node))
	}
}

func (l *localSteps) descend(nodes *Block) {
	w, b := nodes.worker, nodes.nodes
	r := local.Round{Iteration: w.step.iteration, Steps: l.steps, Alpha: w.step.alpha, Ridge: w.step.ridge}
	for r.Node = b.lo; r.Node < b.hi; r.Node++ {
		one := block{r.Node, r.Node + 1}
		if r.X, r.Memory = w.x.now.rows(one), w.memory.now.rows(one); l.linear != nil {
			l.linear.Take(r, l.scratch[w.part])
			continue
		}
		table := l.estimator.(*vectorTable)
		local.TakeWith(r, w.source, func(i int) []float64 { return table.swap(w.pass, w.vectors[:w.x.now.dim], one.lo, i) })
	}
}

func (l *localSteps) mix(b *Block) {
	l.advance(b, 0, b.worker.step.dualShare/(b.Alpha()*float64(l.steps)))
}

// model is nil unless there are local steps on a Linear problem.
func (l *localSteps) model() *local.Linear {
	if l == nil {
		return nil
	}
	return l.linear
}

// SetTable replaces the gradient table of a solver with local steps, and keeps
// the iterates and the dual variable. slopes[i] stands for the derivative of
// sample i's loss, times its weight. Any values lead to the same optimum; those
// at a good point take most of the noise out of the steps that follow.
//
// On a graph of one node, sum may be Σ slopes[i]·sample i, to save a pass over
// the samples; otherwise it must be nil. Neither slice is kept, and no other
// rank is needed.
func (s *Solver) SetTable(slopes, sum []float64) error {
	l, m, st := s.local.model(), s.linear(), s.state
	switch total := floats.Sum(slopes); {
	case l == nil:
		return fmt.Errorf("%w: setting the table needs local steps and a Linear problem", ErrOption)
	case len(slopes) != m.samples() || !finite(total):
		return fmt.Errorf("%w: the table needs %d finite slopes", ErrOption, m.samples())
	case sum == nil: // x.next is free between steps
		s.eachNode(func(p *pass, n int) { l.Refill(st.memory.now.row(n), st.x.next.row(n), slopes, n, p.rows) })
	case s.network.weights.Nodes() > 1 || len(sum) != m.cols:
		return fmt.Errorf("%w: the table's sum needs one node, and %d values", ErrOption, m.cols)
	default:
		l.RefillAlone(st.memory.now.row(0), slopes, sum, total)
	}
	return nil
}

// SetImportance makes local steps draw each sample about in proportion to its
// smoothness, and SafeAlpha follow the mean of that and not the greatest.
// curvature[i] estimates the second derivative of sample i's loss, and is not
// kept. Nil takes the bound that holds everywhere; with anything less,
// SafeAlpha is safe only as far as the estimate is.
func (s *Solver) SetImportance(curvature []float64) error {
	if err := exchange.Agree(s.options.Transport, s.checkCurvature(curvature)); err != nil {
		return err
	}
	if m := s.linear(); curvature == nil {
		curvature = slices.Repeat([]float64{m.loss.MaxCurvature()}, m.samples())
	}
	smoothness, err := exchange.Max(s.options.Transport, s.local.linear.SetImportance(curvature))
	s.setConstants(s.sizing.lambda, smoothness)
	return err
}

func (s *Solver) checkCurvature(curvature []float64) error {
	m := s.linear()
	switch {
	case s.local.model() == nil:
		return fmt.Errorf("%w: importance sampling needs local steps and a Linear problem", ErrOption)
	case m.samples() > local.MaxWeighted:
		return fmt.Errorf("%w: importance sampling takes at most %d samples", ErrOption, local.MaxWeighted)
	case curvature != nil && len(curvature) != m.samples():
		return fmt.Errorf("%w: %d curvatures for %d samples", ErrOption, len(curvature), m.samples())
	case curvature == nil && !m.bounded:
		return fmt.Errorf("%w: without CustomLoss.MaxCurvature, importance sampling needs each sample's curvature", ErrOption)
	}
	bound := m.loss.MaxCurvature()
	if !m.bounded {
		bound = math.Sqrt(math.MaxFloat64) // so that their sum does not overflow
	}
	for _, h := range curvature {
		if !(h >= 0 && h <= bound) {
			return fmt.Errorf("%w: the %s loss cannot have curvature %v", ErrOption, m.loss.Name(), h)
		}
	}
	return nil
}

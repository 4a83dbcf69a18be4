package kernel

import "math"

// fullGradient is eq. 4: the gradient of the whole of f_n.
type fullGradient struct{ problem functions }

func newFullGradient(_ *state, f functions) estimator { return &fullGradient{f} }

func (*fullGradient) evaluations(_, samples float64) float64 { return samples }
func (e *fullGradient) smoothness() float64                  { return e.problem.smoothness(true) }

// With no noise, only the mixing rule limits the step.
func (*fullGradient) stepLimit() float64 { return math.Inf(1) }

func (e *fullGradient) estimate(w *worker, b block) *gradients {
	g := w.vectorsFor(b)
	for k := range g.Rows {
		e.problem.nodeGradient(w.pass, g.Row(k), w.x.now.row(b.lo+k), b.lo+k, nil)
	}
	return w.vectorsTimes(b, 1)
}

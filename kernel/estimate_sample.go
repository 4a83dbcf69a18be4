package kernel

import "github.com/dsa/dsa/internal/local"

// Eq. 5 is the gradient of one sample, drawn uniformly.

func newOneSample(_ *state, f functions) estimator {
	if m, ok := f.(*linear); ok {
		return &oneSlope{sampled{f}, m}
	}
	return &oneVector{sampled{f}, f.(*finiteSum)}
}

// sampled is what the estimates that draw one sample a node have in common.
type sampled struct{ problem functions }

func (*sampled) evaluations(nodes, _ float64) float64 { return nodes }
func (e *sampled) smoothness() float64                { return e.problem.smoothness(false) }
func (*sampled) stepLimit() float64                   { return local.SAGAStep }

// oneSlope is eq. 5 for a linear model.
type oneSlope struct {
	sampled
	model *linear
}

func (e *oneSlope) estimate(w *worker, b block) *gradients {
	e.model.predictDrawn(w, b)
	e.coefficients(w, b)
	return w.multiplesOfDrawn()
}

func (e *oneSlope) scalars() [3][]float64 { return [3][]float64{e.model.Labels, e.model.Weights} }

func (e *oneSlope) coefficients(w *worker, b block) {
	slopes := e.model.slopesOfDrawn(w)
	fresh, starts, ends := w.swap.Scaled[:len(slopes)], e.model.shards[b.lo:][:len(slopes)], e.model.shards[b.lo+1:][:len(slopes)]
	for k, slope := range slopes {
		fresh[k] = slope * float64(ends[k]-starts[k])
	}
}

// oneVector is eq. 5 for a FiniteSum.
type oneVector struct {
	sampled
	sum *finiteSum
}

func (e *oneVector) estimate(w *worker, b block) *gradients {
	g := w.vectorsFor(b)
	for k, i := range w.draw(b) {
		e.sum.gradient(g.Row(k), w.x.now.row(b.lo+k), b.lo+k, i)
	}
	return w.vectorsTimes(b, 1)
}

package kernel

import (
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/frame"
)

// proximal is all of the objective that is not smooth: Linear.L1 and Options.Prox.
type proximal struct {
	l1    float64
	box   *Box // the step of both is that of l1 and then this one's
	other Prox
	cols  int     // of x, without an intercept
	share float64 // that each node has of it

	lower, upper [][]float64 // the box's bounds, for each panel
}

// newProximal is nil if the objective is smooth.
func newProximal(h Prox, f functions, allNodes int) (*proximal, error) {
	p := &proximal{cols: f.size().dim, share: 1 / float64(allNodes)}
	if m, ok := f.(*linear); ok {
		p.l1, p.cols = m.L1, m.cols
	}
	switch h := h.(type) {
	case nil:
		if p.l1 == 0 {
			return nil, nil
		}
	case L1:
		p.l1 += float64(h)
		return p, nonNegative("the L1 penalty", float64(h))
	case Box:
		p.box = &h
	case *Box:
		p.box = h
	default:
		if p.other = h; p.l1 > 0 {
			return nil, fmt.Errorf("%w: the step of a sum is not one step after the other, so put Linear.L1 into your Prox", ErrOption)
		}
	}
	if p.box != nil {
		return p, p.box.validate(p.cols)
	}
	return p, nil
}

// describe names Options.Prox, for ranks and checkpoints.
func (p *proximal) describe() string {
	var bounds frame.Digest
	switch named, ok := p.other.(fmt.Stringer); {
	case ok:
		return "custom " + named.String()
	case p.other != nil:
		return "custom"
	case p.box == nil:
		return fmt.Sprint("L1 ", p.l1)
	}
	bounds.Row(nil, p.box.Lower)
	bounds.Row(nil, p.box.Upper)
	return fmt.Sprintf("box %d, %d #%s", len(p.box.Lower), len(p.box.Upper), &bounds)
}

// layOut pads the bounds as x is padded, with zeros.
func (p *proximal) layOut(panels []*slab) {
	for k, first := 0, 0; p.box != nil && k < len(panels); k++ {
		lower, upper := make([]float64, panels[k].stride), make([]float64, panels[k].stride)
		for j := range panels[k].dim {
			lower[j], upper[j] = p.box.bounds(first + j)
		}
		p.lower, p.upper, first = append(p.lower, lower), append(p.upper, upper), first+panels[k].dim
	}
}

// fuse has an update of the worker's panel end with the steps that the back end can take, or not.
func (p *proximal) fuse(w *worker, u *backend.Update, wanted bool) {
	if u.Shrink, u.Lower, u.Upper = 0, nil, nil; !wanted {
		return
	}
	if u.Shrink = w.step.alpha * p.share * p.l1; p.box != nil {
		u.Lower, u.Upper = p.lower[w.panel], p.upper[w.panel]
	}
}

// finish follows an update that wanted the step, and takes that of any other Prox.
func (p *proximal) finish(w *worker, x *slab, b block) {
	w.proximated = true
	for n := b.lo; p.other != nil && n < b.hi; n++ {
		p.other.Apply(x.row(n), w.step.alpha*p.share)
	}
}

// apply is the proximal step of the whole term, on one vector.
func (p *proximal) apply(x []float64, step float64) {
	L1(p.l1).Apply(x[:p.cols], step)
	if p.box != nil {
		p.box.Apply(x, step)
	} else if p.other != nil {
		p.other.Apply(x, step)
	}
}

// constrains reports whether there may be a constraint.
func (p *proximal) constrains() bool { return p != nil && (p.box != nil || p.other != nil) }

// project moves x to the nearest point that meets any constraint, and returns it.
func (p *proximal) project(x []float64) []float64 {
	if p.constrains() {
		p.apply(x, math.Sqrt(math.SmallestNonzeroFloat64)) // too short for a penalty to tell
	}
	return x
}

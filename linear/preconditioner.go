package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// preconditioner stands for the Hessian, as it was at some earlier point. A better one is
// bought when the turns that it would have saved have cost as much, so that a fit never
// loses much by having chosen wrongly.
type preconditioner struct {
	kind      conditioning
	turns     float64   // since it was built
	drift     float64   // how far predictions have moved since, roughly
	curvature []float64 // that it was built for

	diagonal
	hessian hessian
	factor  symmetric.Cholesky
	blocks  blockFactors
}

// conditioning is a kind of preconditioner. It is a number in a checkpoint.
type conditioning float64

const (
	unbuilt   conditioning = iota
	identity               // which keeps directions in the span of the samples
	sizing                 // the diagonal for a guessed curvature, which takes no pass
	scaling                // the diagonal
	whitening              // a Cholesky factor
	blockwise              // one for each of joint classes
)

// tiny keeps a curvature from being zero, where the gradient is.
const tiny = 0x1p-900

func (m *preconditioner) scales() bool { return m.kind == sizing || m.kind == scaling }

func (m *preconditioner) reset() {
	m.kind, m.turns, m.drift, m.curvature = unbuilt, 0, 0, m.curvature[:0]
}

// update builds what is due, and returns the kind of step that it makes.
func (m *preconditioner) update(c *cycle) (step int, err error) {
	if c.curvatures > 0 && !c.unbounded() {
		m.drift += math.Sqrt(2 * max(0, c.gain) / c.curvatures)
	}
	if c.damping > 0 {
		m.drift++
	}
	if kind := m.due(c); kind != unbuilt {
		m.kind, m.turns, m.drift = kind, 0, 0
		if m.curvature = m.curvature[:0]; kind >= scaling {
			m.curvature = append(m.curvature, c.curvature...)
		}
		err = m.build(c)
	}
	m.turns++
	return m.step(), err
}

// noteMove adds to the drift what the gain cannot show. Where curvatures have no bound a few
// may outweigh all others, whose samples can then move far for little gain.
func (m *preconditioner) noteMove(c *cycle) error {
	if !c.unbounded() || c.l1 > 0 {
		return nil
	}
	squares := []float64{0}
	err := c.sum(c.narrow, squares, func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, room, _ []float64) {
			p.Sums[0] += floats.Dot(c.weighted(room, c.move[lo:hi], lo), c.move[lo:hi])
		})
	})
	m.drift += math.Sqrt(squares[0] / c.allWeight)
	return err
}

// step is the kind that it makes.
func (m *preconditioner) step() int {
	switch m.kind {
	case identity:
		return spanStep
	case whitening:
		return newtonStep
	}
	return gradientStep
}

func (m *preconditioner) due(c *cycle) conditioning {
	const (
		saving    = 1.25 // turns that a new Hessian saves, for each that it is overdue
		headStart = 8    // turns that any fit without one takes
		faint     = 0.02 // drift that leaves a Hessian as good as new,
		marked    = 1    // and that calls for a new diagonal
	)
	varies := !c.quadratic()
	overdue := m.turns
	if m.kind < whitening {
		overdue = c.spent.passes + headStart
	}
	worthwhile := min(saving*overdue, c.turnsLeft()/2)*c.cost.cycle >= c.cost.hessian
	switch {
	case m.kind == whitening:
		if varies && (worthwhile && m.drift > faint || c.idle > 0 && m.turns > 1) {
			return whitening
		}
	case m.kind == blockwise:
		if worthwhile && m.drift >= marked {
			return blockwise
		}
	case c.sharedBlocks() > 0 && worthwhile && !c.without.hessians:
		return blockwise
	case c.cols <= maxHessian && worthwhile && !c.without.hessians:
		return whitening
	case m.kind == unbuilt && c.lambda > 0 && (c.fewSamples() || c.underdetermined()):
		return identity
	case m.kind == unbuilt:
		return sizing
	case m.scales() && varies && m.drift >= marked:
		return scaling
	}
	return unbuilt
}

// underdetermined reports whether more columns outweigh the ridge than there are samples.
// Scaling them would then lead out of the samples' span, where only the ridge can lead back.
func (c *cycle) underdetermined() bool {
	var outweigh float64
	for j, squares := range c.squares {
		h := c.stiffness * squares
		outweigh += h / (h + c.ridge(j))
	}
	return outweigh > c.allScores()
}

// turnsLeft is how many would reach the tolerance at the present rate.
func (c *cycle) turnsLeft() float64 {
	if !(c.gain > 0 && c.gain < c.lastGain) {
		return math.Inf(1)
	}
	return c.distanceLeft() / math.Log(c.lastGain/c.gain)
}

// distanceLeft is the logarithm of the gap over the tolerance.
func (c *cycle) distanceLeft() float64 {
	return math.Log(min(c.gap, c.objective) / (c.tol * c.objective))
}

func (m *preconditioner) build(c *cycle) error {
	switch m.kind {
	case sizing:
		return m.diagonal.build(c, nil)
	case scaling:
		return m.diagonal.build(c, m.curvature)
	case blockwise:
		return m.blocks.build(c, &m.hessian, m.curvature)
	case whitening:
		if err := m.hessian.build(c.prepared, &c.spent, c.samples, nil, nil, m.curvature); err != nil {
			return err
		}
		c.factorise(&m.factor, &m.hessian, upTo(c.cols))
	}
	return nil
}

// factorise adds the ridge to a Hessian of those columns, and counts the work.
func (c *cycle) factorise(factor *symmetric.Cholesky, h *hessian, columns []int) {
	for k, j := range columns {
		h.Row(k)[k] += c.ridge(j)
	}
	factor.Factorise(c.ops, &h.Matrix, upTo(h.N))
	c.spent.hessianPasses += math.Pow(float64(h.N), 3) / 6 / c.gradientProducts()
}

// apply sets dst to roughly the inverse of the Hessian times the gradient.
func (m *preconditioner) apply(c *cycle, dst []float64) {
	u, x := dst[:c.cols], c.x()
	c.overRange(c.cols, func(_, lo, hi int) {
		switch c.smoothGradient(u, lo, hi); {
		case m.scales():
			floats.Div(u[lo:hi], m.entries[lo:hi])
		case m.kind == identity && c.units != nil:
			floats.Div(u[lo:hi], c.units[lo:hi])
			floats.Div(u[lo:hi], c.units[lo:hi])
		}
	})
	switch clear(dst[c.cols:]); {
	case m.scales():
		c.follow(dst, m.means, 1)
	case m.kind == blockwise:
		m.blocks.solve(c, dst)
	case m.kind == whitening:
		m.factor.Solve(u)
		var hidden, gain float64
		for j, v := range u {
			hidden, gain = hidden+m.hessian.At(j, j)*v*v, gain+v*(c.gradient[j]+c.ridge(j)*x[j])
		}
		c.blurred = m.factor.Shift*hidden > gain/10
		m.hessian.follow(u, dst[c.cols:])
	case c.joint() && c.intercept: // the span has only one direction for them all
		c.follow(dst, c.sums, 1/c.allWeight)
	}
}

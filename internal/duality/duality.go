// Package duality is the penalty's part of a duality gap.
//
// For f(x) = Σ_i loss(z_i) + R(x), any dual point θ, and g = Σ θ_i s_i,
//
//	f − f* ≤ Σ_i [loss(z_i) + loss*(θ_i) − θ_i z_i] + [R(x) + R*(−g) + g·x]
//
// where * is the convex conjugate. With an intercept θ must sum to zero. Each bracket is at
// least zero, so nothing cancels. The first is the loss's own, and the second is here.
package duality

import "math"

// Penalty is the second bracket for R(x) = Lambda/2·‖x‖² + L1·‖x‖₁, which must not be zero.
type Penalty struct {
	Lambda, L1  float64
	X, Gradient []float64
	// Rounding may have changed Gradient[j] by Error·Norms[j].
	Norms []float64
	Error float64
	// Sum adds up what part returns for consecutive ranges of the coordinates. It may use
	// threads. If it is nil there is one range.
	Sum func(part func(lo, hi int) (a, b float64)) (a, b float64)
}

// Gap bounds the bracket at scale·θ, and chooses the scale: the conjugate of an L1 penalty
// alone is finite only where ‖g‖∞ ≤ L1.
func (p *Penalty) Gap() (gap, scale float64) {
	if p.L1 == 0 {
		return p.ridge(), 1
	}
	largest := p.L1
	for j, g := range p.Gradient {
		if g = math.Abs(g) + p.Error*p.Norms[j]; !(g <= largest) {
			largest = g
		}
	}
	scale = p.L1 / largest
	gap = p.elasticNet(scale)
	if p.Lambda > 0 {
		const mostScaling = 1e-4 // more would cost more in the first bracket than it saves here
		if whole := p.elasticNet(1); whole <= gap || 1-scale > mostScaling {
			return whole, 1
		}
	}
	return gap, scale
}

func (p *Penalty) sum(part func(lo, hi int) (a, b float64)) (a, b float64) {
	if p.Sum == nil {
		return part(0, len(p.Gradient))
	}
	return p.Sum(part)
}

// ridge is ‖g + λx‖²/2λ.
func (p *Penalty) ridge() float64 {
	squares, norms := p.sum(func(lo, hi int) (squares, norms float64) {
		x, n, lambda := p.X[lo:hi], p.Norms[lo:hi], p.Lambda
		for j, g := range p.Gradient[lo:hi] {
			g += lambda * x[j]
			squares, norms = squares+g*g, norms+n[j]*n[j]
		}
		return squares, norms
	})
	residual := math.Sqrt(squares) + p.Error*math.Sqrt(norms)
	return residual * residual / (2 * p.Lambda)
}

// elasticNet lets the L1 term absorb as much of each g_j as it can, and leaves the rest to the ridge.
func (p *Penalty) elasticNet(scale float64) float64 {
	linear, squares := p.sum(func(lo, hi int) (linear, squares float64) {
		x, norms, lambda, l1, bound := p.X[lo:hi], p.Norms[lo:hi], p.Lambda, p.L1, scale*p.Error
		for j, g := range p.Gradient[lo:hi] {
			g *= scale
			rest, off := lambda*x[j]+g, bound*norms[j]
			if size := math.Abs(x[j]); math.Abs(g)+off <= l1 || lambda == 0 { // it absorbs the rounding too; with no ridge, scale sees to that
				linear, rest, off = linear+((l1+off)*size+g*x[j]), lambda*x[j], 0
			} else {
				absorbed := min(max(g, -l1), l1)
				linear, rest = linear+(l1*size+absorbed*x[j]), rest-absorbed
			}
			rest = math.Abs(rest) + off
			squares += rest * rest
		}
		return linear, squares
	})
	if p.Lambda == 0 {
		return linear
	}
	return linear + squares/(2*p.Lambda)
}

package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The penalty is λ/2·‖u∘x‖² + l1·‖u∘x‖₁, where u is the columns' units.

// ridge and threshold are λ and l1 as the weight of column j has them.
func (c *cycle) ridge(j int) float64     { return c.lambda * c.unit(j) * c.unit(j) }
func (c *cycle) threshold(j int) float64 { return c.l1 * c.unit(j) }

// penalty is that of the weights of x from lo to hi.
func (c *cycle) penalty(x []float64, lo, hi int) (sum float64) {
	switch x = x[lo:hi]; {
	case c.units != nil:
		for j, v := range x {
			v = math.Abs(v) * c.units[lo+j]
			sum += v * (c.lambda/2*v + c.l1)
		}
		return sum
	case c.lambda > 0:
		sum = c.lambda / 2 * floats.Dot(x, x)
	}
	if c.l1 > 0 {
		sum += c.l1 * floats.Norm(x, 1)
	}
	return sum
}

// smoothGradient sets dst, from lo to hi, to the gradient of the losses and the ridge.
func (c *cycle) smoothGradient(dst []float64, lo, hi int) {
	x := c.x()
	if c.units == nil {
		floats.AddScaledTo(dst[lo:hi], c.gradient[lo:hi], c.lambda, x[lo:hi])
		return
	}
	for j := lo; j < hi; j++ {
		dst[j] = c.gradient[j] + c.ridge(j)*x[j]
	}
}

// inUnits returns a model, a gradient and the columns' norms as they are for columns that have
// been divided by their units. The next call overwrites them.
func (c *cycle) inUnits(x, g, norms []float64) (_, _, _ []float64) {
	if c.units == nil {
		return x, g, norms
	}
	if c.scaled == nil {
		c.scaled = c.vector(3 * c.cols)
	}
	n := c.cols
	return floats.MulTo(c.scaled[:n], x[:n], c.units), floats.DivTo(c.scaled[n:2*n], g[:n], c.units), floats.DivTo(c.scaled[2*n:], norms, c.units)
}

// levelClasses moves each feature's weights together, which changes no probability, to where their
// penalty is least: with L1 alone, until their median is zero. Steps would only creep there.
// It does so for x + step, by changing the step.
func (c *cycle) levelClasses(step []float64) {
	x := c.x()
	c.overRange(c.features, func(_, lo, hi int) {
		weights := make([]float64, c.width)
		for j := lo; j < hi; j++ {
			for k := range weights {
				weights[k] = x[k*c.features+j] + step[k*c.features+j]
			}
			if level := bestLevel(weights, c.ridge(j), c.threshold(j)); level != 0 {
				for at := j; at < c.cols; at += c.features {
					step[at] = (x[at] + step[at] - level) - x[at]
				}
			}
		}
	})
}

// bestLevel is the v nearest zero that minimises Σ ridge/2·(w−v)² + threshold·|w−v|. It may sort the weights.
func bestLevel(weights []float64, ridge, threshold float64) float64 {
	var sum, signs, zeros float64
	for _, w := range weights {
		sum, signs, zeros = sum+w, signs+boolean(w > 0)-boolean(w < 0), zeros+boolean(w == 0)
	}
	pull := ridge*sum + threshold*signs
	if !(math.Abs(pull) > threshold*zeros) {
		return 0
	}
	side, n := math.Copysign(1, pull), float64(len(weights))
	floats.Scale(side, weights)
	slices.Sort(weights)
	slope := func(v float64, below int) float64 { return ridge*(n*v-side*sum) + threshold*(2*float64(below)-n) }
	for k, w := range weights {
		switch {
		case w <= 0:
		case slope(w, k) > 0: // just below w
			return side * (w - slope(w, k)/(ridge*n))
		case slope(w, k+1) >= 0:
			return side * w
		}
	}
	return 0
}

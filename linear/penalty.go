package linear

import (
	"math"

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

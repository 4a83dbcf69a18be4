package reference

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
)

const (
	maxNewtonSteps = 200   // it needs a few tens where there is an optimum
	flatGain       = 1e-11 // a share of the value that rounding could hide
	armijo         = 1e-4  // the usual share of the promised gain that a step must make
	stuck          = 1e-7  // of the first gradient: more than rounding would leave
	residualFall   = 1e-10 // of its square, for an inner solve
	// Conjugate gradients need one iteration a column without rounding, and more with it.
	cgPerColumn, cgSpare = 4, 20
)

type newton struct {
	kernel.Linear
	ctx                   context.Context
	group                 exchange.Group
	loss                  loss.Loss
	curvature             []float64
	held                  []bool  // coordinates that a step leaves alone
	damping, steepestSeen float64 // with an L1 penalty
	err                   error
}

// Optimum returns x* as exactly as rounding allows. With a group, each rank passes
// its own samples. The problem must be valid, and have no intercept.
func Optimum(ctx context.Context, p kernel.Linear, group exchange.Group) ([]float64, error) {
	f, err := loss.Parse(string(p.Loss))
	if err != nil {
		return nil, err
	}
	count, dim := p.Samples.Dims()
	s := &newton{Linear: p, ctx: ctx, group: group, loss: f, curvature: make([]float64, count)}
	x := make([]float64, dim)
	value, gradient := s.evaluate(x)
	for range maxNewtonSteps {
		step := s.orthantStep(x, gradient)
		gain := floats.Dot(step, gradient)
		for t := 1.0; s.err == nil; t /= 2 {
			trial := s.stopAtZero(floats.AddScaledTo(make([]float64, dim), x, -t, step), x)
			trialValue, trialGradient := s.evaluate(trial)
			// Close in, the value no longer shows progress; the gradient still does.
			flat := t*gain <= flatGain*value
			if flat && !(floats.Norm(trialGradient, 2) < floats.Norm(gradient, 2)/2) {
				if s.err == nil && floats.Norm(gradient, 2) > stuck*s.steepestSeen && s.L1 > 0 {
					return nil, errors.New("the reference solver is stuck short of the optimum")
				}
				return x, s.err
			}
			if flat || trialValue <= value-armijo*t*gain {
				x, value, gradient = trial, trialValue, trialGradient
				break
			}
			if t == 0 {
				return nil, errNoOptimum
			}
		}
		if s.err != nil {
			return nil, s.err
		}
	}
	return nil, errNoOptimum
}

var errNoOptimum = errors.New("the reference solver found no optimum; separable data has none unless lambda is positive")

// pass returns Σ_i coef·s_i, where f gives coef from s_i·x, and the sum of f's
// second results. Both are summed over ranks.
func (s *newton) pass(x []float64, f func(i int, z float64) (coef, value float64)) ([]float64, float64) {
	sums := make([]float64, len(x)+2)
	for i := range s.Labels {
		index, row := s.Samples.Row(i)
		var z float64
		for k, v := range row {
			z += v * x[rows.Column(index, k)]
		}
		coef, value := f(i, z)
		if s.Weights != nil {
			coef, value = coef*s.Weights[i], value*s.Weights[i]
		}
		for k, v := range row {
			sums[rows.Column(index, k)] += coef * v
		}
		sums[len(x)] += value
	}
	if s.ctx.Err() != nil {
		sums[len(x)+1] = 1
	}
	if s.err == nil {
		s.err = exchange.Sum(s.group, sums)
	}
	if s.err == nil && sums[len(x)+1] > 0 {
		s.err = context.Canceled
	}
	floats.AddScaled(sums[:len(x)], s.Lambda, x)
	return sums[:len(x)], sums[len(x)]
}

// evaluate also notes each loss's curvature at x.
func (s *newton) evaluate(x []float64) (float64, []float64) {
	gradient, losses := s.pass(x, func(i int, z float64) (float64, float64) {
		slope := s.loss.Slope(z, s.Labels[i])
		s.curvature[i] = s.loss.Curvature(z, s.Labels[i], slope)
		return slope, s.loss.Value(z, s.Labels[i])
	})
	s.steepest(gradient, x)
	return losses + s.Lambda/2*floats.Dot(x, x) + s.L1*floats.Norm(x, 1), gradient
}

// newtonStep solves Hessian·step = gradient by conjugate gradients, scaled by
// the diagonal so that the columns' units do not matter.
func (s *newton) newtonStep(gradient []float64) []float64 {
	diagonal, step, residual := s.diagonal(len(gradient)), make([]float64, len(gradient)), slices.Clone(gradient)
	scaled := floats.DivTo(make([]float64, len(step)), residual, diagonal)
	direction, size := slices.Clone(scaled), floats.Dot(residual, scaled)
	for enough, left := residualFall*size, cgPerColumn*len(step)+cgSpare; size > enough && left > 0 && s.err == nil; left-- {
		product, _ := s.pass(direction, func(i int, z float64) (float64, float64) { return s.curvature[i] * z, 0 })
		for j, d := range diagonal {
			if !s.held[j] {
				product[j] += s.damping * d * direction[j]
			}
		}
		length := size / floats.Dot(direction, product)
		if !(length > 0) || math.IsInf(length, 0) {
			break
		}
		floats.AddScaled(step, length, direction)
		floats.AddScaled(residual, -length, product)
		next := floats.Dot(residual, floats.DivTo(scaled, residual, diagonal))
		floats.AddScaledTo(direction, scaled, next/size, direction)
		size = next
	}
	return step
}

// diagonal is about the Hessian's; it need only be positive. Infinity holds a coordinate still.
func (s *newton) diagonal(dim int) []float64 {
	d := make([]float64, dim)
	for i, h := range s.curvature {
		index, row := s.Samples.Row(i)
		for k, v := range row {
			d[rows.Column(index, k)] += h * v * v
		}
	}
	s.err = cmp.Or(s.err, exchange.Sum(s.group, d))
	for j, v := range d {
		if d[j] = cmp.Or(v+s.Lambda, 1); s.held[j] {
			d[j] = math.Inf(1)
		}
	}
	return d
}

package loss

import (
	"cmp"
	"math"

	"github.com/dsa/dsa/internal/backend"
)

// poisson is exp(z) − lz − l + l·log l, half the deviance of a count l with mean exp(z).
// For l > 0 it is worked out as l·(exp(u) − 1 − u) with u = z − log l, where nothing large cancels.
type poisson struct{}

func (poisson) Name() string          { return "poisson" }
func (poisson) Labels() Labels        { return Counts }
func (poisson) MaxCurvature() float64 { return math.Inf(1) }

func (poisson) Value(z, l float64) float64 {
	value, _ := poissonAt(z-logCount(l), meanAt(z, l), l)
	return value
}

func (poisson) Slope(z, l float64) float64 {
	_, slope := poissonAt(z-logCount(l), meanAt(z, l), l)
	return slope
}

func (poisson) Curvature(z, _, _ float64) float64 { return math.Exp(z) }

// The conjugate's domain is dual ≥ −l.
func (poisson) FenchelGap(z, l, slope, dual float64) float64 {
	return divergence(math.Exp(z), dual-slope, l, func() float64 { return z })
}

// meanAt is exp(z), with the same rounding of log l as u has.
func meanAt(z, l float64) float64 { return cmp.Or(l, 1) * math.Exp(z-logCount(l)) }

// poissonAt takes a series where the mean is close to the count.
func poissonAt(u, mean, l float64) (value, slope float64) {
	if l == 0 { // u may be −Inf
		return mean, mean
	}
	if !(math.Abs(u) < 0.25) {
		return (mean - l) - l*u, mean - l
	}
	s := u * u
	even := 1.0/2 + s*(1.0/24+s*(1.0/720+s*(1.0/40320+s*(1.0/3628800+s*(1.0/479001600)))))
	odd := 1.0/6 + s*(1.0/120+s*(1.0/5040+s*(1.0/362880+s*(1.0/39916800+s*(1.0/6227020800)))))
	excess := s * (even + u*odd)
	return l * excess, l * (excess + u)
}

var smallLogs = func() (table [256]float64) {
	for k := 1; k < len(table); k++ {
		table[k] = math.Log(float64(k))
	}
	return table
}()

// logCount is log l, or 0 for 0.
func logCount(l float64) float64 {
	if k := uint8(l); float64(k) == l {
		return smallLogs[k]
	}
	return math.Log(l)
}

// expand passes over samples with no weight, whose means are free to overflow.
func (poisson) expand(ops backend.Ops, b Batch) float64 {
	const cancelling = 128 // the means over the losses, from which the rounding of exp would show in the sum
	n := len(b.Labels)
	z, u, e := b.Z[:n], b.Slopes[:n], b.Seconds[:n]
	var sum, means float64
	for i, l := range b.Labels {
		u[i] = z[i] - logCount(l)
	}
	copy(e, u)
	ops.Exp(e)
	for i, l := range b.Labels {
		w, mean := Weight(b.Weights, i), e[i]
		if w == 0 {
			u[i], e[i] = 0, 0
			continue
		}
		if l > 0 {
			mean *= l
		}
		sum, means = sum+w*((mean-l)-l*u[i]), means+w*mean
		if u[i], e[i] = mean-l, mean; mean < unitRoundoff*l { // the curvature stays positive far below a count
			e[i] = unitRoundoff * l
		}
	}
	if !(means > cancelling*sum) {
		return sum
	}
	sum = 0
	for i, l := range b.Labels {
		if w, u := Weight(b.Weights, i), z[i]-logCount(l); w > 0 {
			var value float64
			value, b.Slopes[i] = poissonAt(u, e[i], l)
			sum += w * value
		}
	}
	return sum
}

func (f poisson) gaps(b Batch, duals []float64) (sum float64) {
	for i, l := range b.Labels {
		move, mean := duals[i]-b.Slopes[i], b.Seconds[i]
		if w := Weight(b.Weights, i); math.Abs(move) < mean && mean > unitRoundoff*l {
			sum += w * move * move / mean
		} else if w > 0 {
			sum += w * f.FenchelGap(b.Z[i], l, b.Slopes[i], duals[i])
		}
	}
	return sum
}

// divergence bounds q·log(q/p) − q + p for q = p + move. The move is a difference of values
// of about that size, so q may be below zero by their rounding. log gives log p, since p may have underflowed.
func divergence(p, move, size float64, log func() float64) float64 {
	switch q := p + move; {
	case move == 0:
		return 0
	case -p < move && move < 2*p: // χ² bounds it with no logarithm
		return move * move / p
	case q > 0:
		return max(0, q*(math.Log(q)-log())-move)
	case q >= -8*unitRoundoff*size:
		return p
	}
	return math.Inf(1)
}

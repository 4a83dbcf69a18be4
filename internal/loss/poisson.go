package loss

import (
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
	u := z - logCount(l)
	value, _, _ := poissonAt(u, math.Exp(u), l)
	return value
}

func (poisson) Slope(z, l float64) float64 {
	u := z - logCount(l)
	_, slope, _ := poissonAt(u, math.Exp(u), l)
	return slope
}

func (poisson) Curvature(z, _, _ float64) float64 { return math.Exp(z) }

// The conjugate's domain is dual ≥ −l.
func (poisson) FenchelGap(z, l, slope, dual float64) float64 {
	return divergence(math.Exp(z), dual-slope, l, func() float64 { return z })
}

// poissonAt takes e = exp(u).
func poissonAt(u, e, l float64) (value, slope, mean float64) {
	if l == 0 {
		return e, e, e
	}
	excess, rise := e-1-u, e-1
	if math.Abs(u) < 0.25 {
		s := u * u
		even := 1.0/2 + s*(1.0/24+s*(1.0/720+s*(1.0/40320+s*(1.0/3628800+s*(1.0/479001600)))))
		odd := 1.0/6 + s*(1.0/120+s*(1.0/5040+s*(1.0/362880+s*(1.0/39916800+s*(1.0/6227020800)))))
		excess = s * (even + u*odd)
		rise = excess + u
	}
	return l * excess, l * rise, l * e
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
func (poisson) expand(ops backend.Ops, b Batch) (sum float64) {
	for i, l := range b.Labels {
		b.Slopes[i] = b.Z[i] - logCount(l)
	}
	copy(b.Seconds, b.Slopes)
	ops.Exp(b.Seconds)
	for i, l := range b.Labels {
		var value, slope, mean float64
		w := Weight(b.Weights, i)
		if w > 0 {
			value, slope, mean = poissonAt(b.Slopes[i], b.Seconds[i], l)
		}
		// The curvature stays positive far below a count, where the mean underflows.
		sum, b.Slopes[i], b.Seconds[i] = sum+w*value, slope, max(mean, unitRoundoff*l)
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
	case math.Abs(move) < p: // χ² bounds it with no logarithm
		return move * move / p
	case q > 0:
		return max(0, q*(math.Log(q)-log())-move)
	case q >= -8*unitRoundoff*size:
		return p
	}
	return math.Inf(1)
}

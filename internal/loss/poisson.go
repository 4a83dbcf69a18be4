package loss

import (
	"cmp"
	"errors"
	"math"

	"github.com/dsa/dsa/internal/backend"
)

// poisson is exp(z) − lz − l + l·log l, half the deviance of a count l with mean exp(z).
// For l > 0 it is worked out as l·(exp(u) − 1 − u) with u = z − log l, where nothing large cancels.
type poisson struct{ quantities }

func (poisson) Name() string          { return "poisson" }
func (poisson) MaxCurvature() float64 { return math.Inf(1) }
func (poisson) Stochastic() Smooth    { return nil }
func (poisson) Traits() Traits        { return Traits{Counts: true, Asymptotic: true, ModelFormat: 2} }

func (poisson) InverseLink(z float64) float64 { return math.Exp(z) }

func (poisson) Deviance(mean, l float64) float64 {
	z := math.Log(mean)
	half, _ := poissonAt(z-logCount(l), meanAt(z, l), l)
	return 2 * half
}

func (poisson) Side(l float64, _ int) float64 {
	if l == 0 {
		return -1
	}
	return 0
}

func (poisson) Strata([]string) ([]string, func(float64) int) {
	return []string{"", "counts above 0"}, func(l float64) int { return int(math.Ceil(min(l, 1))) }
}

// ErrNoCounts is the error of a Poisson problem whose intercept would be −∞.
var ErrNoCounts = errors.New("every count is 0, so the intercept has no best value")

// Constant has the rate of all the counts over all the exposures.
func (poisson) Constant(t *Targets) (c Constant, err error) {
	// Exposures are taken over the greatest, so that their sum cannot overflow.
	top, low, least, most := 0.0, 0.0, 1.0, 1.0
	if t.Offsets != nil {
		top, low = -math.MaxFloat64, math.MaxFloat64
	}
	for i, offset := range t.Offsets {
		if Weight(t.Weights, i) > 0 {
			top, low = max(top, offset), min(low, offset)
		}
	}
	if top, err = t.Max(top); err != nil {
		return c, err
	}
	var counts, exposures float64
	for i, l := range t.Labels {
		w := Weight(t.Weights, i)
		switch counts += w * l; {
		case w == 0:
		case t.Offsets != nil:
			w *= backend.QuickExp(t.Offsets[i] - top)
		case top != 0: // another rank has offsets
			w *= backend.QuickExp(-top)
		}
		if exposures += w; l > most {
			most = l
		} else if l < least && l > 0 {
			least = l
		}
	}
	sums := []float64{counts, exposures}
	c.Magnitude, err = t.Max(max(top, -low) + max(math.Log(most), -math.Log(least)))
	if err = cmp.Or(err, t.Sum(sums)); err != nil {
		return c, err
	}
	if c.Intercepts, c.Curvature = []float64{0}, cmp.Or(sums[0]/t.TotalWeight, 1); t.Intercept {
		if sums[0] == 0 {
			return c, ErrNoCounts
		}
		c.Intercepts[0] = math.Log(sums[0]/sums[1]) - top
	}
	c.Objective, err = t.Losses(c.Intercepts)
	return c, err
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

// Expand passes over samples with no weight, whose means are free to overflow.
func (poisson) Expand(ops backend.Ops, b Batch) float64 {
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

// Gaps is finite for duals from −l up.
func (poisson) Gaps(b Batch, duals []float64) (sum float64) {
	for i, l := range b.Labels {
		move, mean := duals[i]-b.Slopes[i], b.Seconds[i]
		if w := Weight(b.Weights, i); math.Abs(move) < mean && mean > unitRoundoff*l {
			sum += w * move * move / mean
		} else if w > 0 {
			if l > 0 { // for 0 the mean stays the slope, so that a dual of 0 is exactly on the edge
				mean = math.Exp(b.Z[i])
			}
			sum += w * divergence(mean, move, l, func() float64 { return b.Z[i] })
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

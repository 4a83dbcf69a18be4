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
	var counts, squares float64
	for i, l := range t.Labels {
		if w := Weight(t.Weights, i); w > 0 {
			size := math.Abs(t.offset(i)) + math.Abs(logCount(l))
			counts, squares = counts+w*l, squares+w/t.TotalWeight*size*size
		}
	}
	sums := []float64{counts, squares, t.ownExposure(0)}
	if err = t.Sum(sums); err != nil {
		return c, err
	}
	rate := sums[0] / t.TotalWeight
	if c = (Constant{Intercepts: []float64{0}, Curvature: cmp.Or(rate, 1), Magnitude: math.Sqrt(sums[1])}); t.Intercept {
		if sums[0] == 0 {
			return c, ErrNoCounts
		}
		logExposure, err := t.logMeanExposure(sums[2])
		if err != nil {
			return c, err
		}
		c.Intercepts[0] = math.Log(rate) - logExposure
	}
	c.Objective, err = t.Losses(c.Intercepts)
	return c, err
}

func (t *Targets) offset(i int) float64 {
	if t.Offsets == nil {
		return 0
	}
	return t.Offsets[i]
}

// ownExposure is this rank's part of the weighted mean of exp(offset − shift).
func (t *Targets) ownExposure(shift float64) (sum float64) {
	for i := range t.Labels {
		if w := Weight(t.Weights, i); w > 0 {
			sum += w * backend.QuickExp(t.offset(i)-shift)
		}
	}
	return sum / t.TotalWeight
}

// logMeanExposure takes that mean with no shift. If it has overflowed or vanished, a shift is found by
// doubling and bisection: the usual one, the greatest offset, would give a sample away.
func (t *Targets) logMeanExposure(mean float64) (float64, error) {
	const least, most, firstReach = 1e-200, 1e200, 512
	shift, lo, hi := 0.0, math.Inf(-1), math.Inf(1)
	for reach := float64(firstReach); !(least <= mean && mean <= most); reach *= 2 {
		if mean < least {
			hi = shift
		} else {
			lo = shift
		}
		next := min(max(lo/2+hi/2, shift-reach), shift+reach)
		if !(lo < next && next < hi) {
			break
		}
		sum := []float64{t.ownExposure(next)}
		if err := t.Sum(sum); err != nil {
			return 0, err
		}
		shift, mean = next, sum[0]
	}
	return shift + math.Log(mean), nil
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

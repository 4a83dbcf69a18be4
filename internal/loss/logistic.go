package loss

import (
	"math"

	"github.com/dsa/dsa/internal/backend"
)

// logistic is log(1+exp(−lz)).
type logistic struct{}

func (logistic) Name() string          { return "logistic" }
func (logistic) Labels() Labels        { return Signs }
func (logistic) MaxCurvature() float64 { return 0.25 }
func (logistic) traits() Traits        { return Traits{LIBLINEAR: "LR"} }

// Value is split by sign, so that exp cannot overflow.
func (logistic) Value(z, l float64) float64 {
	return max(-l*z, 0) + math.Log1p(math.Exp(-math.Abs(z)))
}

// Slope has the sign of −l even when it is zero, which Swap relies on.
func (logistic) Slope(z, l float64) float64 { return -l / (1 + backend.QuickExp(l*z)) }

// Curvature stays positive far on the wrong side, where the slope rounds to ±1.
func (logistic) Curvature(_, _, slope float64) float64 {
	p := math.Abs(slope)
	if p >= 1 {
		return p * unitRoundoff
	}
	return p * (1 - p)
}

func (logistic) NearbyCurvature(_, _, slope float64) float64 {
	const growth = 2 // |slope| bounds the curvature, and may grow this much
	return growth * math.Abs(slope)
}

// The conjugate's domain is 0 ≤ −l·dual ≤ 1.
func (f logistic) FenchelGap(z, l, slope, dual float64) float64 {
	move, t := dual-slope, -l*dual
	switch {
	case move == 0:
		return 0
	case t < 0 || t > 1:
		return math.Inf(1)
	}
	// This is a Kullback–Leibler divergence, and χ² bounds it with no logarithm.
	if variance := math.Abs(slope) * (1 - math.Abs(slope)); math.Abs(move) < variance {
		return move * move / variance
	}
	return max(0, f.Value(z, l)-dual*z+xLogX(t)+xLogX(1-t))
}

func xLogX(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(x)
}

func (logistic) Link(mean float64) float64 {
	const margin = 1e-15 // keeps it finite where one class has all the weight
	return 2 * math.Atanh(min(max(mean, -1+margin), 1-margin))
}

func (logistic) slopes(ops backend.Ops, z, labels []float64, drawn []int) {
	drawn = drawn[:len(z)]
	for k, i := range drawn {
		z[k] *= labels[i]
	}
	ops.Sigmoid(backend.WholeVectors(z))
	for k, i := range drawn {
		z[k] *= -labels[i]
	}
}

func (f logistic) curvatures(dst, slopes []float64) {
	for k, slope := range slopes[:len(dst)] {
		dst[k] = f.Curvature(0, 0, slope)
	}
}

// fenchelGaps has the usual case of FenchelGap in line.
func (f logistic) fenchelGaps(z, labels, slopes, duals, weights []float64) (sum float64) {
	for k, slope := range slopes[:len(duals)] {
		p := math.Abs(slope)
		move, variance := duals[k]-slope, p*(1-p)
		if w := Weight(weights, k); math.Abs(move) < variance {
			sum += w * move * move / variance
		} else if w > 0 {
			sum += w * f.FenchelGap(z[k], labels[k], slope, duals[k])
		}
	}
	return sum
}

func (logistic) Swap(ops backend.Ops, s *backend.Swap) { ops.SwapLogistic(s) }

// evaluate lets a run of samples of one weight share a logarithm:
// Σ log(1+e_i) = log1p(Π(1+e_i) − 1).
func (logistic) evaluate(ops backend.Ops, slopes, z, labels, weights []float64) (sum float64) {
	const longestRun = 64 // each factor is at most 2, and each adds its rounding
	for k, v := range z {
		slopes[k] = -math.Abs(v)
	}
	ops.Exp(slopes)
	var product, wrong float64
	for k, e := range slopes {
		// Without a branch, since the sign of a margin is hard to predict.
		margin := labels[k] * z[k]
		negative := float64(int64(math.Float64bits(margin) >> 63))
		wrong -= negative * margin
		slopes[k] = -labels[k] * (negative + (1-negative)*e) / (1 + e)
		product += e + product*e
		if k%longestRun == longestRun-1 || k == len(z)-1 || weights != nil && weights[k] != weights[k+1] {
			sum += Weight(weights, k) * (wrong + math.Log1p(product))
			product, wrong = 0, 0
		}
	}
	return sum
}

package loss

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
)

// multinomial is log Σ_k exp(z_k) − z_l, for a sample with a score for each class. Its second
// derivatives are diag(p) − p·pᵀ, for which the probabilities p stand in a Batch.
type multinomial struct{ identityLink }

func (multinomial) Name() string          { return "multinomial" }
func (multinomial) MaxCurvature() float64 { return 0.5 }
func (multinomial) Stochastic() Smooth    { return nil }

func (multinomial) Traits() Traits {
	return Traits{Classifies: true, Probabilities: true, Asymptotic: true, ModelFormat: 2}
}

func (multinomial) Shape(classes int) (problems, scores int) { return 1, max(1, classes) }

func (multinomial) Encode(_ func() []float64, labels []float64, _ int) []float64 { return labels }

func (multinomial) Strata(classes []string) ([]string, func(float64) int) { return byClass(classes) }

func (multinomial) Side(label float64, k int) float64 {
	if k == int(label) {
		return 0
	}
	return -1
}

func (multinomial) Margin(z []float64, label float64, k int) float64 {
	if k == int(label) {
		return math.Inf(1)
	}
	return z[int(label)] - z[k]
}

func (multinomial) LogProbabilities(scores []float64, _ int) []float64 {
	return normalised(slices.Clone(scores))
}

// Constant has intercepts that sum to zero.
func (multinomial) Constant(t *Targets) (Constant, error) {
	totals, err := t.ClassWeights(t.Scores)
	classes := float64(t.Scores)
	c := Constant{Intercepts: make([]float64, t.Scores), Curvature: 1 / classes}
	for k, weight := range totals {
		logShare := -math.Log(classes)
		if t.Intercept {
			logShare = math.Log(weight / t.TotalWeight)
			c.Intercepts[k] = logShare
		}
		c.Objective -= weight * logShare
	}
	floats.AddConst(-floats.Sum(c.Intercepts)/classes, c.Intercepts)
	return c, err
}

func (multinomial) Expand(ops backend.Ops, b Batch) (sum float64) {
	width := len(b.Z) / len(b.Labels)
	for at := 0; at < len(b.Z); at += width {
		z, below := b.Z[at:][:width], b.Seconds[at:][:width]
		top := z[0]
		for _, v := range z {
			top = max(top, v)
		}
		for k, v := range z {
			below[k] = v - top
		}
	}
	copy(b.Slopes, b.Seconds)
	ops.Exp(b.Seconds)
	for i, l := range b.Labels {
		p, slopes, own := b.Seconds[i*width:][:width], b.Slopes[i*width:][:width], int(l)
		// The others are summed apart, so that a loss near 0 keeps its digits.
		e, others, behind := p[own], 0.0, -slopes[own]
		p[own] = 0
		for _, v := range p {
			others += v
		}
		scale := 1 / (e + others)
		for k, v := range p {
			p[k], slopes[k] = v*scale, v*scale
		}
		// The curvature stays positive far on the wrong side, as that of the logistic loss does.
		p[own], slopes[own] = max(e*scale, unitRoundoff), -others*scale
		sum += Weight(b.Weights, i) * (behind + math.Log1p(others+(e-1)))
	}
	return sum
}

// Gaps adds up Kullback–Leibler divergences. The conjugate's domain is the duals that are
// probabilities once 1 is added at the label, whose own dual is taken to make them sum to 0.
func (multinomial) Gaps(b Batch, duals []float64) (sum float64) {
	width := len(b.Z) / len(b.Labels)
	for i, l := range b.Labels {
		w := Weight(b.Weights, i)
		if w == 0 {
			continue
		}
		z, own := b.Z[i*width:][:width], int(l)
		logOf := func(k int) float64 { // from the label's, unless that has underflowed
			if p := b.Seconds[i*width+own]; p > unitRoundoff {
				return math.Log(p) + (z[k] - z[own])
			}
			return z[k] - floats.LogSumExp(z)
		}
		var gap, moved float64
		for k, p := range b.Slopes[i*width:][:width] {
			if k == own {
				continue
			}
			move := duals[i*width+k] - p
			if moved += move; math.Abs(move) < p {
				gap += move * move / p
			} else {
				gap += divergence(p, move, 0, func() float64 { return logOf(k) })
			}
		}
		p := b.Seconds[i*width+own]
		if p <= unitRoundoff {
			p = math.Exp(logOf(own))
		}
		sum += w * (gap + divergence(p, -moved, float64(width), func() float64 { return logOf(own) }))
	}
	return sum
}

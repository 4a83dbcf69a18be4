package duality

import (
	"math"
	"math/rand/v2"
	"testing"
)

// bracket is R(x) + R*(−g) + g·x by the definitions, for one coordinate.
func bracket(lambda, l1, x, g float64) float64 {
	conjugate := 0.0
	if excess := math.Abs(g) - l1*(1+1e-15); excess > 0 {
		conjugate = excess * excess / (2 * lambda)
	}
	return lambda/2*x*x + l1*math.Abs(x) + conjugate + g*x
}

func TestTheGapIsTheBracketAndCoversEveryGradientWithinTheError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for k := range 3000 {
		p := Penalty{Lambda: float64(k % 3), L1: float64((k + 1) % 3), Error: float64(k/3%2) * 0.1}
		for range 1 + rng.IntN(4) {
			p.X = append(p.X, float64(rng.IntN(2))*rng.NormFloat64())
			p.Gradient, p.Norms = append(p.Gradient, 2*rng.NormFloat64()), append(p.Norms, rng.Float64())
		}
		gap, scale := p.Gap()
		var worst float64
		for j, g := range p.Gradient {
			off := p.Error * p.Norms[j]
			worst += max(bracket(p.Lambda, p.L1, p.X[j], scale*(g-off)), bracket(p.Lambda, p.L1, p.X[j], scale*(g+off)))
		}
		if !(gap >= worst-1e-12) || p.Error == 0 && gap > worst+1e-12 || !(scale > 0 && scale <= 1) {
			t.Fatalf("%+v: the gap is %v at scale %v, and the bracket may be %v", p, gap, scale, worst)
		}
	}
}

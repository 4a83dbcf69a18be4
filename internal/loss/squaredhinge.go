package loss

import "math"

// squaredHinge is max(0, 1−lz)².
type squaredHinge struct{}

func (squaredHinge) Name() string          { return "squared-hinge" }
func (squaredHinge) Labels() Labels        { return Signs }
func (squaredHinge) MaxCurvature() float64 { return 2 }
func (squaredHinge) traits() Traits        { return Traits{LIBLINEAR: "L2LOSS_SVC"} }

func (squaredHinge) Value(z, l float64) float64 {
	short := max(0, 1-l*z)
	return short * short
}

func (squaredHinge) Slope(z, l float64) float64 { return -2 * l * max(0, 1-l*z) }

func (f squaredHinge) Curvature(_, _, slope float64) float64 {
	if slope == 0 {
		return 0
	}
	return f.MaxCurvature()
}

// NearbyCurvature fades beyond the margin, since a sample near it may come back.
func (f squaredHinge) NearbyCurvature(z, l, _ float64) float64 {
	beyond := 1 + 2*max(0, l*z-1)
	return f.MaxCurvature() / (beyond * beyond * beyond * beyond)
}

// The conjugate's domain is l·dual ≤ 0.
func (squaredHinge) FenchelGap(z, l, slope, dual float64) float64 {
	move, t := dual-slope, -l*dual
	switch {
	case move == 0:
		return 0
	case t < 0:
		return math.Inf(1)
	}
	return move*move/4 + t*max(0, l*z-1)
}

package loss

import (
	"math"

	"github.com/dsa/dsa/internal/backend"
)

// scalar is the part of a Family that any Loss gives.
type scalar struct{ f Loss }

// declared is a Loss with traits beyond those that its labels imply.
type declared interface{ traits() Traits }

func (s scalar) Name() string          { return s.f.Name() }
func (s scalar) MaxCurvature() float64 { return s.f.MaxCurvature() }
func (s scalar) Stochastic() Smooth    { return s.f }

func (s scalar) Traits() (t Traits) {
	if f, ok := s.f.(declared); ok {
		t = f.traits()
	}
	_, likelihood := s.f.(Likelihood)
	t.Classifies, t.Probabilities, t.Asymptotic, t.ModelFormat = s.f.Labels() == Signs, likelihood, likelihood, max(1, t.ModelFormat)
	return t
}

func (s scalar) Expand(ops backend.Ops, b Batch) float64 {
	sum := Evaluate(s.f, ops, b.Slopes, b.Z, b.Labels, b.Weights)
	Curvatures(s.f, b.Seconds, b.Z, b.Labels, b.Slopes)
	return sum
}

func (s scalar) Gaps(b Batch, duals []float64) float64 {
	return FenchelGaps(s.f, b.Z, b.Labels, b.Slopes, duals, b.Weights)
}

// regression is the Family of a Loss whose labels are Numbers.
type regression struct {
	scalar
	quantities
	identityLink
}

func (regression) Side(float64, int) float64 { return 0 }

func (regression) Strata([]string) ([]string, func(float64) int) {
	return []string{""}, func(float64) int { return 0 }
}

func (r regression) Constant(t *Targets) (Constant, error) {
	b, err := t.mean()
	if !t.Intercept {
		b = 0
	} else if err == nil && !r.Traits().Quadratic {
		b, err = r.bestIntercept(t, b)
	}
	if err != nil {
		return Constant{}, err
	}
	objective, err := t.total(func(l float64) float64 { return r.f.Value(b, l) })
	return Constant{Intercepts: []float64{b}, Objective: objective, Curvature: r.MaxCurvature()}, err
}

// bestIntercept finds where the slopes sum to zero, from b. Its steps double until they pass
// that point, and it then bisects.
func (r regression) bestIntercept(t *Targets, b float64) (float64, error) {
	lo, hi := math.Inf(-1), math.Inf(1)
	for reach := 1.0; ; reach *= 2 {
		slope, err := t.total(func(l float64) float64 { return r.f.Slope(b, l) })
		if slope > 0 {
			hi = b
		} else {
			lo = b
		}
		next := lo/2 + hi/2
		if math.IsInf(next, 0) {
			next = b - reach*slope/(r.MaxCurvature()*t.TotalWeight)
		}
		if err != nil || slope == 0 || !(lo < next && next < hi) {
			return b, err
		}
		b = next
	}
}

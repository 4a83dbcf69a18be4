// Package loss holds the losses of linear models, as functions of the
// prediction z and the label l.
package loss

import (
	"math"
	"slices"

	"github.com/dsa/dsa/internal/suggest"
)

// Kind names a loss.
type Kind int

// The losses, in the order of Names.
const (
	Logistic Kind = iota
	Squared
	SquaredHinge
)

// Names lists the losses as users write them.
func Names() []string { return []string{"logistic", "squared", "squared-hinge"} }

// Parse returns the loss of that name. The empty name is Logistic.
func Parse(name string) (Kind, error) {
	if name == "" {
		return Logistic, nil
	}
	return Kind(slices.Index(Names(), name)), suggest.OneOf("loss", name, Names())
}

func (k Kind) String() string { return Names()[k] }

// Classifies reports whether labels must be ±1.
func (k Kind) Classifies() bool { return k != Squared }

// Value is the loss.
func (k Kind) Value(z, l float64) float64 {
	switch k {
	case Logistic: // split by sign, so that exp cannot overflow
		return max(-l*z, 0) + math.Log1p(math.Exp(-math.Abs(z)))
	case Squared:
		return (z - l) * (z - l) / 2
	}
	short := max(0, 1-l*z)
	return short * short
}

// Slope is the derivative in z. That of Logistic has the sign of −l even when
// it is zero; the kernel reads labels back from its table that way.
func (k Kind) Slope(z, l float64) float64 {
	switch k {
	case Logistic:
		return -l / (1 + math.Exp(l*z))
	case Squared:
		return z - l
	}
	return -2 * l * max(0, 1-l*z)
}

// Curvature is the second derivative at the point with that slope.
func (k Kind) Curvature(slope float64) float64 {
	switch {
	case k == Logistic:
		return math.Abs(slope) * (1 - math.Abs(slope))
	case k == SquaredHinge && slope == 0:
		return 0
	}
	return k.MaxCurvature()
}

// MaxCurvature bounds the second derivative everywhere.
func (k Kind) MaxCurvature() float64 { return [...]float64{0.25, 1, 2}[k] }

// Conjugate is sup_z slope·z − Value(z, l), which is +Inf for a slope that the
// loss never has.
func (k Kind) Conjugate(slope, l float64) float64 {
	t := -l * slope
	switch {
	case k == Squared:
		return slope*slope/2 + slope*l
	case t < 0, k == Logistic && t > 1:
		return math.Inf(1)
	case k == SquaredHinge:
		return t*t/4 - t
	case t == 0 || t == 1:
		return 0
	}
	return t*math.Log(t) + (1-t)*math.Log1p(-t)
}

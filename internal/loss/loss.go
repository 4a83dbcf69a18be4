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
		return -l / (1 + exp(l*z))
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

// Excess bounds from above Value(z, l) + Value*(dual, l) − dual·z, a sample's
// part of a duality gap, where slope is Slope(z, l) and Value* is the conjugate.
// It is 0 if dual is slope, and +Inf if the loss never has that slope.
func (k Kind) Excess(z, l, slope, dual float64) float64 {
	move, t := dual-slope, -l*dual
	switch {
	case move == 0:
		return 0
	case k == Squared:
		return move * move / 2
	case t < 0, k == Logistic && t > 1:
		return math.Inf(1)
	case k == SquaredHinge:
		return move*move/4 + t*max(0, l*z-1)
	}
	// This is a Kullback–Leibler divergence, and χ² bounds it with no logarithm.
	if h := k.Curvature(slope); math.Abs(move) < h {
		return move * move / h
	}
	return max(0, k.Value(z, l)-dual*z+xLogX(t)+xLogX(1-t))
}

func xLogX(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x * math.Log(x)
}

// Package loss holds the losses of linear models, a type and a file each. A loss is
// a function of the prediction z and the label l. It is convex and smooth in z, and
// never negative. docs/architecture.md says how to add one.
package loss

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/suggest"
)

// All lists the losses that the paper's step takes. The first is the default.
func All() []Loss {
	return []Loss{
		logistic{},
		squared{},
		squaredHinge{},
	}
}

// Smooth is what the paper's step needs of a loss.
type Smooth interface {
	// Name is how users, models and checkpoints write it.
	Name() string
	Labels() Labels
	// MaxCurvature bounds the second derivative everywhere.
	MaxCurvature() float64
	Value(z, l float64) float64
	// Slope is the derivative in z.
	Slope(z, l float64) float64
}

// Loss adds what Newton steps and a duality gap need. Wherever a method takes a
// slope, that is Slope(z, l), which its callers have in hand.
type Loss interface {
	Smooth
	// Curvature is the second derivative in z.
	Curvature(z, l, slope float64) float64
	// FenchelGap is the convex conjugate Value* in the form that does not cancel. It
	// bounds Value(z, l) + Value*(dual, l) − dual·z from above. It is 0 if dual is
	// slope, and +Inf outside the conjugate's domain.
	FenchelGap(z, l, slope, dual float64) float64
}

// Varying is a Loss whose curvature is mostly far below its bound, so that it pays
// to draw samples by the curvature that they have.
type Varying interface {
	// NearbyCurvature estimates the most that it will be over the next passes.
	NearbyCurvature(z, l, slope float64) float64
}

// Likelihood is a Loss that is −log P(l | z). It is never zero, so separable classes
// have no optimum without a penalty.
type Likelihood interface {
	// Link is the z at which the labels have that mean.
	Link(mean float64) float64
}

// Labels says which labels a loss takes.
type Labels int

// The kinds of labels.
const (
	Numbers Labels = iota // any that are finite: regression
	Signs                 // −1 and +1: a classifier
)

const unitRoundoff = 0x1p-53

// CheckLabels reports the first label that f does not take.
func CheckLabels(f Smooth, labels []float64) error {
	signs := f.Labels() == Signs
	for i, l := range labels {
		if l*0 != 0 {
			return fmt.Errorf("label %d is %v", i, l)
		}
		if signs && l*l != 1 {
			return fmt.Errorf("label %d is %v, but the %s loss takes −1 and +1", i, l, f.Name())
		}
	}
	return nil
}

// Names lists the losses as users write them.
func Names() []string { return namesOf(All()) }

type named interface{ Name() string }

func namesOf[F named](list []F) (names []string) {
	for _, f := range list {
		names = append(names, f.Name())
	}
	return names
}

// Default is the loss that the empty name stands for.
func Default() Loss { return All()[0] }

// Parse returns the loss of that name.
func Parse(name string) (Loss, error) {
	f, err := find(All(), name)
	if err != nil && slices.Contains(FamilyNames(), name) {
		err = fmt.Errorf("the %s loss is for train and linear.Fit; the paper's step takes %s", name, strings.Join(Names(), ", "))
	}
	return f, err
}

func find[F named](list []F, name string) (f F, err error) {
	for _, f := range list {
		if name == "" || f.Name() == name {
			return f, nil
		}
	}
	return f, suggest.OneOf("loss", name, namesOf(list))
}

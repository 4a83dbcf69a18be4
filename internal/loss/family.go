package loss

import (
	"math"

	"github.com/dsa/dsa/internal/backend"
)

// families is the losses of a fit: those of the paper's step, the first of which is the default, and more.
var families = append(familiesOf(All()),
	multinomial{},
	poisson{},
)

// Family is all that a fit and its model need of a loss. [FamilyOf] makes one of any Loss.
type Family interface {
	// Name is how users, models and checkpoints write it.
	Name() string
	Traits() Traits
	Labelling
	Fitting
	Predicting
}

// Traits are the fixed facts about a Family.
type Traits struct {
	Classifies    bool // labels stand for classes
	Counts        bool // labels are never negative, and samples may have offsets
	Probabilities bool // the loss is −log P(class)
	Quadratic     bool // the curvature is the same everywhere
	// Asymptotic means that on a score's Side the loss only approaches its infimum, so that
	// separable samples leave no optimum without a penalty.
	Asymptotic bool

	ModelFormat int    // the first format of model files that has it
	LIBLINEAR   string // how the names of its solvers there end; empty if there are none
}

// Labelling turns labels into problems. Classes are given by their numbers, from 0.
type Labelling interface {
	// Shape is how many problems so many classes make, and how many scores a sample has in each.
	Shape(classes int) (problems, scores int)
	// Encode returns the labels of the problem that scores the class positive. It may use room.
	Encode(room func() []float64, labels []float64, positive int) []float64
	// Strata divides samples into groups that folds should share evenly. A group has a name if a
	// fit needs some of its samples.
	Strata(classes []string) (names []string, of func(label float64) int)
}

// Fitting is a loss as a function of the scores, for encoded labels.
type Fitting interface {
	// MaxCurvature bounds the second derivative everywhere, and may be +Inf.
	MaxCurvature() float64
	// Expand sets the derivatives, and returns the weighted sum of the losses.
	Expand(ops backend.Ops, b Batch) float64
	// Gaps is the weighted sum of the Fenchel gaps of a batch that has been expanded.
	Gaps(b Batch, duals []float64) float64
	// Constant finds the best model with no weights.
	Constant(t *Targets) (Constant, error)
	// Side is the sign of the way in which score k of a sample can go for ever with its loss
	// still falling, or 0. The score's slope never has that sign.
	Side(label float64, k int) float64
	// Margin is how far score k, among a sample's scores z, is on the right side. It is 0 for regression.
	Margin(z []float64, label float64, k int) float64
	// Stochastic is the loss for DSA's steps. It is nil if they must take a quadratic model
	// instead, because no step size is safe or a sample's scores are tied together.
	Stochastic() Smooth
}

// Predicting reads a model's scores.
type Predicting interface {
	// InverseLink is the prediction for a score. A classifier's is the score itself.
	InverseLink(z float64) float64
	// LogProbabilities returns one for each class from a sample's scores, or nil if the loss has none.
	LogProbabilities(scores []float64, classes int) []float64
	// Deviance is that of a prediction, or NaN if the loss reports none.
	Deviance(prediction, label float64) float64
}

// Batch is some samples. Z, Slopes and Seconds have a value for each score, a sample's side by side.
type Batch struct {
	Z, Labels       []float64
	Weights         []float64 // nil for all 1
	Slopes, Seconds []float64 // the derivatives in Z, without the weights
}

// Targets is one rank's side of a problem, without the features.
type Targets struct {
	Labels           []float64
	Weights, Offsets []float64 // nil for all 1, and for none
	TotalWeight      float64   // over all ranks
	Scores           int       // of a sample
	Intercept        bool
	// Sum is over all ranks. There is no maximum, which would be one sample's own value.
	Sum func(v []float64) error
	// Losses adds them up over all ranks, for a model of intercepts alone.
	Losses func(intercepts []float64) (float64, error)
}

// total adds up a weighted function of the labels, over all ranks.
func (t *Targets) total(term func(label float64) float64) (float64, error) {
	var own float64
	for i, l := range t.Labels {
		own += Weight(t.Weights, i) * term(l)
	}
	all := []float64{own}
	err := t.Sum(all)
	return all[0], err
}

// mean corrects a first estimate by the mean difference from it, which makes that of equal labels exact.
func (t *Targets) mean() (float64, error) {
	rough, err := t.total(func(l float64) float64 { return l / t.TotalWeight })
	if err != nil {
		return 0, err
	}
	rest, err := t.total(func(l float64) float64 { return l - rough })
	return rough + rest/t.TotalWeight, err
}

// ClassWeights is the weight of each class, over all ranks.
func (t *Targets) ClassWeights(classes int) ([]float64, error) {
	totals := make([]float64, classes)
	for i, k := range t.Labels {
		totals[int(k)] += Weight(t.Weights, i)
	}
	return totals, t.Sum(totals)
}

// Constant is the best model with no weights, and what it tells of a problem.
type Constant struct {
	Intercepts []float64
	Objective  float64
	Curvature  float64 // stands for that of a score, where the size of a step must be guessed
	Magnitude  float64 // the root mean square of what the loss itself adds to a score, for the rounding of that
}

// FamilyOf returns the Family of a loss with one score and bounded curvature.
func FamilyOf(f Loss) Family {
	if f.Labels() == Signs {
		return Binary{scalar: scalar{f}}
	}
	return regression{scalar: scalar{f}}
}

func familiesOf(losses []Loss) (list []Family) {
	for _, f := range losses {
		list = append(list, FamilyOf(f))
	}
	return list
}

// Families lists them. The caller must not change the list.
func Families() []Family { return families }

// FamilyNames lists them as users write them.
func FamilyNames() []string { return namesOf(families) }

// ParseFamily returns the one of that name. It allocates nothing unless it fails.
func ParseFamily(name string) (Family, error) { return find(families, name) }

// TraitsOf returns those of the family of that name, or none if it is unknown.
func TraitsOf(name string) Traits {
	if f, err := ParseFamily(name); err == nil {
		return f.Traits()
	}
	return Traits{}
}

// quantities is the usual answers of a Family whose labels are numbers.
type quantities struct{}

func (quantities) Shape(int) (problems, scores int)                             { return 1, 1 }
func (quantities) Encode(_ func() []float64, labels []float64, _ int) []float64 { return labels }
func (quantities) Margin([]float64, float64, int) float64                       { return 0 }
func (quantities) LogProbabilities([]float64, int) []float64                    { return nil }

// identityLink is the usual answers of a Family that predicts its scores.
type identityLink struct{}

func (identityLink) InverseLink(z float64) float64 { return z }
func (identityLink) Deviance(_, _ float64) float64 { return math.NaN() }

package loss

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Binary is the Family of a Loss whose labels are Signs. It fits more than two classes each
// against the rest.
type Binary struct {
	scalar
	identityLink
}

// Shape implements Family.
func (Binary) Shape(classes int) (problems, scores int) {
	if classes == 2 {
		return 1, 1
	}
	return max(1, classes), 1
}

// Encode implements Family.
func (Binary) Encode(room func() []float64, labels []float64, positive int) []float64 {
	return Against(room(), labels, positive)
}

// Against sets signs to +1 where the class is positive, and to −1 elsewhere, and returns it. The two may be one slice.
func Against(signs, classes []float64, positive int) []float64 {
	for i, class := range classes {
		sign := -1
		if int(class) == positive {
			sign = 1
		}
		signs[i] = float64(sign)
	}
	return signs
}

// Strata implements Family.
func (Binary) Strata(classes []string) ([]string, func(float64) int) { return byClass(classes) }

func byClass(classes []string) (names []string, of func(label float64) int) {
	for _, class := range classes {
		names = append(names, fmt.Sprintf("class %.40q", class))
	}
	return names, func(label float64) int { return int(label) }
}

// Side implements Family.
func (Binary) Side(label float64, _ int) float64 { return label }

// Margin implements Family.
func (Binary) Margin(z []float64, label float64, _ int) float64 { return label * z[0] }

// Constant implements Family.
func (b Binary) Constant(t *Targets) (Constant, error) {
	sum, err := t.total(func(l float64) float64 { return l })
	return b.ConstantFor(t, sum/t.TotalWeight), err
}

// ConstantFor is Constant for signs with that mean. It does not read the labels.
func (b Binary) ConstantFor(t *Targets, mean float64) Constant {
	z := mean
	if likelihood, ok := b.f.(Likelihood); ok {
		z = likelihood.Link(mean)
	}
	if !t.Intercept {
		z = 0
	}
	objective := t.TotalWeight * ((1+mean)*b.f.Value(z, 1) + (1-mean)*b.f.Value(z, -1)) / 2
	return Constant{Intercepts: []float64{z}, Objective: objective, Curvature: b.MaxCurvature()}
}

// LogProbabilities scales those against the rest to sum to 1.
func (b Binary) LogProbabilities(scores []float64, classes int) []float64 {
	if _, ok := b.f.(Likelihood); !ok {
		return nil
	}
	if classes == 2 {
		return []float64{-b.f.Value(scores[0], -1), -b.f.Value(scores[0], 1)}
	}
	logs := slices.Clone(scores)
	for k, z := range logs {
		logs[k] = -b.f.Value(z, 1)
	}
	return normalised(logs)
}

// normalised shifts logarithms, in place, so that their exponentials sum to 1.
func normalised(logs []float64) []float64 {
	floats.AddConst(-floats.Max(logs), logs) // or huge scores would round the sum's logarithm away
	floats.AddConst(-floats.LogSumExp(logs), logs)
	return logs
}

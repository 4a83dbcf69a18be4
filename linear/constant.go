package linear

import (
	"cmp"
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
)

// constant is the best model with no weights, and what it tells of a problem.
type constant struct {
	levels    []float64 // its intercepts
	baseline  float64   // and its objective
	stiffness float64   // stands for a score's curvature, where the size of a step must be guessed
	inner     float64   // bounds what the loss itself adds to a score, for the rounding of that
}

// constantModel reads the labels and not the samples.
func (p *prepared) constantModel(of *problem) (constant, error) {
	switch {
	case p.joint():
		return p.constantClasses(of.labels)
	case loss.TakesCounts(of.loss):
		return p.constantRate(of)
	}
	f, _ := of.loss.(loss.Loss)
	b, objective, err := p.constantMean(f, of.labels)
	return constant{levels: []float64{b}, baseline: objective, stiffness: f.MaxCurvature()}, err
}

// classWeights is the weight of each class, over all ranks.
func (p *prepared) classWeights(class []float64, classes int) ([]float64, error) {
	totals := make([]float64, classes)
	for i, k := range class {
		totals[int(k)] += loss.Weight(p.weights, i)
	}
	return totals, p.group.Sum(totals)
}

func (p *prepared) constantClasses(class []float64) (constant, error) {
	totals, err := p.classWeights(class, p.width)
	m := constant{levels: make([]float64, p.width), stiffness: 1 / float64(p.width)}
	for k, weight := range totals {
		if m.levels[k] = -math.Log(float64(p.width)); p.intercept {
			m.levels[k] = math.Log(weight / p.allWeight)
		}
		m.baseline -= weight * m.levels[k]
	}
	if p.centreScores(m.levels); !p.intercept {
		clear(m.levels)
	}
	return m, err
}

// constantMean is the intercept that predicts the mean label, and its objective.
func (p *prepared) constantMean(f loss.Loss, targets []float64) (b, objective float64, err error) {
	// Differences from one label make the mean of equal labels exact.
	pivot, err := exchange.Max(p.group, targets[0])
	sum := func(term func(l float64) float64) float64 {
		var total float64
		for i, l := range targets {
			total += loss.Weight(p.weights, i) * term(l)
		}
		all := []float64{total}
		err = cmp.Or(err, p.group.Sum(all))
		return all[0]
	}
	mean := pivot + sum(func(l float64) float64 { return l - pivot })/p.allWeight
	if loss.Classifies(f) {
		b, objective = p.constantClassifier(f, mean)
		return b, objective, err
	}
	b = mean * boolean(p.intercept)
	objective = sum(func(l float64) float64 { return f.Value(b, l) })
	return b, objective, err
}

// constantClassifier is constantMean for labels of ±1 with that mean.
func (p *prepared) constantClassifier(f loss.Loss, mean float64) (b, objective float64) {
	b = mean
	if likelihood, ok := f.(loss.Likelihood); ok {
		b = likelihood.Link(mean)
	}
	b *= boolean(p.intercept)
	return b, p.allWeight * ((1+mean)*f.Value(b, 1) + (1-mean)*f.Value(b, -1)) / 2
}

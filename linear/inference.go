package linear

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/tabular"
)

// StandardErrors is a kind of them.
type StandardErrors string

// The kinds.
const (
	// ModelErrors take the model to be true: they are those of R's glm and lm.
	ModelErrors StandardErrors = loss.ModelErrors
	// RobustErrors are the sandwich estimate HC0, clustered if the data set has Groups.
	// For G groups its variances take the factor G/(G−1).
	RobustErrors StandardErrors = loss.RobustErrors
)

// Inference says how sure a model's weights are. A file keeps it only while the estimates are the model's weights.
type Inference struct {
	StandardErrors StandardErrors
	// Groups is the number of those that the errors are clustered by, or 0.
	Groups int
	// DegreesOfFreedom are those of t: one less than the groups, or else the residual ones of the squared loss.
	// With 0 the statistic is z.
	DegreesOfFreedom int
	// Coefficients go by row, each with its intercept first. They leave out the references, whose
	// weights are 0: the first level of a category, and the first class of the multinomial loss.
	Coefficients []Coefficient
	// Covariance has a row for each coefficient, with an entry for each in the same order. Where classes are each fitted
	// against the rest, a row has only those of its own class. An entry is NaN if either has no standard error.
	Covariance [][]float64
	// RowsUsed and RowsLeftOut count those of the file. One is left out if it has a missing cell, no weight, or totals.
	RowsUsed, RowsLeftOut int
	// ClassCounts is the rows used that have each of the model's Labels.
	ClassCounts []int
	// LogLikelihood is that of R's logLik. It is NaN for a perfect fit, one that stopped short, and classes against the rest.
	LogLikelihood float64
	// Warnings say why errors are missing, or should be doubted.
	Warnings []string
}

// Coefficient is a weight or an intercept, with Wald's test and interval. All that follows its Estimate is NaN if it
// is aliased, or if a warning says why.
type Coefficient struct {
	Row, Index int    // in Model.Weights; the index of an intercept is −1
	Class      string // empty if the model has one row
	Feature    string // "(intercept)" for that
	// Aliased means that the feature depends on earlier ones, and was left out. Its weight is 0.
	Aliased       bool
	Estimate      float64
	StandardError float64
	Statistic     float64 // z or t
	P             float64 // two-sided
	Low, High     float64 // of the 95% interval
}

// estimate is a weight, or for −1 the intercept. It is NaN if the model has no such place.
func (m *Model) estimate(row, index int) float64 {
	switch {
	case row < 0 || row >= len(m.Weights) || index < -1 || index >= len(m.Weights[row]):
		return math.NaN()
	case index < 0:
		return m.Intercepts[row]
	}
	return m.Weights[row][index]
}

// complete works out the rest of each coefficient from its place in the model and its standard error.
func (in *Inference) complete(m *Model) {
	const upper = 0.975
	quantile, lowerTail := distuv.UnitNormal.Quantile(upper), distuv.UnitNormal.CDF
	if in.DegreesOfFreedom > 0 {
		t := distuv.StudentsT{Sigma: 1, Nu: float64(in.DegreesOfFreedom)}
		quantile, lowerTail = t.Quantile(upper), t.CDF
	}
	names := tabular.FeatureNames(&m.Schema)
	for k := range in.Coefficients {
		c := &in.Coefficients[k]
		if c.Feature = "(intercept)"; c.Index >= 0 {
			c.Feature = names(c.Index)
		}
		if len(m.Weights) > 1 {
			c.Class = m.Labels[c.Row]
		}
		c.Estimate = m.estimate(c.Row, c.Index)
		c.Statistic, c.P = c.Estimate/c.StandardError, math.NaN()
		if !math.IsNaN(c.Statistic) {
			c.P = 2 * lowerTail(-math.Abs(c.Statistic))
		}
		c.Low, c.High = c.Estimate-quantile*c.StandardError, c.Estimate+quantile*c.StandardError
	}
}

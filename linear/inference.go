package linear

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/tabular"
)

// StandardErrors is a kind of them.
type StandardErrors string

// The kinds. Neither has a small-sample factor, beyond the degrees of freedom of least squares.
const (
	// ModelErrors take the model to be true: they are those of R's glm and lm.
	ModelErrors StandardErrors = loss.ModelErrors
	// RobustErrors are the sandwich estimate HC0, clustered if the data set has Groups.
	RobustErrors StandardErrors = loss.RobustErrors
)

// Inference says how sure a model's weights are. A file keeps it only while the estimates are the model's weights.
type Inference struct {
	StandardErrors StandardErrors
	// Groups is the number of those that the errors are clustered by, or 0.
	Groups int
	// DegreesOfFreedom are those of t, for the squared loss. With 0 the statistic is z.
	DegreesOfFreedom int
	// Coefficients go by row, each with its intercept first. They leave out the references, whose
	// weights are 0: the first level of a category, and the first class of the multinomial loss.
	Coefficients []Coefficient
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

// inferenceFile is the JSON form, which has only what the rest of the model does not imply.
type inferenceFile struct {
	StandardErrors   StandardErrors    `json:"standard_errors"`
	Groups           int               `json:"groups,omitempty"`
	DegreesOfFreedom int               `json:"degrees_of_freedom,omitempty"`
	Warnings         []string          `json:"warnings,omitempty"`
	Coefficients     []coefficientFile `json:"coefficients"`
}

type coefficientFile struct {
	Row           int      `json:"row"`
	Index         int      `json:"index"`
	StandardError *float64 `json:"standard_error"`
	Aliased       bool     `json:"aliased,omitempty"`
}

// inferenceFile takes a valid model.
func (m *Model) inferenceFile() *inferenceFile {
	in := m.Inference
	if in == nil || slices.ContainsFunc(in.Coefficients, func(c Coefficient) bool { return c.Estimate != m.estimate(c.Row, c.Index) }) {
		return nil
	}
	f := &inferenceFile{in.StandardErrors, in.Groups, in.DegreesOfFreedom, in.Warnings, make([]coefficientFile, len(in.Coefficients))}
	for k, c := range in.Coefficients {
		if f.Coefficients[k] = (coefficientFile{c.Row, c.Index, nil, c.Aliased}); !math.IsNaN(c.StandardError) {
			f.Coefficients[k].StandardError = &c.StandardError
		}
	}
	return f
}

// of returns the Inference of a valid model, or nil if there is no f.
func (f *inferenceFile) of(m *Model) (*Inference, error) {
	if f == nil {
		return nil, nil
	}
	if f.StandardErrors != ModelErrors && f.StandardErrors != RobustErrors || f.Groups < 0 || f.DegreesOfFreedom < 0 {
		return nil, fmt.Errorf("%w: it has standard errors of the kind %q, with %d groups and %d degrees of freedom", ErrModel, f.StandardErrors, f.Groups, f.DegreesOfFreedom)
	}
	in := &Inference{f.StandardErrors, f.Groups, f.DegreesOfFreedom, make([]Coefficient, len(f.Coefficients)), f.Warnings}
	for k, c := range f.Coefficients {
		in.Coefficients[k] = Coefficient{Row: c.Row, Index: c.Index, Aliased: c.Aliased, StandardError: math.NaN()}
		if c.StandardError != nil {
			in.Coefficients[k].StandardError = *c.StandardError
		}
		if math.IsNaN(m.estimate(c.Row, c.Index)) || in.Coefficients[k].StandardError < 0 {
			return nil, fmt.Errorf("%w: coefficient %d is none of its weights, or has a negative standard error", ErrModel, k+1)
		}
	}
	in.complete(m)
	return in, nil
}

package linear

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/linear/internal/num"
)

// inferenceFile is the JSON form, which has only what the rest of the model does not imply.
type inferenceFile struct {
	StandardErrors   StandardErrors    `json:"standard_errors"`
	Groups           int               `json:"groups,omitempty"`
	DegreesOfFreedom int               `json:"degrees_of_freedom,omitempty"`
	Warnings         []string          `json:"warnings,omitempty"`
	Coefficients     []coefficientFile `json:"coefficients"`
	RowsUsed         int               `json:"rows_used,omitempty"`
	RowsLeftOut      int               `json:"rows_left_out"`
	ClassCounts      []int             `json:"class_counts,omitempty"`
	LogLikelihood    *float64          `json:"log_likelihood"`
	Covariance       []figures         `json:"covariance,omitempty"`
}

type coefficientFile struct {
	Row           int      `json:"row"`
	Index         int      `json:"index"`
	StandardError *float64 `json:"standard_error"`
	Aliased       bool     `json:"aliased,omitempty"`
}

// figures are numbers, of which any that is NaN is written as null.
type figures []float64

func (f figures) MarshalJSON() ([]byte, error) {
	given := make([]*float64, len(f))
	for k := range f {
		given[k] = orNull(&f[k])
	}
	return json.Marshal(given)
}

func (f *figures) UnmarshalJSON(text []byte) error {
	var given []*float64
	err := json.Unmarshal(text, &given)
	*f = make(figures, len(given))
	for k, v := range given {
		(*f)[k] = orNaN(v)
	}
	return err
}

func orNull(v *float64) *float64 {
	if num.NotFinite(*v) {
		return nil
	}
	return v
}

func orNaN(v *float64) float64 {
	if v == nil {
		return math.NaN()
	}
	return *v
}

// inferenceFile takes a valid model.
func (m *Model) inferenceFile() *inferenceFile {
	in := m.Inference
	if in == nil || slices.ContainsFunc(in.Coefficients, func(c Coefficient) bool { return c.Estimate != m.estimate(c.Row, c.Index) }) {
		return nil
	}
	f := &inferenceFile{
		in.StandardErrors, in.Groups, in.DegreesOfFreedom, in.Warnings, make([]coefficientFile, len(in.Coefficients)),
		in.RowsUsed, in.RowsLeftOut, in.ClassCounts, orNull(&in.LogLikelihood), nil,
	}
	for k, c := range in.Coefficients {
		f.Coefficients[k] = coefficientFile{c.Row, c.Index, orNull(&c.StandardError), c.Aliased}
	}
	for _, row := range in.Covariance {
		f.Covariance = append(f.Covariance, row)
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
	in := &Inference{
		f.StandardErrors, f.Groups, f.DegreesOfFreedom, make([]Coefficient, len(f.Coefficients)), nil,
		f.RowsUsed, f.RowsLeftOut, f.ClassCounts, orNaN(f.LogLikelihood), f.Warnings,
	}
	problems, _ := m.family().Shape(len(m.Labels))
	for _, row := range f.Covariance {
		if len(f.Covariance) != len(f.Coefficients) || problems*len(row) != len(f.Coefficients) {
			return nil, fmt.Errorf("%w: its covariance matrix is not of its %d coefficients", ErrModel, len(f.Coefficients))
		}
		in.Covariance = append(in.Covariance, row)
	}
	if f.ClassCounts != nil && len(f.ClassCounts) != len(m.Labels) {
		return nil, fmt.Errorf("%w: it has %d counts for %d classes", ErrModel, len(f.ClassCounts), len(m.Labels))
	}
	for k, c := range f.Coefficients {
		in.Coefficients[k] = Coefficient{Row: c.Row, Index: c.Index, Aliased: c.Aliased, StandardError: orNaN(c.StandardError)}
		if math.IsNaN(m.estimate(c.Row, c.Index)) || in.Coefficients[k].StandardError < 0 {
			return nil, fmt.Errorf("%w: coefficient %d is none of its weights, or has a negative standard error", ErrModel, k+1)
		}
	}
	in.complete(m)
	return in, nil
}

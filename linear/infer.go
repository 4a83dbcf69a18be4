package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/inference"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/step"
)

// infer gives the model its Inference, and returns the status as conclude does.
func (f *job) infer(ctx context.Context) (status kernel.Status, err error) {
	c, in := contrastsOf(&f.model.Schema, !f.NoIntercept), &Inference{StandardErrors: f.StandardErrors}
	s := inference.Settings{Omitted: c.omitted, Robust: f.StandardErrors == RobustErrors, Interrupted: func() error { return f.interrupted(ctx) }}
	if s.Robust && f.groups != nil {
		if s.Groups, err = f.numberGroups(); err != nil {
			return "", err
		}
	}
	if !s.Robust && f.groups != nil {
		in.Warnings = append(in.Warnings, "these standard errors take all samples as independent, whatever their group; robust ones are clustered by the groups")
	}
	for row := range f.results {
		r, err := f.inferRow(row, c.coefficients(f.model, row, f.data.Width), s)
		if interruption, interrupted := errors.AsType[interruptError](err); interrupted {
			return kernel.Interrupted, interruption.error
		} else if err != nil {
			return "", err
		}
		f.model.setCoefficients(row, f.data.Width, r.Estimates)
		f.tabulate(in, &c, row, &r)
	}
	in.complete(f.model)
	f.model.Inference = in
	return f.outcome()
}

// inferRow leaves x as it is if the optimum is not found. A fit that the user has cut short gets no more passes.
func (f *job) inferRow(row int, x []float64, s inference.Settings) (inference.Result, error) {
	fitted := &f.results[row]
	gap := fitted.RelativeGap()
	if fitted.Stop == step.Separable || f.MaxPasses > 0 && fitted.Stop == 0 && !(gap <= f.Tol) {
		return inference.Result{Estimates: x}, nil
	}
	r, err := inference.Run(f.data, f.problem(row), slices.Clone(x), s, &fitted.Spent)
	if f.meter.Charge(&fitted.Spent, f.network.Nodes()); r.Errors == nil {
		return inference.Result{Estimates: x}, err
	}
	if fitted.Objective, fitted.Gap = r.Objective, r.Gap; gap <= f.Tol {
		fitted.Gap = min(r.Gap, gap*r.Objective)
	}
	return r, err
}

// tabulate adds the coefficients of one problem, and its warnings.
func (f *job) tabulate(in *Inference, c *contrasts, row int, r *inference.Result) {
	warn := func(text string) {
		if len(f.results) > 1 {
			text = fmt.Sprintf("for %s against the rest, %s", f.class(row), text)
		}
		in.Warnings = append(in.Warnings, text)
	}
	reason, sound := f.reasonForNone(c, row, r)
	if reason != "" {
		warn(reason)
	}
	// Below about so many, clustered intervals cover clearly less than they claim.
	const enoughGroups = 30
	if in.Groups = max(in.Groups, r.Groups); row == 0 && sound && r.Groups > 0 && r.Groups < enoughGroups {
		in.Warnings = append(in.Warnings, fmt.Sprintf("with only %d groups, clustered standard errors tend to be too small", r.Groups))
	}
	if sound && r.Overdispersion > 0 && f.StandardErrors == ModelErrors {
		warn(fmt.Sprintf("the counts are overdispersed: they vary %.3g times as much as the model allows, so these standard errors are too small; use robust ones", r.Overdispersion))
	}
	if f.loss.Traits().Quadratic {
		in.DegreesOfFreedom = r.Freedom
	}
	columns := len(c.omitted)
	first := row + f.data.Width - len(r.Estimates)/columns
	for at := range r.Estimates {
		j := at % columns
		own := Coefficient{Row: first + at/columns, Index: j - 1, Aliased: r.Aliased != nil && r.Aliased[j], StandardError: math.NaN()}
		if sound && !own.Aliased && (r.Diverging == nil || !r.Diverging[j]) && !num.NotFinite(r.Errors[at]) {
			own.StandardError = r.Errors[at]
		}
		if !c.omitted[j] {
			in.Coefficients = append(in.Coefficients, own)
		}
	}
}

// reasonForNone says why some coefficients have no standard error, if any lack one, and whether the others' are sound.
func (f *job) reasonForNone(c *contrasts, row int, r *inference.Result) (reason string, sound bool) {
	const none = ", so there are no standard errors or intervals"
	switch {
	case f.results[row].Stop == step.Separable:
		return "separation: the features tell the classes apart perfectly, so there are no finite estimates, and no standard errors or intervals", false
	case r.Errors == nil:
		return "the fit did not reach the optimum" + none, false
	case r.Freedom == 0 && (f.loss.Traits().Quadratic || f.StandardErrors == RobustErrors):
		return "there are no more samples than coefficients" + none, false
	case r.Groups == 1:
		return "all samples are in one group" + none, false
	case r.Diverging == nil:
		return "", true
	}
	name, names, onlyMissing := tabular.FeatureNames(&f.model.Schema), []string(nil), !r.Diverging[0]
	for j, diverges := range r.Diverging[1:] {
		if diverges {
			names, onlyMissing = append(names, strconv.Quote(name(j))), onlyMissing && c.missing[1+j]
		}
	}
	reason = "separation: some samples are predicted perfectly, so there is no finite estimate for " + cmp.Or(suggest.Some(names), "the intercept")
	if onlyMissing { // R leaves out the samples with a missing cell, and so in effect has this fit
		return reason + "; the other coefficients are those of the remaining samples", true
	}
	return reason + ", and no standard errors or intervals; merge rare levels, or leave out those columns", false
}

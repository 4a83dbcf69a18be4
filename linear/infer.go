package linear

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/inference"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/step"
)

// prepareInference refuses, before the fit, what would keep it from having any standard errors that were asked for.
func (f *job) prepareInference() (err error) {
	if f.StandardErrors == "" {
		return nil
	}
	if most := f.data.HessianColumns(); f.data.Cols > most {
		return fmt.Errorf("%w: standard errors need a Hessian of all %d weights, and one can have at most %d; leave out columns, or fit without them", kernel.ErrProblem, f.data.Cols, most)
	}
	if f.contrasts, err = contrastsOf(&f.model.Schema, !f.NoIntercept, f.ReferenceLevels); err != nil {
		return err
	}
	size := float64(f.data.Length())
	bytes := inference.Bytes(size) + covarianceBytes*float64(len(f.results))*size*size
	return exchange.Agree(f.meter, mem.Check(fmt.Sprintf("the standard errors of %d weights", len(f.results)*f.data.Cols), bytes))
}

// covarianceBytes is what an entry takes, in the model and then in the text of its file.
const covarianceBytes = 8 + 2*24

// infer gives the model its Inference, and returns the status as conclude does.
func (f *job) infer(ctx context.Context) (status kernel.Status, err error) {
	c, in := &f.contrasts, &Inference{StandardErrors: f.StandardErrors, LogLikelihood: math.NaN()}
	s := inference.Settings{Omitted: c.omitted, Robust: f.StandardErrors == RobustErrors, Interrupted: func() error { return f.interrupted(ctx) }}
	terms, err := f.countRows(in)
	if err != nil {
		return "", err
	}
	if s.Robust && f.groups != nil {
		if s.Groups, err = f.numberGroups(); err != nil {
			return "", err
		}
	}
	for row := range f.results {
		r, err := f.inferRow(row, c.coefficients(f.model, row, f.data.Width), s)
		if interruption, interrupted := errors.AsType[interruptError](err); interrupted {
			return kernel.Interrupted, interruption.error
		} else if err != nil {
			return "", err
		}
		f.model.setCoefficients(row, f.data.Width, r.Estimates)
		if f.tabulate(in, row, &r); len(f.results) == 1 && r.Covariance != nil && !r.Perfect {
			in.LogLikelihood = f.loss.Traits().LogLikelihood(r.Objective, terms, float64(in.RowsUsed))
		}
	}
	in.complete(f.model)
	f.model.Inference, f.model.Schema.Contrasts = in, true
	return f.outcome()
}

// countRows also returns the sum of the terms that the log-likelihood has beside the losses.
func (f *job) countRows(in *Inference) (terms float64, err error) {
	const used, leftOut, ofTerms, ofClasses = 0, 1, 2, 3
	traits, sums := f.loss.Traits(), make([]float64, ofClasses+len(f.model.Labels))
	for i, label := range f.targets {
		if w := loss.Weight(f.data.Weights, i); w > 0 {
			if sums[used], sums[ofTerms] = sums[used]+1, sums[ofTerms]+traits.LikelihoodTerm(label, w); traits.Classifies {
				sums[ofClasses+int(label)]++
			}
		}
	}
	sums[leftOut] = float64(f.leftOut+len(f.targets)) - sums[used]
	err = f.meter.Sum(sums)
	in.RowsUsed, in.RowsLeftOut = int(sums[used]), int(sums[leftOut])
	for _, rows := range sums[ofClasses:] {
		in.ClassCounts = append(in.ClassCounts, int(rows))
	}
	return sums[ofTerms], err
}

// inferRow leaves x as it is if the optimum is not found. A fit that the user has cut short gets no more passes.
func (f *job) inferRow(row int, x []float64, s inference.Settings) (inference.Result, error) {
	fitted := &f.results[row]
	gap := fitted.RelativeGap()
	if fitted.Stop == step.Separable || f.MaxPasses > 0 && fitted.Spent.Passes >= float64(f.MaxPasses) && !(gap <= f.Tol) {
		return inference.Result{Estimates: x}, nil
	}
	r, err := inference.Run(f.data, f.problem(row), slices.Clone(x), s, &fitted.Spent)
	if f.meter.Charge(&fitted.Spent, f.network.Nodes()); r.Covariance == nil {
		if err == nil { // the fit may have proved its objective, but the estimates are not known
			fitted.Gap, fitted.Stop = math.Inf(1), step.Stalled
		}
		return inference.Result{Estimates: x}, err
	}
	if fitted.Objective, fitted.Gap = r.Objective, r.Gap; gap <= f.Tol {
		fitted.Gap = min(r.Gap, gap*r.Objective)
	}
	return r, err
}

// tabulate adds the coefficients of one problem, and its warnings.
func (f *job) tabulate(in *Inference, row int, r *inference.Result) {
	columns := len(f.contrasts.omitted)
	first := row + f.data.Width - len(r.Estimates)/columns
	none := f.reasonForNone(row, r)
	var places, sound []int // of the coefficients that are listed, and of those that have an error, or −1
	for start := 0; start < len(r.Estimates); start += columns {
		for _, j := range f.contrasts.order {
			if f.contrasts.omitted[j] {
				continue
			}
			at := start + j
			own := Coefficient{Row: first + start/columns, Index: j - 1, Aliased: isSet(r.Aliased, j), StandardError: math.NaN()}
			places, sound = append(places, at), append(sound, -1)
			if none == "" && !own.Aliased && !isSet(r.Diverging, at) && !isSet(r.Unsupported, at) && !num.NotFinite(r.Covariance.At(at, at)) {
				own.StandardError, sound[len(sound)-1] = math.Sqrt(max(0, r.Covariance.At(at, at))), at
			}
			in.Coefficients = append(in.Coefficients, own)
		}
	}
	for _, i := range sound {
		covariances := slices.Repeat([]float64{math.NaN()}, len(sound))
		for k, j := range sound {
			if min(i, j) >= 0 {
				covariances[k] = r.Covariance.At(i, j)
			}
		}
		in.Covariance = append(in.Covariance, covariances)
	}
	switch in.Groups = max(in.Groups, r.Groups); {
	case in.Groups > 0:
		in.DegreesOfFreedom = in.Groups - 1
	case f.loss.Traits().Quadratic:
		in.DegreesOfFreedom = r.Freedom
	}
	warnings := []string{none}
	if none == "" {
		warnings = f.doubts(r, places, first)
	}
	for _, text := range warnings {
		if len(f.results) > 1 {
			text = fmt.Sprintf("for %s against the rest, %s", f.class(row), text)
		}
		in.Warnings = append(in.Warnings, text)
	}
}

func isSet(flags []bool, at int) bool { return flags != nil && flags[at] }

// reasonForNone says why no coefficient has a standard error, and is otherwise empty.
func (f *job) reasonForNone(row int, r *inference.Result) string {
	const none = ", so there are no standard errors or intervals"
	switch {
	case f.results[row].Stop == step.Separable:
		return "separation: the features tell the classes apart perfectly, so there are no finite estimates, and no standard errors or intervals"
	case r.Covariance == nil:
		return "the fit did not reach the optimum" + none
	case r.Freedom == 0 && (f.loss.Traits().Quadratic || f.StandardErrors == RobustErrors):
		return "there are no more samples than coefficients" + none
	case r.Perfect:
		return "the fit is perfect, up to rounding" + none
	case r.Groups > 0 && r.Groups <= r.Estimated:
		return fmt.Sprintf("clustered errors need more groups than estimates, and here those are %d and %d", r.Groups, r.Estimated) + none
	}
	return ""
}

// doubts says which coefficients lack a standard error, and why. It takes the places of those that are listed, and the model's row for the first.
func (f *job) doubts(r *inference.Result, places []int, first int) (texts []string) {
	columns, feature := len(f.contrasts.omitted), tabular.FeatureNames(&f.model.Schema)
	var diverging, unsupported []string
	for _, at := range places {
		name := "the intercept"
		if j := at % columns; j > 0 {
			name = strconv.Quote(feature(j - 1))
		}
		if len(r.Estimates) > columns {
			name += " for " + strconv.Quote(f.model.Labels[first+at/columns])
		}
		if isSet(r.Diverging, at) {
			diverging = append(diverging, name)
		} else if isSet(r.Unsupported, at) {
			unsupported = append(unsupported, name)
		}
	}
	if diverging != nil {
		texts = append(texts, fmt.Sprintf("separation: some samples are predicted perfectly, so there is no finite estimate for %s; any others are those of the remaining samples", suggest.Some(diverging)))
	}
	if unit := "row"; unsupported != nil {
		if r.Groups > 0 {
			unit = "group"
		}
		texts = append(texts, fmt.Sprintf("a robust error comes from how %ss differ, and there is none for %s: it would rest on one %[1]s, or on several that do not differ", unit, suggest.Some(unsupported)))
	}
	if r.Overdispersion > 0 && f.StandardErrors == ModelErrors {
		texts = append(texts, fmt.Sprintf("the counts are overdispersed: they vary %.3g times as much as the model allows, so these standard errors are too small; use robust ones", r.Overdispersion))
	}
	return texts
}

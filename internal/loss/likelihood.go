package loss

import (
	"errors"
	"fmt"
	"math"
)

// The kinds of standard errors.
const (
	ModelErrors  = "model"
	RobustErrors = "robust"
)

// CheckStandardErrors says why a fit cannot have those of a kind, which is empty for none.
func CheckStandardErrors(kind string, f Family, penalised bool) error {
	switch t := f.Traits(); {
	case kind == "":
	case kind != ModelErrors && kind != RobustErrors:
		return fmt.Errorf("standard errors are %s or %s, not %q", ModelErrors, RobustErrors, kind)
	case !t.Probabilities && !t.Counts && !t.Quadratic:
		return fmt.Errorf("standard errors rest on a likelihood, and the %s loss is not one", f.Name())
	case penalised:
		return errors.New("standard errors need a fit with no penalty, since a penalty biases the estimates towards 0 and their intervals would miss the truth; leave out lambda and l1")
	}
	return nil
}

// CheckModelErrors refuses those of the model where they would be too small: it takes rows to be independent, and a
// weight to count rows.
func CheckModelErrors(kind string, grouped, classesWeighed bool) error {
	switch {
	case kind != ModelErrors:
	case grouped:
		return errors.New("standard errors of the kind model take all rows as independent, whatever their group; ask for robust ones, which are clustered by the groups")
	case classesWeighed:
		return errors.New("standard errors of the kind model take a weight of 2 for two rows, which a class's weight is not; ask for robust ones")
	}
	return nil
}

// LikelihoodTerm is what a sample adds to the log-likelihood beside its loss, whatever the model. Its weight is above 0.
func (t Traits) LikelihoodTerm(label, weight float64) float64 {
	switch {
	case t.Quadratic:
		return math.Log(weight) / 2
	case t.Counts:
		logFactorial, _ := math.Lgamma(label + 1)
		return weight * (label*logCount(label) - label - logFactorial)
	}
	return 0
}

// LogLikelihood takes the sums of the losses and of those terms. For least squares it is at the best variance, as in R.
func (t Traits) LogLikelihood(losses, terms, samples float64) float64 {
	if t.Quadratic {
		return terms - samples/2*(1+math.Log(2*math.Pi*2*losses/samples))
	}
	return terms - losses
}

// Ratio is what the exponential of a weight is called, or empty if that means nothing.
func (t Traits) Ratio() string {
	switch {
	case t.Probabilities:
		return "odds ratio"
	case t.Counts:
		return "rate ratio"
	}
	return ""
}

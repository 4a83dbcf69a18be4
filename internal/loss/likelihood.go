package loss

import (
	"errors"
	"fmt"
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

package kernel_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

func withHuber(p kernel.Linear) kernel.Linear {
	p.Custom, p.Labels = huber(0.5), randomVector(1, len(p.Labels), -3, 3)
	return p
}

func TestACustomLossMatchesTheReference(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		o := kernel.Options{Backend: backend, Threads: 2}
		matchReference(t, withHuber(randomProblem(1, 7, 3)), weightsOf(t, "er:0.5", 7), o)
		// These prefetch, by columns and by blocks.
		matchReference(t, withHuber(randomProblem(2, 70, 260)), weightsOf(t, "regular:4", 70), o)
		matchReference(t, withHuber(randomProblem(3, 290, 113)), weightsOf(t, "regular:4", 290), o)
	})
}

func TestACustomLossEqualsTheBuiltInOneOnEveryPath(t *testing.T) {
	p, w := randomProblem(1, 6, 5), weightsOf(t, "cycle", 6)
	p.Loss, p.Weights = kernel.Squared, randomVector(1, len(p.Labels), 0, 2)
	for _, p := range []kernel.Linear{p, asSparse(p)} {
		own := p
		own.Loss, own.Custom = "", huber(math.Inf(1))
		for _, o := range everyPath() {
			o.Alpha = 0
			got, want := steps(t, solverOf(t, own, w, o), 20), steps(t, solverOf(t, p, w, o), 20)
			near(t, fmt.Sprintf("%+v", o), flat(got), flat(want), 0)
			x := want.X().Row(0)
			near(t, "objective", []float64{testenv.Must(got.Objective(x))(t)}, []float64{testenv.Must(want.Objective(x))(t)}, 0)
		}
	}
}

// The Poisson loss has no bound on its curvature, and is negative at its minimum.
func TestALossWithNoBoundOnItsCurvature(t *testing.T) {
	p := kernel.Linear{
		Samples: kernel.Samples{Dense: layout.Slab{Rows: 4, Cols: 1, Stride: 1, Data: []float64{1, 1, 1, 1}}}, Labels: []float64{2, 9, 0, 13},
		Custom: &kernel.CustomLoss{
			Value: func(z, l float64) float64 { return math.Exp(z) - l*z },
			Slope: func(z, l float64) float64 { return math.Exp(z) - l },
		},
	}
	w, optimum := weightsOf(t, "line", 2), []float64{math.Log(6)}
	for _, o := range []kernel.Options{{Alpha: 0.01}, {Alpha: 0.01, LocalSteps: 3}} {
		s := solverOf(t, p, w, o)
		testenv.Must(s.Run(t.Context(), 2000, kernel.Observer{}))(t)
		near(t, "x", s.X().Row(1), optimum, 1e-12)
		testenv.OK(t, s.SetLambda(1))
		_, theory := s.Theory(t.Context())
		if s.SafeAlpha() != 0 || !errors.Is(s.SetAlpha(0), kernel.ErrOption) || !errors.Is(s.SetImportance(nil), kernel.ErrOption) || !errors.Is(theory, kernel.ErrProblem) {
			t.Errorf("a step of %g is called safe, or something else relies on a bound", s.SafeAlpha())
		}
	}
	// With a bound, and a step above the safe one, a negative objective is no divergence.
	p.Custom.MaxCurvature = 100
	testenv.Must(solverOf(t, p, w, kernel.Options{Alpha: 0.01, Start: optimum}).Run(t.Context(), 200, kernel.Observer{}))(t)
}

func TestABadCustomLossIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*kernel.Linear){
		"both the squared loss":                         func(p *kernel.Linear) { p.Loss = kernel.Squared },
		"needs Value and Slope":                         func(p *kernel.Linear) { p.Custom.Value = nil },
		"give CustomLoss.MaxCurvature or Options.Alpha": func(p *kernel.Linear) { p.Custom.MaxCurvature = 0 },
		"MaxCurvature must be finite":                   func(p *kernel.Linear) { p.Custom.MaxCurvature = math.Inf(1) },
		"label 1 is NaN":                                func(p *kernel.Linear) { p.Labels[1] = math.NaN() },
	} {
		p := withHuber(randomProblem(1, 2, 2))
		spoil(&p)
		if _, err := kernel.New(p, weightsOf(t, "line", 2), kernel.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestACheckpointKnowsItsCustomLoss(t *testing.T) {
	p, w := withHuber(randomProblem(1, 2, 2)), weightsOf(t, "line", 2)
	file := saved(t, steps(t, solverOf(t, p, w, kernel.Options{}), 3))
	testenv.OK(t, solverOf(t, p, w, kernel.Options{}).Restore(bytes.NewReader(file)))
	p.Custom = huber(2)
	if err := solverOf(t, p, w, kernel.Options{}).Restore(bytes.NewReader(file)); !errors.Is(err, checkpoint.ErrMismatch) || !strings.Contains(err.Error(), "huber 2") {
		t.Errorf("got %v", err)
	}
}

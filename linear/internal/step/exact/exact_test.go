package exact_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/step/exact"
)

func finish(t *testing.T, p *fittest.Problem) (o *objective.Objective, stop step.Stop) {
	o = p.Start(t)
	s := exact.New(o)
	for k := 0; k < 60 && stop == 0 && !o.Within(fittest.Status.Tol); k++ {
		stop = testenv.Must(s.Take(t.Context(), fittest.Status, nil))(t).Stop
	}
	return o, stop
}

func TestExactStepsAloneProveAMinimumWithOrWithoutARidge(t *testing.T) {
	for _, lambda := range []float64{0, 1} {
		fittest.Each(t, lambda, 0, func(t *testing.T, p *fittest.Problem) {
			o, stop := finish(t, p)
			if p.WantConsistent(t, o); stop != 0 || !o.Within(fittest.Status.Tol) {
				t.Fatalf("it stops for reason %d, with the gap %g", stop, o.ProvedGap())
			}
			for range 50 {
				near := p.Random(1e-3)
				if floats.Add(near, o.Model); p.Value(near) < o.Lower {
					t.Fatalf("the minimum is said to be over %v, but %v is nearby", o.Lower, p.Value(near))
				}
			}
		})
	}
}

func TestSeparableClassesHaveAMinimumOnlyUnderAHinge(t *testing.T) {
	for name, want := range map[string]step.Stop{"logistic": step.Separable, "multinomial": step.Separable, "squared-hinge": 0} {
		o, stop := finish(t, fittest.New(t, fittest.Spec{Loss: name, Count: 12, Features: 15}))
		if stop != want || o.Within(fittest.Status.Tol) != (want == 0) || o.Value > 1e-6 {
			t.Errorf("%s: it stops for reason %d at %g", name, stop, o.Value)
		}
	}
}

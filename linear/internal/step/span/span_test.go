package span_test

import (
	"math"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/step/span"
	"github.com/dsa/dsa/linear/internal/work"
)

func take(t *testing.T, s *span.Step, o *objective.Objective, vector []float64, kind work.Kind) {
	testenv.Must(s.Take(t.Context(), fittest.Status, []step.Direction{{Vector: vector, Kind: kind}}))(t)
	testenv.OK(t, o.Check(fittest.Status.Tol))
}

func gradient(o *objective.Objective) []float64 {
	g := make([]float64, o.Data.Length())
	o.SmoothGradient(g, 0, o.Data.Cols)
	return g
}

func TestNoDirectionRaisesTheObjectiveAndGradientsReachItsMinimum(t *testing.T) {
	fittest.Each(t, 1, 0, func(t *testing.T, p *fittest.Problem) {
		o := p.Start(t)
		s := span.New(o)
		for k := 0; k < 60 && o.ProvedGap() >= 1e-9*o.Value; k++ {
			before, direction := o.Value, gradient(o)
			switch k {
			case 1:
				direction = p.Random(1e6)
			case 2:
				direction[0] = math.NaN()
			}
			take(t, s, o, direction, work.Gradient)
			if p.WantConsistent(t, o); o.Value > before*(1+1e-12) {
				t.Fatalf("step %d goes from %v to %v", k, before, o.Value)
			}
		}
		if !(o.ProvedGap() < 1e-9*o.Value) {
			t.Errorf("the gap is still %g", o.ProvedGap())
		}
	})
}

// More than 32 directions are summed another way.
func TestAsManyGradientsAsSamplesSolveWideLeastSquares(t *testing.T) {
	const count = 40
	o := fittest.New(t, fittest.Spec{Loss: "squared", Count: count, Features: count + 1, Lambda: 1e-3}).Start(t)
	s := span.New(o)
	for range count + 2 {
		take(t, s, o, gradient(o), work.Span)
	}
	if !(o.ProvedGap() < 1e-6*o.Value) || s.Recent() < count {
		t.Errorf("the gap is %g of %g, with %d directions", o.ProvedGap(), o.Value, s.Recent())
	}
}

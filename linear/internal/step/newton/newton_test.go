package newton_test

import (
	"cmp"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/step/newton"
	"github.com/dsa/dsa/linear/internal/work"
)

func propose(t *testing.T, s *newton.Step) step.Direction {
	return testenv.Must(s.Take(t.Context(), fittest.Status, nil))(t).Proposed[0]
}

func TestNewtonsDirectionSolvesLeastSquaresAndItsHessianIsBuiltOnce(t *testing.T) {
	p := fittest.New(t, fittest.Spec{Loss: "squared", Count: 100, Features: 6, Lambda: 2, Shift: 5, Weighted: true})
	o := p.Start(t)
	s := newton.New(o, false)
	direction := propose(t, s)
	testenv.OK(t, cmp.Or(o.SetModel(floats.SubTo(o.Scratch, o.X, direction.Vector), false), o.Check(1e-12)))
	if propose(t, s); direction.Kind != work.Newton || !o.Within(1e-12) || o.Spent.Hessians != 1 {
		t.Errorf("%+v leaves the gap %g, after %+v", direction, o.ProvedGap(), o.Spent)
	}
}

func TestTheDirectionSuitsTheShapeAndPointsUphill(t *testing.T) {
	for name, c := range map[string]struct {
		fittest.Spec
		noHessians bool
		kind       work.Kind
		diagonal   bool
	}{
		"narrow":       {fittest.Spec{Loss: "multinomial", Count: 100, Features: 5}, false, work.Newton, false},
		"no Hessians":  {fittest.Spec{Loss: "poisson", Count: 100, Features: 5}, true, work.Gradient, true},
		"few samples":  {fittest.Spec{Loss: "logistic", Count: 20, Features: design.MaxHessian + 1}, false, work.Span, false},
		"class blocks": {fittest.Spec{Loss: "multinomial", Count: 20, Features: design.MaxHessian/3 + 1}, false, work.Gradient, false},
	} {
		c.Lambda = 1
		o := fittest.New(t, c.Spec).Start(t)
		if name == "class blocks" {
			o.Spent.Passes = 1e4 // which makes them overdue
		}
		got := propose(t, newton.New(o, c.noHessians))
		if slope := floats.Dot(got.Vector[:o.Data.Cols], o.Gradient); got.Kind != c.kind || got.Diagonal != c.diagonal || !(slope > 0) {
			t.Errorf("%s: kind %d, diagonal %t, slope %g", name, got.Kind, got.Diagonal, slope)
		}
	}
}

package step_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/step"
)

func TestALineSearchTakesAGoodStepWholeAndCutsALongOneToWolfe(t *testing.T) {
	fittest.Each(t, 0, 0, func(t *testing.T, p *fittest.Problem) {
		for _, size := range []float64{1e-4, 1, 1e3} {
			d, o := p.Design, p.Start(t)
			direction := make([]float64, d.Length())
			floats.ScaleTo(direction[:d.Cols], -size, o.Gradient)
			products := d.Slab(1, d.ScoreCount())
			copy(products.Data, p.Scores(d.ToUser(make([]float64, d.Length()), direction)))
			var last step.Trial
			line := step.Line{At: o, Products: &products, Step: []float64{1}, Try: func(t float64) (step.Trial, error) {
				gradient, err := o.Try(&products, []float64{t})
				last = step.Trial{T: t, Value: o.Total.Loss, Slope: gradient[0]}
				return last, err
			}}
			start := testenv.Must(line.Try(0))(t)
			length := testenv.Must(line.Search(start))(t)
			if whole := size < 1; length.T != last.T || whole != (last.T == 1) || !(last.Value < start.Value+1e-4*last.T*start.Slope) || !whole && last.Slope < 0.9*start.Slope {
				t.Errorf("a step of size %g goes from %+v to %+v, and returns %+v", size, start, last, length)
			}
		}
	})
}

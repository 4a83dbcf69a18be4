package treenewton

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
)

func TestAPackedProductIsTheDenseOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 12; n++ {
		dense, v := mat.NewSymDense(n, nil), make([]float64, n)
		var h packed
		for i := range n {
			for j := i; j < n; j++ {
				dense.SetSym(i, j, rng.NormFloat64())
				h = append(h, dense.At(i, j))
			}
			v[i] = rng.NormFloat64()
		}
		var want mat.VecDense
		if want.MulVec(dense, mat.NewVecDense(n, v)); !floats.EqualApprox(h.times(v), want.RawVector().Data, 1e-13) {
			t.Errorf("%d rows give %v, want %v", n, h.times(v), want.RawVector().Data)
		}
	}
}

func TestAModelIsRightToSecondOrder(t *testing.T) {
	fittest.Each(t, 1, 0, func(t *testing.T, p *fittest.Problem) {
		o, from := p.Start(t), p.Random(0.2)
		own := testenv.Must(newLocal(o, from))(t)
		start, x := own.model.clone(), floats.ScaleTo(make([]float64, len(o.X)), 1, o.X)
		const length = 1e-4
		for j := range own.size {
			x[j] += length * math.Sin(float64(j+1))
		}
		got := start.at(x[:own.size], own.hessian)
		want := testenv.Must(newLocal(o, p.Design.ToUser(from, x)))(t).model
		along := floats.Dot(floats.SubTo(make([]float64, own.size), want.gradient, start.gradient), floats.SubTo(make([]float64, own.size), got.point, start.point))
		change := floats.Distance(start.gradient, want.gradient, 2)
		if off := floats.Distance(got.gradient, want.gradient, 2); !(off < 10*length*change && math.Abs(got.disagreement-along) < 0.01*along) {
			t.Errorf("the gradient changes by %g and the model is off by %g; the disagreement is %v, want %v", change, off, got.disagreement, along)
		}
	})
}

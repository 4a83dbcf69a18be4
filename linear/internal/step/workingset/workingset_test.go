package workingset

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/num"
)

func TestAFewStepsReachASparseOptimum(t *testing.T) {
	fittest.Each(t, 0, 8, func(t *testing.T, p *fittest.Problem) {
		o := p.Start(t)
		s := New(o)
		for k := 0; k < 12 && o.ProvedGap() > fittest.Status.Tol*o.Value; k++ {
			testenv.Must(s.Take(t.Context(), fittest.Status, nil))(t)
			testenv.OK(t, o.Check(fittest.Status.Tol))
		}
		p.WantConsistent(t, o)
		if nonzero := floats.Count(num.NotZero, o.X[:o.Data.Cols]); o.ProvedGap() > fittest.Status.Tol*o.Value || nonzero == 0 || nonzero == o.Data.Cols {
			t.Errorf("the gap is %g at %v", o.ProvedGap(), o.X)
		}
	})
}

func TestAcceleratedGradientsGoWhereTheHessianDoes(t *testing.T) {
	fittest.Each(t, 0.5, 3, func(t *testing.T, p *fittest.Problem) {
		o := p.Start(t)
		s := New(o)
		s.direction, s.columns = make([]float64, len(o.X)), num.UpTo(o.Data.Cols)
		got := make([]float64, len(o.X))
		testenv.OK(t, cmp.Or(s.solve(1e-9), s.wide.solve(t.Context(), fittest.Status, got, s.columns, &s.hessian)))
		want := s.direction[:o.Data.Cols]
		if floats.Distance(got[:len(want)], want, 2) > 0.3*floats.Norm(want, 2) {
			t.Errorf("%v, want about %v", got, want)
		}
	})
}

func TestTheBestLevelMinimisesThePenalty(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for k := range 500 {
		ridge, weights := float64(k%3), make([]float64, 2+k%5)
		for c := range weights {
			weights[c] = float64(min(1, rng.IntN(4))) * (1 + rng.NormFloat64())
		}
		penalty := func(v float64) (sum float64) {
			for _, w := range weights {
				sum += ridge/2*(w-v)*(w-v) + math.Abs(w-v)
			}
			return sum
		}
		if v := bestLevel(slices.Clone(weights), ridge, 1); penalty(v) > min(penalty(v-1e-3), penalty(v+1e-3))+1e-12 {
			t.Fatalf("%v is not best for %v with ridge %v", v, weights, ridge)
		}
	}
}

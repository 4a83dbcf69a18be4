package objective

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// interceptSystem is the Hessian in the intercepts of joint classes.
type interceptSystem struct {
	design.OuterSum
	factor symmetric.Cholesky
}

// solve sets shifts to Newton's step in them.
func (s *interceptSystem) solve(d *design.Design, at *Derivatives, shifts []float64) error {
	n := d.Width
	s.Arena = d.Arena
	s.Resize(n + 1) // for the sums of the slopes
	err := s.Sum(d, d.Samples, (d.InBlockCost(n)+rows.Overhead*float64(n))*float64(d.Count), func(p *rows.Piece) {
		b, slopes := design.NewBlock(p, n, s.Stride), make([]float64, n)
		for lo := p.Lo; lo < p.Hi; lo += rows.Chunk { // one long sum of like slopes would drift
			clear(slopes)
			for i := lo; i < min(lo+rows.Chunk, p.Hi); i++ {
				design.RankOne(b.Next(), at.Curvatures[i*n:][:n])
				floats.AddScaled(slopes, loss.Weight(d.Weights, i), at.Slopes[i*n:][:n])
			}
			for k, v := range slopes {
				p.Sums[k*s.Stride+n] += v
			}
		}
		b.Flush()
	})
	diagonal := make([]float64, n)
	for k := range n {
		row := s.Row(k)[:n]
		for other := k + 1; other < n; other++ {
			diagonal[k], diagonal[other], row[other] = diagonal[k]+row[other], diagonal[other]+row[other], -row[other]
		}
		row[k] = diagonal[k]
	}
	// Only differences count, so the one with most curvature stays where it is.
	still, step := num.ArgMax(diagonal), make([]float64, 0, n)
	s.factor.Factorise(d.Ops, &s.Matrix, slices.Delete(num.UpTo(n), still, still+1))
	for _, k := range s.factor.Index {
		step = append(step, s.At(k, n))
	}
	s.factor.Solve(step)
	copy(shifts, slices.Insert(step, still, 0))
	return err
}

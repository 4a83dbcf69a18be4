package span

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// search minimises the objective at x + Σ coef_k·direction_k, by Newton's method.
type search struct {
	*Step
	coef         []float64
	startPenalty float64
	value        float64   // the objective at coef,
	gradient     []float64 // and its gradient in coef
	first        step.Length
}

// run first works out the products of the fresh directions.
func (s *search) run(fresh []int) error {
	const (
		mostSteps = 8    // Newton's method needs no more where it converges quadratically
		enough    = 0.05 // of the gain so far; less is left to the next cycle, which has a new gradient
	)
	o := s.at
	s.value, s.startPenalty = o.Value, o.Value-o.Total.Loss
	for range mostSteps {
		if err := s.expand(fresh); err != nil {
			return err
		}
		fresh = nil
		newton, _ := s.newtonStep()
		if moved, err := s.advance(newton); !moved || err != nil {
			return err
		}
		if _, gain := s.newtonStep(); !(gain > enough*(o.Value-s.value)+o.RoundingError) {
			break
		}
	}
	return nil
}

// expand finds the gradient and Hessian at coef, and first the products of the point and the fresh directions.
func (s *search) expand(fresh []int) error {
	o, d, b := s.at, s.at.Data, &s.basis
	o.Spent.Passes += work.HalfPass * float64(len(fresh))
	size, paired := b.size, b.size
	if size >= leastBlocked {
		paired = 0
	}
	sums := make([]float64, size+paired*(paired+1)/2)
	err := d.SumSamples(sums, func(p *rows.Piece) {
		found := make([]float64, size)
		d.Chunks(p, func(lo, hi int, room, _ []float64) {
			if fresh != nil { // here, where this thread has them in its cache
				copy(b.product(point)[lo:], o.Z[lo:hi])
			}
			for _, k := range fresh {
				d.Predict(p, b.product(k)[lo:hi], b.direction(k), lo)
			}
			floats.Add(p.Sums[:size], s.dots(p, found, d.Weighted(room, o.Slopes[lo:hi], lo), lo))
			for k, at := 0, size; k < paired; k, at = k+1, at+k+1 {
				floats.Add(p.Sums[at:][:k+1], s.dots(p, found[:k+1], d.CurvatureTimes(room, o.Curvatures[lo:hi], b.product(k)[lo:hi]), lo))
			}
		})
	})
	s.addRidge(s.coef, sums[:size])
	s.gradient = sums[:size]
	s.hessian.Resize(size)
	for k, at := 0, size; k < paired; k, at = k+1, at+k+1 {
		for other, v := range sums[at:][:k+1] {
			s.hessian.Row(other)[k] = v
		}
	}
	if err == nil && paired == 0 {
		err = s.sumByBlocks()
	}
	for k, row := range b.gram {
		for other, v := range row {
			s.hessian.Row(other)[k] += o.Lambda * v
		}
		// This keeps the search from chasing rounding, along directions whose terms cancel.
		s.hessian.Row(k)[k] += num.Epsilon * b.terms[k] * max(0, o.Total.Curvature) / d.TotalWeight
	}
	s.factor.Factorise(d.Ops, &s.hessian.Matrix, num.UpTo(size))
	return err
}

// leastBlocked is the size of basis that repays turning its products into a row for each sample.
const leastBlocked = 32

// sumByBlocks sets the Hessian of the losses.
func (s *search) sumByBlocks() error {
	d, curvatures, h, products := s.at.Data, s.at.Curvatures, &s.hessian.Matrix, &s.basis.products
	return s.hessian.Sum(d, d.Samples, d.InBlockCost(h.N)*float64(d.ScoreCount()), func(p *rows.Piece) {
		block, means := design.NewBlock(p, h.N, h.Stride), make([]float64, h.N)
		for at := p.Lo * d.Width; at < p.Hi*d.Width; at++ {
			if d.Joint() && at%d.Width == 0 { // the curvature is then a variance among a sample's scores
				c := curvatures[at:][:d.Width]
				floats.Scale(1/(floats.Sum(c)+num.Tiny), s.dots(p, means, c, at))
			}
			if curvatures[at] > 0 {
				row, root := block.Next(), math.Sqrt(curvatures[at])
				for k, mean := range means {
					row[k] = root * (products.Data[k*products.Stride+at] - mean)
				}
			}
		}
		block.Flush()
	})
}

// dots sets dst to the products of v with those of the first directions, from score lo on.
func (s *search) dots(p *rows.Piece, dst, v []float64, lo int) []float64 {
	return p.Dots(dst, v, s.basis.products.Data[lo:], s.basis.products.Stride)
}

// addRidge adds the penalty's gradient at coef, and returns how much the penalty has risen.
func (s *search) addRidge(coef, gradient []float64) (rise float64) {
	for k, v := range s.basis.gramTimes(coef) {
		gradient[k] += s.at.Lambda * (s.basis.gram[k][point] + v)
		rise += s.at.Lambda * coef[k] * (s.basis.gram[k][point] + v/2)
	}
	return rise
}

func (s *search) newtonStep() (newton []float64, gain float64) {
	newton = floats.ScaleTo(make([]float64, len(s.gradient)), -1, s.gradient)
	s.factor.Solve(newton)
	for k, g := range s.gradient {
		gain -= newton[k] * g / 2
	}
	return newton, gain
}

// advance moves coef along a Newton step, and leaves the objective's derivatives at where it ends.
func (s *search) advance(newton []float64) (moved bool, err error) {
	o, products := s.at, &s.basis.products
	if err = o.Data.Unify(newton); err != nil { // a step stays in the basis, where each search would magnify a difference
		return false, err
	}
	coef, ridge := make([]float64, len(newton)), o.Lambda*floats.Dot(newton, s.basis.gramTimes(newton))
	length, err := step.Line{At: o, Products: products, Step: newton, Try: func(t float64) (step.Trial, error) {
		if copy(coef, s.coef); t > 0 {
			floats.AddScaled(coef, t, newton)
		}
		gradient, err := o.Try(products, coef)
		s.value, s.gradient = o.Total.Loss+s.startPenalty+s.addRidge(coef, gradient), gradient
		return step.Trial{Value: s.value, Slope: floats.Dot(newton, gradient), Curvature: ridge}, err
	}}.Search(step.Trial{Value: s.value, Slope: floats.Dot(newton, s.gradient)})
	if s.coef = coef; s.first.Predicted == 0 {
		s.first = length
	}
	return length.T > 0, err
}

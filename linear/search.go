package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// spanStep adds the newest directions to the span, and goes to the best point in it. Any
// move of DSA's is in room.
func (c *cycle) spanStep() error {
	const newtonSpan = 5 // a Hessian leaves little for old directions to add
	kind, err := c.preconditioner.update(c)
	if err != nil {
		return err
	}
	limit := c.spanLimit(c.spent.steps[kind])
	switch {
	case kind == spanStep && c.fewSamples():
		limit = c.spanLimit(math.Inf(1))
	case kind == newtonStep:
		limit = max(c.span.size, newtonSpan)
	}
	c.spent.steps[kind]++
	fresh := []int{c.span.claim(c.prepared, limit)}
	c.preconditioner.apply(c, c.span.direction(fresh[0]))
	if c.localNext {
		fresh = append(fresh, c.span.claim(c.prepared, limit))
		copy(c.span.direction(fresh[1]), c.room)
	}
	if c.joint() && c.intercept {
		c.span.setIntercepts(c.prepared, 1, c.shifts)
		c.span.measure(c.prepared, 1)
	}
	s := search{cycle: c, searchMemory: &c.span.searchMemory, coef: make([]float64, c.span.size)}
	if err := s.run(fresh); err != nil {
		return err
	}
	// A step can stand for the directions that made it. But where they are all kept, it would lose the faint ones.
	c.span.take(c.prepared, s.coef, c.move, c.room, fresh[len(fresh)-1], kind != spanStep || limit < leastBlocked)
	c.sumUp()
	return nil
}

// search minimises the objective at x + Σ coef_k·direction_k, by Newton's method.
type search struct {
	*cycle
	coef         []float64
	startPenalty float64
	value        float64   // the objective at coef,
	gradient     []float64 // and its gradient in coef
	*searchMemory
}

// searchMemory lasts from one search to the next.
type searchMemory struct {
	hessian outerSum
	factor  symmetric.Cholesky
}

func (s *search) run(fresh []int) error {
	const (
		mostSteps = 8
		enough    = 0.05 // of the gain so far; less is left to the next turn
	)
	for _, k := range fresh {
		s.centreClasses(s.span.direction(k))
		if s.span.measure(s.prepared, k); notFinite(s.span.terms[k]) { // or it would spoil every search to come
			clear(s.span.direction(k))
			s.span.terms[k] = 0
		}
	}
	s.span.refresh(s.prepared, s.room)
	s.value, s.startPenalty = s.objective, s.objective-s.losses
	for range mostSteps {
		if err := s.expand(fresh); err != nil {
			return err
		}
		fresh = nil
		step, _ := s.newtonStep()
		if moved, err := s.advance(step); !moved || err != nil {
			return err
		}
		if _, gain := s.newtonStep(); !(gain > enough*(s.objective-s.value)+s.noise) {
			break
		}
	}
	return nil
}

// expand finds the gradient and Hessian at coef, and first the products of the fresh directions.
func (s *search) expand(fresh []int) error {
	s.spent.passes += halfPass * float64(len(fresh))
	size, paired := s.span.size, s.span.size
	if size >= leastBlocked {
		paired = 0
	}
	sums := make([]float64, size+paired*(paired+1)/2)
	err := s.sum(s.narrow, sums, func(p *rows.Piece) {
		found := make([]float64, size)
		s.chunks(p, func(lo, hi int, room, _ []float64) {
			for _, k := range fresh {
				s.predict(p, s.span.product(k)[lo:hi], s.span.direction(k), lo)
			}
			floats.Add(p.Sums[:size], s.dots(p, found, s.weighted(room, s.slope[lo:hi], lo), lo))
			for k, at := 0, size; k < paired; k, at = k+1, at+k+1 {
				floats.Add(p.Sums[at:][:k+1], s.dots(p, found[:k+1], s.bend(room, s.curvature[lo:hi], s.span.product(k)[lo:hi]), lo))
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
	for k, row := range s.span.gram {
		for other, v := range row {
			s.hessian.Row(other)[k] += s.lambda * v
		}
		// This keeps the search from chasing rounding, along directions whose terms cancel.
		s.hessian.Row(k)[k] += epsilon * s.span.terms[k] * max(0, s.curvatures) / s.allWeight
	}
	s.factor.Factorise(s.ops, &s.hessian.Matrix, upTo(size))
	return err
}

// leastBlocked is the size of span that repays turning its products into a row for each sample.
const leastBlocked = 32

// sumByBlocks sets the Hessian of the losses.
func (s *search) sumByBlocks() error {
	h, products := &s.hessian.Matrix, &s.span.products
	return s.hessian.sum(s.prepared, s.samples, s.inBlockCost(h.N)*float64(s.scoreCount()), func(p *rows.Piece) {
		b, means := newBlocks(p, h.N, h.Stride), make([]float64, h.N)
		for at := p.Lo * s.width; at < p.Hi*s.width; at++ {
			if s.joint() && at%s.width == 0 { // the curvature is then a variance among a sample's scores
				c := s.curvature[at:][:s.width]
				floats.Scale(1/(floats.Sum(c)+tiny), s.dots(p, means, c, at))
			}
			if s.curvature[at] > 0 {
				row, root := b.next(), math.Sqrt(s.curvature[at])
				for k, mean := range means {
					row[k] = root * (products.Data[k*products.Stride+at] - mean)
				}
			}
		}
		b.flush()
	})
}

// dots sets dst to the products of v with those of the first directions, from sample lo on.
func (s *search) dots(p *rows.Piece, dst, v []float64, lo int) []float64 {
	return p.Dots(dst, v, s.span.products.Data[lo:], s.span.products.Stride)
}

// addRidge adds the penalty's gradient at coef, and returns how much the penalty has risen.
func (s *search) addRidge(coef, gradient []float64) (rise float64) {
	for k, v := range s.span.gramTimes(coef) {
		gradient[k] += s.lambda * (s.span.gram[k][0] + v)
		rise += s.lambda * coef[k] * (s.span.gram[k][0] + v/2)
	}
	return rise
}

func (s *search) newtonStep() (step []float64, gain float64) {
	step = floats.ScaleTo(make([]float64, len(s.gradient)), -1, s.gradient)
	s.factor.Solve(step)
	for k, g := range s.gradient {
		gain -= step[k] * g / 2
	}
	return step, gain
}

// advance moves coef along step, and leaves the scores at where it ends.
func (s *search) advance(step []float64) (moved bool, err error) {
	coef, ridge := make([]float64, len(step)), s.lambda*floats.Dot(step, s.span.gramTimes(step))
	t, err := s.lineSearch(onLine{value: s.value, slope: floats.Dot(step, s.gradient)}, func(t float64) (onLine, error) {
		if copy(coef, s.coef); t > 0 {
			floats.AddScaled(coef, t, step)
		}
		gradient, err := s.try(coef)
		s.value, s.gradient = s.losses+s.startPenalty+s.addRidge(coef, gradient), gradient
		return onLine{value: s.value, slope: floats.Dot(step, gradient), curvature: ridge}, err
	}, step)
	s.coef = coef
	return t > 0, err
}

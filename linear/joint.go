package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// Where classes are fitted jointly, a sample's curvature is a matrix, diag(c) − c·cᵀ/Σc, for which the
// values c stand. One class often has nearly all of Σc, so the code here keeps that from cancelling.

func (p *prepared) joint() bool { return p.width > 1 }

// bend sets dst, which may be v, to the samples' curvatures times v.
func (p *prepared) bend(dst, curvature, v []float64) []float64 {
	if !p.joint() {
		return floats.MulTo(dst, curvature, v)
	}
	for at := 0; at < len(v); at += p.width {
		c, from, to := curvature[at:][:p.width], v[at:][:p.width], dst[at:][:p.width]
		var total, mean float64
		pivot := from[greatest(c)]
		for k, weight := range c {
			total, mean = total+weight, mean+weight*(from[k]-pivot)
		}
		mean /= total + tiny
		for k, weight := range c {
			to[k] = weight * (from[k] - pivot - mean)
		}
	}
	return dst
}

// greatest is floats.MaxIdx for values that are not negative, without its branches.
func greatest(v []float64) (at int) {
	var most uint64
	for k, value := range v {
		if bits := math.Float64bits(value); bits > most {
			most, at = bits, k
		}
	}
	return at
}

// diagonals returns, for each class, the entry that it has on the diagonal of each sample's curvature.
func (p *prepared) diagonals(curvature []float64) [][]float64 {
	if !p.joint() {
		return [][]float64{curvature}
	}
	if p.byClass == nil {
		p.byClass = slices.Collect(slices.Chunk(p.vector(p.scoreCount()), p.count))
	}
	p.narrow.Each(func(_ int, piece *rows.Piece) {
		for i := piece.Lo; i < piece.Hi; i++ {
			c := curvature[i*p.width:][:p.width]
			top := greatest(c)
			others := floats.Sum(c[:top]) + floats.Sum(c[top+1:])
			scale := 1 / (c[top] + others + tiny)
			for k, v := range c {
				p.byClass[k][i] = v * (1 - v*scale)
			}
			p.byClass[top][i] = c[top] * scale * others
		}
	})
	return p.byClass
}

// bentMoments is moments by the diagonals of the curvatures: the sums of all columns, those of their
// squares, and a total for each score.
func (p *prepared) bentMoments(dst []float64, split *rows.Splitter, centre, curvature []float64) error {
	if !p.joint() {
		return p.moments(dst, split, centre, curvature)
	}
	m := make([]float64, 2*p.features+1)
	for k, own := range p.diagonals(curvature) {
		if err := p.moments(m, split, centre, own); err != nil {
			return err
		}
		copy(p.row(dst, k), m)
		copy(p.row(dst[p.cols:], k), m[p.features:])
		dst[2*p.cols+k] = m[2*p.features]
	}
	return nil
}

// centreScores takes their mean from a value for each class, which changes no probability.
func (p *prepared) centreScores(v []float64) {
	if p.joint() {
		floats.AddConst(-floats.Sum(v)/float64(p.width), v)
	}
}

// centreClasses does so for a model or a direction. A ridge is least where each feature's weights sum
// to zero, and the way there is so flat that no step should have to find it. An L1 penalty has its own say.
func (c *cycle) centreClasses(x []float64) {
	if c.centreScores(x[c.cols:]); !c.joint() || c.l1 > 0 {
		return
	}
	c.overRange(c.features, func(_, lo, hi int) {
		var room [strip]float64
		sum := room[:hi-lo]
		for k := range c.width {
			floats.Add(sum, c.row(x, k)[lo:hi])
		}
		for k := range c.width {
			floats.AddScaled(c.row(x, k)[lo:hi], -1/float64(c.width), sum)
		}
	})
}

// interceptSystem is the Hessian in the intercepts of joint classes.
type interceptSystem struct {
	outerSum
	factor symmetric.Cholesky
}

// solve sets the cycle's shifts to Newton's step in them.
func (s *interceptSystem) solve(c *cycle) error {
	n := c.width
	s.Arena = c.arena
	s.Resize(n + 1) // for the sums of the slopes
	err := s.sum(c.prepared, c.samples, (c.inBlockCost(n)+rows.Overhead*float64(n))*float64(c.count), func(p *rows.Piece) {
		b, slopes := newBlocks(p, n, s.Stride), make([]float64, n)
		for lo := p.Lo; lo < p.Hi; lo += rows.Chunk { // one long sum of like slopes would drift
			clear(slopes)
			for i := lo; i < min(lo+rows.Chunk, p.Hi); i++ {
				rootsOf(b.next(), c.curvature[i*n:][:n])
				floats.AddScaled(slopes, loss.Weight(c.weights, i), c.slope[i*n:][:n])
			}
			for k, v := range slopes {
				p.Sums[k*s.Stride+n] += v
			}
		}
		b.flush()
	})
	diagonal := make([]float64, n)
	for k := range n {
		row := s.Row(k)[:n]
		for other := k + 1; other < n; other++ {
			diagonal[k], diagonal[other], row[other] = diagonal[k]+row[other], diagonal[other]+row[other], -row[other]
		}
		row[k] = diagonal[k]
	}
	// Only differences count, so the stiffest stays where it is.
	still, step := greatest(diagonal), make([]float64, 0, n)
	s.factor.Factorise(c.ops, &s.Matrix, slices.Delete(upTo(n), still, still+1))
	for _, k := range s.factor.Index {
		step = append(step, s.At(k, n))
	}
	s.factor.Solve(step)
	copy(c.shifts, slices.Insert(step, still, 0))
	return err
}

// rootsOf sets dst to the vector whose outer product is c·cᵀ/Σc.
func rootsOf(dst, c []float64) { floats.ScaleTo(dst, 1/math.Sqrt(floats.Sum(c)+tiny), c) }

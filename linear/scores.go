package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// scores is what the loss makes of each sample's prediction, at the last point tried.
// The steps know the loss through these alone.
type scores struct {
	slope, second []float64 // its derivatives
	curvature     []float64 // second, with the weights in it
	own           []float64 // room for that
	move          []float64 // from z to the point tried
	totals
	shifts []float64 // of the intercepts, that would make the slopes sum to zero
	noise  float64   // what rounding in the predictions may do to the objective
}

// totals are weighted sums over all samples.
type totals struct {
	losses, slopes, curvatures float64
	slopeSquares               float64 // only if the curvature has no bound
}

const totalSums = 4

func totalsOf(sums []float64) totals { return totals{sums[0], sums[1], sums[2], sums[3]} }

func (p *prepared) newScores() scores {
	n := p.scoreCount()
	return scores{slope: p.vector(n), second: p.vector(n), move: p.vector(n), shifts: make([]float64, p.width)}
}

// weighCurvatures gives them room of their own, if the samples have weights.
func (s *scores) weighCurvatures(p *prepared) {
	if s.curvature = s.second; p.weights == nil {
		return
	}
	if s.own == nil {
		s.own = p.vector(len(s.second))
	}
	s.curvature = s.own
}

// batch is the samples of the scores z, which are those from lo on, with no derivatives yet. Its
// offsets are added in the piece's spare scratch.
func (p *prepared) batch(piece *rows.Piece, of *problem, weights, z []float64, lo int) loss.Batch {
	first, end := lo/p.width, (lo+len(z))/p.width
	b := loss.Batch{Z: z, Labels: of.labels[first:end]}
	if weights != nil {
		b.Weights = weights[first:end]
	}
	if of.offsets != nil {
		b.Z = floats.AddTo(p.spare(piece, len(z)), z, of.offsets[first:end])
	}
	return b
}

// scored is batch, with the cycle's derivatives.
func (c *cycle) scored(p *rows.Piece, z []float64, lo int) loss.Batch {
	b := c.batch(p, &c.problem, c.weights, z, lo)
	b.Slopes, b.Seconds = c.slope[lo:][:len(z)], c.second[lo:][:len(z)]
	return b
}

// lossesAt adds up the losses with any weights, at the scores that predict fills in.
func (p *prepared) lossesAt(of *problem, weights []float64, predict func(piece *rows.Piece, z []float64, lo int)) (float64, error) {
	sum := []float64{0}
	err := p.sum(p.narrow, sum, func(piece *rows.Piece) {
		seconds := make([]float64, p.chunkSize())
		p.chunks(piece, func(lo, hi int, z, slopes []float64) {
			predict(piece, z, lo)
			b := p.batch(piece, of, weights, z, lo)
			b.Slopes, b.Seconds = slopes, seconds[:hi-lo]
			piece.Sums[0] += loss.Expand(of.loss, piece.Ops, b)
		})
	})
	return sum[0], err
}

// score takes the predictions z from lo on, and adds to the piece's totals.
// It returns their weighted slopes, perhaps in room.
func (c *cycle) score(p *rows.Piece, z, room []float64, lo int) []float64 {
	b := c.scored(p, z, lo)
	p.Sums[0] += loss.Expand(c.loss, p.Ops, b)
	slope, curvature := c.weighted(room, b.Slopes, lo), c.weighted(c.curvature[lo:], b.Seconds, lo)
	p.Sums[1] += floats.Sum(slope)
	if p.Sums[2] += floats.Sum(curvature); c.joint() { // the trace
		p.Sums[2] -= (1 - epsilon) * floats.Dot(curvature, b.Seconds)
	}
	if c.unbounded() {
		p.Sums[3] += floats.Dot(slope, b.Slopes)
	}
	return slope
}

// rescore makes the scores those of z, once predict has filled it in.
func (c *cycle) rescore(predict func(p *rows.Piece, z []float64, lo int)) error {
	sums := make([]float64, totalSums)
	err := c.sum(c.narrow, sums, func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, room, _ []float64) {
			predict(p, c.z()[lo:hi], lo)
			c.score(p, c.z()[lo:hi], room, lo)
		})
	})
	c.totals = totalsOf(sums)
	c.sumUp()
	return err
}

// anchor makes x the user's model, and works out its predictions from the user's samples.
// Steps only add to them, which lets rounding build up.
func (c *cycle) anchor(model []float64) error {
	c.anchored, c.exactly = true, c.exactNext
	copy(c.model, model)
	c.fromUser(c.x(), model)
	c.span.measure(c.prepared, 0)
	flat := !slices.ContainsFunc(model[:c.cols], notZero)
	if !flat {
		c.spent.passes += halfPass
	}
	return c.rescore(func(p *rows.Piece, z []float64, lo int) {
		switch {
		case flat:
			tile(z, model[c.cols:])
		case c.centre == nil && !c.exactNext:
			c.predict(p, z, model, lo)
		default:
			for n := range z {
				z[n] = c.exactScore(model, nil, lo+n)
			}
		}
	})
}

// sumUp sets the objective, for totals that are those of x.
func (c *cycle) sumUp() {
	x := c.x()
	sums := c.overColumns(2, func(lo, hi int, sums []float64) {
		sums[0], sums[1] = c.penalty(x, lo, hi), weightedSizes(c.norms[lo:hi], x[lo:hi])
	})
	c.objective = c.losses + sums[0]
	// The weighted norm of |b| + Σ|s_j·x_j| is at most this.
	c.noise = epsilon * c.slopeNorm() * (sums[1] + (floats.Norm(x[c.cols:], 2)+c.inner)*math.Sqrt(c.allWeight))
}

// slopeNorm bounds the weighted norm of the slopes.
func (c *cycle) slopeNorm() float64 {
	if c.unbounded() {
		return math.Sqrt(c.slopeSquares)
	}
	return math.Sqrt(2 * c.loss.MaxCurvature() * c.losses) // as for any smooth loss that is never negative
}

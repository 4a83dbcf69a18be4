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
	move          []float64 // from z to the point tried
	totals
	noise float64 // what rounding in the predictions may do to the objective
}

// totals are weighted sums over all samples.
type totals struct{ losses, slopes, curvatures float64 }

const totalSums = 3

func totalsOf(sums []float64) totals { return totals{sums[0], sums[1], sums[2]} }

func (p *prepared) newScores() scores {
	s := scores{slope: p.vector(p.count), second: p.vector(p.count), move: p.vector(p.count)}
	if s.curvature = s.second; p.weights != nil {
		s.curvature = p.vector(p.count)
	}
	return s
}

// weightsOf is nil if all are 1.
func (p *prepared) weightsOf(lo, hi int) []float64 {
	if p.weights == nil {
		return nil
	}
	return p.weights[lo:hi]
}

// weighted returns v, for the samples from lo on, times their weights. It may use room.
func (p *prepared) weighted(room, v []float64, lo int) []float64 {
	if p.weights == nil {
		return v
	}
	return floats.MulTo(room[:len(v)], v, p.weights[lo:][:len(v)])
}

// chunks calls f on runs of a piece's samples that stay in cache, with scratch for two.
func chunks(p *rows.Piece, f func(lo, hi int, first, second []float64)) {
	const most = 2 * rows.Chunk
	scratch := p.Scratch(2 * most)
	for lo := p.Lo; lo < p.Hi; lo += most {
		n := min(most, p.Hi-lo)
		f(lo, lo+n, scratch[:n], scratch[most:][:n])
	}
}

// score takes the predictions z of the samples from lo on, and adds to the piece's totals.
// It returns their weighted slopes, perhaps in room.
func (c *cycle) score(p *rows.Piece, z, room []float64, lo int) []float64 {
	hi := lo + len(z)
	slope, labels := c.slope[lo:hi], c.labels[lo:hi]
	p.Sums[0] += loss.Evaluate(c.loss, p.Ops, slope, z, labels, c.weightsOf(lo, hi))
	loss.Curvatures(c.loss, c.second[lo:hi], z, labels, slope)
	slope = c.weighted(room, slope, lo)
	p.Sums[1] += floats.Sum(slope)
	p.Sums[2] += floats.Sum(c.weighted(c.curvature[lo:], c.second[lo:hi], lo))
	return slope
}

// rescore makes the scores those of z, once predict has filled it in.
func (c *cycle) rescore(predict func(p *rows.Piece, z []float64, lo int)) error {
	sums := make([]float64, totalSums)
	err := c.sum(c.narrow, sums, func(p *rows.Piece) {
		chunks(p, func(lo, hi int, room, _ []float64) {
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
	constant := !slices.ContainsFunc(model[:c.cols], func(w float64) bool { return w != 0 })
	if !constant {
		c.spent.passes += halfPass
	}
	return c.rescore(func(p *rows.Piece, z []float64, lo int) {
		switch {
		case constant:
			clear(z)
			floats.AddConst(model[c.cols], z)
		case c.centre == nil && !c.exactNext:
			c.predict(p, z, model, lo)
		default:
			for k := range z {
				index, value := c.given.Row(lo + k)
				z[k] = exactPrediction(model, nil, index, value)
			}
		}
	})
}

// predict takes x with the intercept last.
func (p *prepared) predict(piece *rows.Piece, z, x []float64, first int) {
	if piece.Predict(z, x, first); p.intercept {
		floats.AddConst(x[p.cols], z)
	}
}

// sumUp sets the objective, for totals that are those of x.
func (c *cycle) sumUp() {
	x := c.x()
	sums := c.overColumns(2, func(lo, hi int, sums []float64) {
		sums[0], sums[1] = c.penalty(x[lo:hi]), weightedSizes(c.norms[lo:hi], x[lo:hi])
	})
	c.objective = c.losses + sums[0]
	// The weighted norm of |b| + Σ|s_j·x_j| is at most this.
	c.noise = epsilon * c.slopeNorm() * (sums[1] + math.Abs(x[c.cols])*math.Sqrt(c.allWeight))
}

// slopeNorm bounds the weighted norm of the slopes, as it does for any smooth loss that is never negative.
func (c *cycle) slopeNorm() float64 { return math.Sqrt(2 * c.loss.MaxCurvature() * c.losses) }

// penalty takes weights without the intercept.
func (p *problem) penalty(x []float64) (sum float64) {
	if p.lambda > 0 {
		sum = p.lambda / 2 * floats.Dot(x, x)
	}
	if p.l1 > 0 {
		sum += p.l1 * floats.Norm(x, 1)
	}
	return sum
}

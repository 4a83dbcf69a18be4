package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/work"
)

// Derivatives are those of the loss in each score, at the last point tried. The steps know the loss through these.
type Derivatives struct {
	Slopes, Seconds []float64
	Curvatures      []float64 // Seconds, times the samples' weights
	Move            []float64 // from Z to the scores of that point
	Total           Totals

	weighted []float64 // room for Curvatures
}

// Totals are weighted sums over all samples.
type Totals struct {
	Loss, Slope, Curvature float64
	slopeSquares           float64 // only if the curvature has no bound
}

const totalSums = 4

func totalsOf(sums []float64) Totals { return Totals{sums[0], sums[1], sums[2], sums[3]} }

// batch is the samples of the scores z, which are those from lo on, with no derivatives yet. Its
// offsets are added in the piece's spare scratch.
func (p *Problem) batch(d *design.Design, piece *rows.Piece, weights, z []float64, lo int) loss.Batch {
	first, end := lo/d.Width, (lo+len(z))/d.Width
	b := loss.Batch{Z: z, Labels: p.Labels[first:end]}
	if weights != nil {
		b.Weights = weights[first:end]
	}
	if p.Offsets != nil {
		b.Z = floats.AddTo(d.Spare(piece, len(z)), z, p.Offsets[first:end])
	}
	return b
}

// losses adds them up, at the scores that predict fills in.
func (p *Problem) losses(d *design.Design, weights []float64, predict func(piece *rows.Piece, z []float64, lo int)) (float64, error) {
	sum := []float64{0}
	err := d.SumSamples(sum, func(piece *rows.Piece) {
		seconds := make([]float64, d.ChunkSize())
		d.Chunks(piece, func(lo, hi int, z, slopes []float64) {
			predict(piece, z, lo)
			b := p.batch(d, piece, weights, z, lo)
			b.Slopes, b.Seconds = slopes, seconds[:hi-lo]
			piece.Sums[0] += p.Loss.Expand(piece.Ops, b)
		})
	})
	return sum[0], err
}

// Losses adds up those of a model in the user's coordinates, under any weights.
func (p *Problem) Losses(d *design.Design, model, weights []float64) (float64, error) {
	x := make([]float64, len(model))
	d.FromUser(x, model)
	return p.losses(d, weights, func(piece *rows.Piece, z []float64, lo int) { d.Predict(piece, z, x, lo) })
}

// ownBatch is batch, with the objective's derivatives.
func (o *Objective) ownBatch(p *rows.Piece, z []float64, lo int) loss.Batch {
	b := o.batch(o.Data, p, o.Data.Weights, z, lo)
	b.Slopes, b.Seconds = o.Slopes[lo:][:len(z)], o.Seconds[lo:][:len(z)]
	return b
}

// expand sets the derivatives at the scores z, from lo on, and adds to the piece's totals.
// It returns the weighted slopes, perhaps in room.
func (o *Objective) expand(p *rows.Piece, z, room []float64, lo int) []float64 {
	d, b := o.Data, o.ownBatch(p, z, lo)
	p.Sums[0] += o.Loss.Expand(p.Ops, b)
	slopes, curvatures := d.Weighted(room, b.Slopes, lo), d.Weighted(o.Curvatures[lo:], b.Seconds, lo)
	p.Sums[1] += floats.Sum(slopes)
	if p.Sums[2] += floats.Sum(curvatures); d.Joint() { // the trace
		p.Sums[2] -= (1 - num.Epsilon) * floats.Dot(curvatures, b.Seconds)
	}
	if o.Unbounded() {
		p.Sums[3] += floats.Dot(slopes, b.Slopes)
	}
	return slopes
}

// Try sets the Derivatives for X + Σ coef_k·direction_k, from the directions' products with the
// samples. It returns the gradient of the losses in coef. It reads no sample.
func (o *Objective) Try(products *layout.Slab, coef []float64) ([]float64, error) {
	d, sums := o.Data, make([]float64, totalSums+len(coef))
	still := floats.Norm(coef, 1) == 0 // so that a direction that has overflowed does no harm
	err := d.SumSamples(sums, func(p *rows.Piece) {
		found := make([]float64, len(coef))
		d.Chunks(p, func(lo, hi int, z, room []float64) {
			move := o.Move[lo:hi]
			if clear(move); !still {
				p.Ops.Combine(move, products.Data[lo:], products.Stride, coef)
			}
			slopes := o.expand(p, floats.AddTo(z, o.Z[lo:hi], move), room, lo)
			floats.Add(p.Sums[totalSums:], p.Dots(found, slopes, products.Data[lo:], products.Stride))
		})
	})
	o.Total = totalsOf(sums)
	return sums[totalSums:], err
}

// CurvatureAlong is that of the losses along such a combination, at the last point tried.
func (o *Objective) CurvatureAlong(products *layout.Slab, coef []float64) (float64, error) {
	d, sum := o.Data, []float64{0}
	err := d.SumSamples(sum, func(p *rows.Piece) {
		d.Chunks(p, func(lo, hi int, move, room []float64) {
			clear(move)
			p.Ops.Combine(move, products.Data[lo:], products.Stride, coef)
			p.Sums[0] += floats.Dot(d.CurvatureTimes(room, o.Curvatures[lo:hi], move), move)
		})
	})
	return sum[0], err
}

// LossGradient sets dst, which is as long as a model, to that of the losses at the last point tried.
func (o *Objective) LossGradient(dst []float64) error {
	d := o.Data
	o.Spent.Passes += work.HalfPass
	err := d.SumWide(dst, func(p *rows.Piece) {
		d.Chunks(p, func(lo, hi int, room, _ []float64) { d.Accumulate(p, d.Weighted(room, o.Slopes[lo:hi], lo), lo) })
	})
	if !d.Joint() {
		dst[d.Cols] = o.Total.Slope
	}
	return err
}

// SlopeNorm bounds the weighted norm of the slopes.
func (o *Objective) SlopeNorm() float64 {
	if o.Unbounded() {
		return math.Sqrt(o.Total.slopeSquares)
	}
	return math.Sqrt(2 * o.Loss.MaxCurvature() * o.Total.Loss) // as for any smooth loss that is never negative
}

// EachMargin tells visit how far each of a piece's scores is on the right side.
func (o *Objective) EachMargin(p *rows.Piece, visit func(score int, margin float64)) {
	width := o.Data.Width
	for i := p.Lo; i < p.Hi; i++ {
		for k := range width {
			visit(i*width+k, o.Loss.Margin(o.Z[i*width:][:width], o.Labels[i], k))
		}
	}
}

// AddBarrier raises the curvature of each score that is beyond a margin of 1 to that of a log barrier
// there, of that weight. The value and the slopes stay, so only the steps change.
func (o *Objective) AddBarrier(weight float64) error {
	d, sum, most := o.Data, []float64{0}, o.Loss.MaxCurvature()
	err := d.SumSamples(sum, func(p *rows.Piece) {
		o.EachMargin(p, func(at int, margin float64) {
			slack := max(0, margin-1)
			o.Seconds[at] = max(o.Seconds[at], min(most*num.Bool(slack > 0), weight/(slack*slack)))
		})
		lo, hi := p.Lo*d.Width, p.Hi*d.Width
		p.Sums[0] = floats.Sum(d.Weighted(o.Curvatures[lo:], o.Seconds[lo:hi], lo))
	})
	if !d.Joint() {
		o.Total.Curvature = sum[0]
	}
	return err
}

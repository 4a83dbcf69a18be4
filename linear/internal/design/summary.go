package design

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/num"
)

// Summary is the samples' weights, and the statistics of the columns under them. A fold of a
// cross-validation is one of these. It does not change once it is made.
type Summary struct {
	Weights       []float64 // nil for all 1
	TotalWeight   float64
	Sums, Squares []float64 // of the columns of Samples, weighted
	Norms         []float64 // the square roots of Squares
	Scales        []float64 // what the penalty multiplies each weight by; nil for all 1
}

// Reweigh gives the design a new Summary, for weights that are zero wherever the first ones were.
func (d *Design) Reweigh(weights []float64) error {
	d.Summary = &Summary{Weights: weights}
	if err := d.sumColumns(nil); err != nil {
		return err
	}
	return d.findScales()
}

// ForAllScores turns a value for each feature into one for each column.
func (d *Design) ForAllScores(v []float64) []float64 {
	if d.Width == 1 {
		return v
	}
	return slices.Repeat(v, d.Width)
}

// sumColumns also replaces more by its sum over the ranks, in the same collective.
func (d *Design) sumColumns(more []float64) error {
	n := d.Features
	m, norms := d.Vector(2*n+1+len(more)), d.Vector(n)
	d.ownMoments(m[:2*n+1], d.wide, nil, d.Weights)
	copy(m[2*n+1:], more)
	err := d.SumRanks(m)
	copy(more, m[2*n+1:])
	for j, squares := range m[n : 2*n] {
		norms[j] = math.Sqrt(squares)
	}
	d.Sums, d.Squares, d.Norms, d.TotalWeight = d.ForAllScores(m[:n]), d.ForAllScores(m[n:2*n]), d.ForAllScores(norms), m[2*n]
	return err
}

// Moments sets dst to the weighted sums of the columns less the centre, those of their
// squares, and the sum of the weights. The centre and the weights may be nil.
func (d *Design) Moments(dst []float64, split *rows.Splitter, centre, weights []float64) error {
	d.ownMoments(dst, split, centre, weights)
	return d.SumRanks(dst)
}

func (d *Design) ownMoments(dst []float64, split *rows.Splitter, centre, weights []float64) {
	split.Sum(dst, func(piece *rows.Piece) {
		sums, squares, total := piece.Sums[:d.Features], piece.Sums[d.Features:][:d.Features], 0.0
		for i := piece.Lo; i < piece.Hi; i++ {
			w := loss.Weight(weights, i)
			switch index, value := piece.Row(i); {
			case centre != nil:
				for k, v := range value {
					j := rows.Column(index, k)
					v -= centre[j]
					sums[j], squares[j] = sums[j]+w*v, squares[j]+w*v*v
				}
			case piece.Ones:
				for _, j := range index {
					sums[j] += w
				}
			case piece.Sparse == nil:
				for j, v := range value[:len(squares)] {
					sums[j], squares[j] = sums[j]+w*v, squares[j]+w*v*v
				}
			default:
				for k, j := range index {
					v := value[k]
					sums[j], squares[j] = sums[j]+w*v, squares[j]+w*v*v
				}
			}
			total += w
		}
		if piece.Sums[2*d.Features] = total; piece.Ones && centre == nil {
			copy(squares, sums)
		}
	})
}

// Spread returns the mean and the standard deviation of each feature as it was given.
func (d *Design) Spread() (means, deviations []float64) {
	means, deviations = make([]float64, d.Features), make([]float64, d.Features)
	for j := range means {
		means[j] = d.Sums[j] / d.TotalWeight
		deviations[j] = math.Sqrt(max(d.Squares[j]/d.TotalWeight-means[j]*means[j], 0))
	}
	if d.Centre != nil {
		floats.Add(means, d.Centre)
	}
	return means, deviations
}

// findScales makes them the standard deviations, if the fit is standardized. They are part of the
// objective, so they come from a pass about the means, where nothing cancels. A constant column
// has its magnitude for a scale, since with none it would escape the penalty.
func (d *Design) findScales() error {
	if !d.Standardize {
		return nil
	}
	n := d.Features
	means, _ := d.Spread()
	m := make([]float64, 2*n+1)
	stored, err := d.sumStored(func(weight float64) float64 { return weight })
	if err = cmp.Or(err, d.Moments(m, d.Split(d.Given, n), means, d.Weights)); err != nil {
		return err
	}
	scales := d.Vector(n)
	for j, mean := range means {
		zeros := max(0, stored[n]-stored[j])
		off := (m[j] - zeros*mean) / d.TotalWeight
		scales[j] = math.Sqrt(max(0, (m[n+j]+zeros*mean*mean)/d.TotalWeight-off*off))
		if scales[j] <= num.Epsilon*math.Abs(mean) {
			scales[j] = cmp.Or(math.Abs(mean), 1)
		}
	}
	d.Scales = d.ForAllScores(scales)
	return nil
}

// Scale is that of column j.
func (s *Summary) Scale(j int) float64 { return loss.Weight(s.Scales, j) }

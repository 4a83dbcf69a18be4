package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/num"
)

// Where classes are fitted jointly, a sample's curvature is a matrix, diag(c) − c·cᵀ/Σc, for which the
// values c stand. One class often has nearly all of Σc, so the code here keeps that from cancelling.

// Joint reports whether a sample has a score for each class.
func (d *Design) Joint() bool { return d.Width > 1 }

// CurvatureTimes sets dst, which may be v, to the samples' curvatures times v.
func (d *Design) CurvatureTimes(dst, curvature, v []float64) []float64 {
	if !d.Joint() {
		return floats.MulTo(dst, curvature, v)
	}
	for at := 0; at < len(v); at += d.Width {
		c, from, to := curvature[at:][:d.Width], v[at:][:d.Width], dst[at:][:d.Width]
		var total, mean float64
		pivot := from[num.ArgMax(c)]
		for k, weight := range c {
			total, mean = total+weight, mean+weight*(from[k]-pivot)
		}
		mean /= total + num.Tiny
		for k, weight := range c {
			to[k] = weight * (from[k] - pivot - mean)
		}
	}
	return dst
}

// Diagonals returns, for each class, the entry that it has on the diagonal of each sample's curvature.
func (d *Design) Diagonals(curvature []float64) [][]float64 {
	if !d.Joint() {
		return [][]float64{curvature}
	}
	if d.byClass == nil {
		d.byClass = slices.Collect(slices.Chunk(d.Vector(d.ScoreCount()), d.Count))
	}
	d.narrow.Each(func(_ int, piece *rows.Piece) {
		for i := piece.Lo; i < piece.Hi; i++ {
			c := curvature[i*d.Width:][:d.Width]
			top := num.ArgMax(c)
			others := floats.Sum(c[:top]) + floats.Sum(c[top+1:])
			scale := 1 / (c[top] + others + num.Tiny)
			for k, v := range c {
				d.byClass[k][i] = v * (1 - v*scale)
			}
			d.byClass[top][i] = c[top] * scale * others
		}
	})
	return d.byClass
}

// CurvatureMoments is Moments weighted by the diagonals of the curvatures: the sums of all columns,
// those of their squares, and a total for each score. A nil split stands for the prepared samples.
func (d *Design) CurvatureMoments(dst []float64, split *rows.Splitter, centre, curvature []float64) error {
	if split == nil {
		split = d.wide
	}
	if !d.Joint() {
		return d.Moments(dst, split, centre, curvature)
	}
	m := make([]float64, 2*d.Features+1)
	for k, own := range d.Diagonals(curvature) {
		if err := d.Moments(m, split, centre, own); err != nil {
			return err
		}
		copy(d.Row(dst, k), m)
		copy(d.Row(dst[d.Cols:], k), m[d.Features:])
		dst[2*d.Cols+k] = m[2*d.Features]
	}
	return nil
}

// CentreScores takes their mean from a value for each class, which changes no probability.
func (d *Design) CentreScores(v []float64) {
	if d.Joint() {
		floats.AddConst(-floats.Sum(v)/float64(d.Width), v)
	}
}

// RankOne sets dst to the vector whose outer product is c·cᵀ/Σc.
func RankOne(dst, c []float64) { floats.ScaleTo(dst, 1/math.Sqrt(floats.Sum(c)+num.Tiny), c) }

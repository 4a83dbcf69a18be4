package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// summary is the samples' weights, and what they make of the columns. A fold is one of these.
type summary struct {
	weights       []float64 // nil for all 1
	allWeight     float64
	sums, squares []float64 // of the columns of samples, weighted
	norms         []float64 // the square roots of squares
	units         []float64 // what the penalty multiplies each weight by; nil for all 1
}

// reweigh gives the samples other weights, which are zero wherever the first ones were.
func (p *prepared) reweigh(weights []float64) error {
	p.weights = weights
	if err := p.sumColumns(); err != nil {
		return err
	}
	return p.findUnits()
}

// forAllScores turns a value for each feature into one for each column.
func (p *prepared) forAllScores(v []float64) []float64 {
	if p.width == 1 {
		return v
	}
	return slices.Repeat(v, p.width)
}

func (p *prepared) sumColumns() error {
	n := p.features
	m, norms := p.vector(2*n+1), p.vector(n)
	err := p.moments(m, p.wide, nil, p.weights)
	for j, squares := range m[n : 2*n] {
		norms[j] = math.Sqrt(squares)
	}
	p.sums, p.squares, p.norms, p.allWeight = p.forAllScores(m[:n]), p.forAllScores(m[n:2*n]), p.forAllScores(norms), m[2*n]
	return err
}

// moments sets dst to the weighted sums of the columns less the centre, those of their
// squares, and the sum of the weights. The centre and the weights may be nil.
func (p *prepared) moments(dst []float64, split *rows.Splitter, centre, weights []float64) error {
	return p.sum(split, dst, func(piece *rows.Piece) {
		sums, squares, total := piece.Sums[:p.features], piece.Sums[p.features:][:p.features], 0.0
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
		if piece.Sums[2*p.features] = total; piece.Ones && centre == nil {
			copy(squares, sums)
		}
	})
}

// spread returns the mean and the standard deviation of each feature as it was given.
func (p *prepared) spread() (means, deviations []float64) {
	means, deviations = make([]float64, p.features), make([]float64, p.features)
	for j := range means {
		means[j] = p.sums[j] / p.allWeight
		deviations[j] = math.Sqrt(max(p.squares[j]/p.allWeight-means[j]*means[j], 0))
	}
	if p.centre != nil {
		floats.Add(means, p.centre)
	}
	return means, deviations
}

// findUnits makes them the standard deviations, if the fit is standardized. They are part of the
// objective, so they come from a pass about the means, where nothing cancels. A constant column
// has its size for a unit, since with none it would escape the penalty.
func (p *prepared) findUnits() error {
	if !p.standardize {
		return nil
	}
	n := p.features
	means, _ := p.spread()
	m := make([]float64, 2*n+1)
	stored, err := p.sumStored(func(weight float64) float64 { return weight })
	if err = cmp.Or(err, p.moments(m, p.split(p.given, n), means, p.weights)); err != nil {
		return err
	}
	units := p.vector(n)
	for j, mean := range means {
		zeros := max(0, stored[n]-stored[j])
		off := (m[j] - zeros*mean) / p.allWeight
		units[j] = math.Sqrt(max(0, (m[n+j]+zeros*mean*mean)/p.allWeight-off*off))
		if units[j] <= epsilon*math.Abs(mean) {
			units[j] = cmp.Or(math.Abs(mean), 1)
		}
	}
	p.units = p.forAllScores(units)
	return nil
}

// unit is that of column j.
func (s *summary) unit(j int) float64 { return loss.Weight(s.units, j) }

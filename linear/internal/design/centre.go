package design

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/compensated"
	"github.com/dsa/dsa/linear/internal/num"
)

// The intercept absorbs any constant in a column, so centring changes the problem only by rounding.
// Steps centre modest means implicitly. Large ones would cancel, and are subtracted from a copy of the values.

// farOff is the share of a column's squares that its variance makes up, below which
// it is centred: the mean is then a hundred deviations.
const farOff = 1e-4

func (d *Design) recentre() error {
	var centre []float64
	for j, sum := range d.Sums[:d.Features] {
		if mean := sum / d.TotalWeight; d.Intercept && sum*mean > (1-farOff)*d.Squares[j] {
			if centre == nil {
				centre = make([]float64, d.Features)
			}
			centre[j] = mean
		}
	}
	if centre == nil {
		return nil
	}
	full, err := d.FullColumns()
	if err != nil {
		return err
	}
	if centre, err = d.RefineCentre(centre, full, d.wide, d.Weights); err != nil {
		return err
	}
	values := d.Given.Stored()
	err = mem.CheckBeside(fmt.Sprintf("a centred copy of %d samples", d.Count), 8*float64(values), 8*float64(values))
	if err = exchange.Agree(d.Ranks, err); err != nil {
		return err
	}
	d.Centre = centre
	return d.use(d.Given.Less(centre), nil)
}

// FullColumns finds those that every sample with a weight stores. Only they can be
// centred and stay sparse, and no other lies very far from zero for its spread.
func (d *Design) FullColumns() ([]bool, error) {
	counts, err := d.sumStored(func(weight float64) float64 { return num.Bool(weight > 0) })
	full := make([]bool, d.Features)
	for j := range full {
		full[j] = d.Intercept && counts[j] == counts[d.Features]
	}
	return full, err
}

// sumStored adds up a function of the weights, for each feature over the samples that store it,
// and then over all.
func (d *Design) sumStored(f func(weight float64) float64) ([]float64, error) {
	sums := make([]float64, d.Features+1)
	return sums, d.SumWide(sums, func(piece *rows.Piece) {
		for i := piece.Lo; i < piece.Hi; i++ {
			index, value := piece.Row(i)
			v := f(loss.Weight(d.Weights, i))
			for k := range value {
				piece.Sums[rows.Column(index, k)] += v
			}
			piece.Sums[d.Features] += v
		}
	})
}

// RefineCentre takes the rounding out of the means of the full columns, so that a
// constant one is left exactly zero and not a tiny multiple of the intercept.
func (d *Design) RefineCentre(centre []float64, full []bool, split *rows.Splitter, weights []float64) ([]float64, error) {
	for j := range centre {
		centre[j] *= num.Bool(full[j])
	}
	m := make([]float64, 2*d.Features+1)
	err := d.Moments(m, split, centre, weights)
	for j, c := range centre {
		if c != 0 {
			centre[j] += m[j] / m[2*d.Features]
		}
	}
	return centre, err
}

// translate sets dst to x, with sign times the centre's scores added to the intercepts.
func (d *Design) translate(dst, x []float64, sign float64) []float64 {
	copy(dst, x)
	for k, b := range x[d.Cols:] {
		sum, row := compensated.Sum{b}, d.Row(x, k)
		for j, c := range d.Centre {
			sum.AddProduct(sign*c, row[j])
		}
		dst[d.Cols+k] = sum.Value()
	}
	return dst
}

// ToUser sets dst to the model x for the centred samples, as one for the given ones.
func (d *Design) ToUser(dst, x []float64) []float64 {
	d.CentreScores(d.translate(dst, x, -1)[d.Cols:])
	return dst
}

// FromUser is the reverse.
func (d *Design) FromUser(dst, x []float64) { d.translate(dst, x, 1) }

// Uncentre turns a direction for columns less scale·means into one for the columns as they are,
// by changing its intercepts.
func (d *Design) Uncentre(direction, means []float64, scale float64) {
	for k := range d.Width {
		direction[d.Cols+k] -= scale * floats.Dot(d.Row(means, k), d.Row(direction, k))
	}
}

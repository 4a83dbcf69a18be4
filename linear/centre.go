package linear

import (
	"fmt"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
)

// The intercept takes up any offset of a column, so taking it out changes the problem
// by no more than an ulp of what is left. Steps allow for modest offsets as they go.
// Large ones would cancel, and are taken out of a copy of the values.

// farOff is the share of a column's squares that its variance makes up, below which
// it is centred: the mean is then a hundred deviations.
const farOff = 1e-4

func (p *prepared) recentre() error {
	var centre []float64
	for j, sum := range p.sums[:p.features] {
		if mean := sum / p.allWeight; p.intercept && sum*mean > (1-farOff)*p.squares[j] {
			if centre == nil {
				centre = make([]float64, p.features)
			}
			centre[j] = mean
		}
	}
	if centre == nil {
		return nil
	}
	full, err := p.fullColumns()
	if err != nil {
		return err
	}
	if centre, err = p.refineCentre(centre, full, p.wide, p.weights); err != nil {
		return err
	}
	values := p.given.Stored()
	err = mem.CheckBeside(fmt.Sprintf("a centred copy of %d samples", p.count), 8*float64(values), 8*float64(values))
	if err = exchange.Agree(p.group, err); err != nil {
		return err
	}
	p.centre = centre
	return p.use(p.given.Less(centre))
}

// fullColumns finds those that every sample with a weight stores. Only they can be
// centred and stay sparse, and no other lies very far from zero for its spread.
func (p *prepared) fullColumns() ([]bool, error) {
	counts, err := p.sumStored(func(weight float64) float64 { return boolean(weight > 0) })
	full := make([]bool, p.features)
	for j := range full {
		full[j] = p.intercept && counts[j] == counts[p.features]
	}
	return full, err
}

// sumStored adds up a function of the weights, for each feature over the samples that store it,
// and then over all.
func (p *prepared) sumStored(f func(weight float64) float64) ([]float64, error) {
	sums := make([]float64, p.features+1)
	return sums, p.sum(p.wide, sums, func(piece *rows.Piece) {
		for i := piece.Lo; i < piece.Hi; i++ {
			index, value := piece.Row(i)
			v := f(loss.Weight(p.weights, i))
			for k := range value {
				piece.Sums[rows.Column(index, k)] += v
			}
			piece.Sums[p.features] += v
		}
	})
}

// refineCentre takes the rounding out of the means of the full columns, so that a
// constant one is left exactly zero and not a faint copy of the intercept.
func (p *prepared) refineCentre(centre []float64, full []bool, split *rows.Splitter, weights []float64) ([]float64, error) {
	for j := range centre {
		centre[j] *= boolean(full[j])
	}
	m := make([]float64, 2*p.features+1)
	err := p.moments(m, split, centre, weights)
	for j, c := range centre {
		if c != 0 {
			centre[j] += m[j] / m[2*p.features]
		}
	}
	return centre, err
}

// translate sets dst to x, with sign times the centre's scores added to the intercepts.
func (p *prepared) translate(dst, x []float64, sign float64) []float64 {
	copy(dst, x)
	for k, b := range x[p.cols:] {
		sum, row := compensated{b}, p.row(x, k)
		for j, c := range p.centre {
			sum.addProduct(sign*c, row[j])
		}
		dst[p.cols+k] = sum.value()
	}
	return dst
}

// toUser sets dst to the model x for the centred samples, as one for the given ones.
func (p *prepared) toUser(dst, x []float64) []float64 {
	p.centreScores(p.translate(dst, x, -1)[p.cols:])
	return dst
}

// fromUser is the reverse.
func (p *prepared) fromUser(dst, x []float64) { p.translate(dst, x, 1) }

func boolean(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

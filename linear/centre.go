package linear

import (
	"fmt"

	"github.com/dsa/dsa/internal/collective"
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
	for j, sum := range p.sums {
		if mean := sum / p.allWeight; p.intercept && sum*mean > (1-farOff)*p.squares[j] {
			if centre == nil {
				centre = make([]float64, p.cols)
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
	if err = collective.Agree(p.group, err); err != nil {
		return err
	}
	p.centre = centre
	return p.use(p.given.Less(centre))
}

// fullColumns finds those that every sample with a weight stores. Only they can be
// centred and stay sparse, and no other lies very far from zero for its spread.
func (p *prepared) fullColumns() ([]bool, error) {
	counts := make([]float64, p.cols+1)
	err := p.sum(p.wide, counts, func(piece *rows.Piece) {
		for i := piece.Lo; i < piece.Hi; i++ {
			if index, value := piece.Row(i); loss.Weight(p.weights, i) > 0 {
				for k := range value {
					piece.Sums[rows.Column(index, k)]++
				}
				piece.Sums[p.cols]++
			}
		}
	})
	full := make([]bool, p.cols)
	for j := range full {
		full[j] = p.intercept && counts[j] == counts[p.cols]
	}
	return full, err
}

// refineCentre takes the rounding out of the means of the full columns, so that a
// constant one is left exactly zero and not a faint copy of the intercept.
func (p *prepared) refineCentre(centre []float64, full []bool, split *rows.Splitter, weights []float64) ([]float64, error) {
	for j := range centre {
		centre[j] *= boolean(full[j])
	}
	m := make([]float64, 2*p.cols+1)
	err := p.moments(m, split, centre, weights)
	for j, c := range centre {
		if c != 0 {
			centre[j] += m[j] / m[2*p.cols]
		}
	}
	return centre, err
}

// interceptFor is that of x, with sign times centre·x added.
func (p *prepared) interceptFor(x []float64, sign float64) float64 {
	sum := compensated{x[p.cols]}
	for j, c := range p.centre {
		sum.addProduct(sign*c, x[j])
	}
	return sum.value()
}

// toUser sets dst to the model x for the centred samples, as one for the given ones.
func (p *prepared) toUser(dst, x []float64) []float64 {
	copy(dst, x)
	dst[p.cols] = p.interceptFor(x, -1)
	return dst
}

// fromUser is the reverse.
func (p *prepared) fromUser(dst, x []float64) {
	copy(dst, x)
	dst[p.cols] = p.interceptFor(x, 1)
}

func boolean(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

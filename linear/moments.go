package linear

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
)

// moments are weighted sums over the samples of all ranks, for each column.
type moments struct{ filled, sum, squares []float64 }

// sumOver adds up the width sums that add finds for each piece of s, over all ranks.
func (f *fit) sumOver(s kernel.Samples, width int, add func(p *rows.Piece)) ([]float64, error) {
	sums := make([]float64, width)
	f.split(s, width).Sum(sums, add)
	return sums, collective.Sum(f.Transport, sums)
}

// measure finds how large the samples are, and the moments if the stopping rule
// needs them.
func (f *fit) measure() error {
	sums, err := f.sumOver(f.samples, 2, func(p *rows.Piece) {
		var weight, trace float64
		for i := p.Lo; i < p.Hi; i++ {
			_, value := p.Row(i)
			squares := float64(len(value))
			if !p.Ones {
				squares = floats.Dot(value, value)
			}
			w := weightOf(f.weights, i)
			weight, trace = weight+w, trace+w*squares
		}
		p.Sums[0], p.Sums[1] = weight, trace
	})
	switch f.allWeight, f.trace = sums[0], sums[1]; {
	case err != nil:
	case (f.allWeight+f.trace)*0 != 0:
		err = fmt.Errorf("%w: the squares of the samples overflow; scale them down", kernel.ErrProblem)
	case f.allWeight == 0:
		err = fmt.Errorf("%w: every sample has weight 0", kernel.ErrProblem)
	case f.L1 > 0 || f.Lambda == 0:
		f.moments, err = f.momentsOf(f.samples)
	}
	return err
}

func (f *fit) momentsOf(s kernel.Samples) (moments, error) {
	sums, err := f.sumOver(s, 3*f.cols, func(p *rows.Piece) {
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			w := weightOf(f.weights, i)
			for k, v := range value {
				if v != 0 {
					column := (*[3]float64)(p.Sums[3*rows.Column(index, k):])
					column[0], column[1], column[2] = column[0]+w, column[1]+w*v, column[2]+w*v*v
				}
			}
		}
	})
	m := moments{f.vector(f.cols), f.vector(f.cols), f.vector(f.cols)}
	for j := range f.cols {
		m.filled[j], m.sum[j], m.squares[j] = sums[3*j], sums[3*j+1], sums[3*j+2]
	}
	return m, err
}

package linear

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
)

// metric is how large the samples of all ranks are, under some weights.
type metric struct {
	weights []float64 // nil for all 1
	total   float64
	trace   float64 // Σ weight·‖sample‖²
	// For each column, once addColumns has been called: the weight of its
	// nonzeros, and the weighted sums of its values and their squares.
	filled, sum, squares []float64
}

// sumOver adds up the width sums that add finds for each piece of s, over all ranks.
func (f *fit) sumOver(s kernel.Samples, width int, add func(p *rows.Piece)) ([]float64, error) {
	return f.sumWith(f.split(s, width), width, add)
}

// sumWith is sumOver for samples that are already split.
func (f *fit) sumWith(split *rows.Splitter, width int, add func(p *rows.Piece)) ([]float64, error) {
	sums := make([]float64, width)
	split.Sum(sums, add)
	return sums, collective.Sum(f.Transport, sums)
}

func (f *fit) measure(weights []float64) (*metric, error) {
	sums, err := f.sumOver(f.samples, 2, func(p *rows.Piece) {
		var total, trace float64
		for i := p.Lo; i < p.Hi; i++ {
			_, value := p.Row(i)
			squares := float64(len(value))
			if !p.Ones {
				squares = floats.Dot(value, value)
			}
			w := loss.Weight(weights, i)
			total, trace = total+w, trace+w*squares
		}
		p.Sums[0], p.Sums[1] = total, trace
	})
	switch {
	case err != nil:
	case notFinite(sums[0] + sums[1]):
		err = fmt.Errorf("%w: the squares of the samples overflow; scale them down", kernel.ErrProblem)
	case sums[0] == 0:
		err = fmt.Errorf("%w: every sample has weight 0", kernel.ErrProblem)
	}
	return &metric{weights: weights, total: sums[0], trace: sums[1]}, err
}

// addColumns measures the columns of s, unless m has them already.
func (f *fit) addColumns(m *metric, s kernel.Samples) error {
	if m.sum != nil {
		return nil
	}
	sums, err := f.sumOver(s, 3*f.cols, func(p *rows.Piece) {
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			w := loss.Weight(m.weights, i)
			for k, v := range value {
				if v != 0 {
					column := (*[3]float64)(p.Sums[3*rows.Column(index, k):])
					column[0], column[1], column[2] = column[0]+w, column[1]+w*v, column[2]+w*v*v
				}
			}
		}
	})
	m.filled, m.sum, m.squares = f.vector(f.cols), f.vector(f.cols), f.vector(f.cols)
	for j := range f.cols {
		m.filled[j], m.sum[j], m.squares[j] = sums[3*j], sums[3*j+1], sums[3*j+2]
	}
	return err
}

// gram returns the upper triangle of Σ weight·(s − centre)(s − centre)ᵀ, by rows.
// The centre may be empty.
func (f *fit) gram(centre, weights []float64) ([]float64, error) {
	p, b := f.cols, basis{centre: centre}
	return f.sumOver(f.samples, p*p, func(piece *rows.Piece) {
		const block = 32
		held, coef := make([]float64, block*p), make([]float64, block)
		for lo := piece.Lo; lo < piece.Hi; lo += block {
			n := min(block, piece.Hi-lo)
			for k := range n {
				b.centred(held[k*p:][:p], f.samples, lo+k)
			}
			for j := range p {
				for k := range n {
					coef[k] = loss.Weight(weights, lo+k) * held[k*p+j]
				}
				piece.Ops.Combine(piece.Sums[j*p+j:(j+1)*p], held[j:], p, coef[:n])
			}
		}
	})
}

// offCentre reports whether a column's mean is over twice its deviation.
func (m *metric) offCentre() bool {
	const share = 0.8 // of the mean square that such a mean makes up: 2²/(2²+1)
	for j, sum := range m.sum {
		if sum*(sum/m.total) > share*m.squares[j] {
			return true
		}
	}
	return false
}

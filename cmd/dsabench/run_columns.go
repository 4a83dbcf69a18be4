package main

import (
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
)

// unevenColumns is a ratio of two columns' norms that alone makes a condition number of 100.
const unevenColumns = 10

// adviseOnColumns adds to the error of a run that was out of budget, if the sizes of the columns may be why.
func (e *experiment) adviseOnColumns(short error) error {
	count, dim := e.problem.Samples.Dims()
	squares := make([]float64, dim)
	for i := range count {
		index, row := e.problem.Samples.Row(i)
		for k, v := range row {
			squares[rows.Column(index, k)] += v * v
		}
	}
	if err := exchange.Sum(e.transport(), squares); err != nil {
		return graver(short, err)
	}
	least, most := math.Inf(1), 0.0
	for _, square := range squares {
		if square > 0 {
			least, most = min(least, square), max(most, square)
		}
	}
	if ratio := math.Sqrt(most) / math.Sqrt(least); ratio >= unevenColumns {
		return fmt.Errorf("%w\nthe columns differ greatly in size, by a factor of %.3g in their norms, which slows every method of run; "+
			"scale them, or use train --gossip, which is decentralized too and adapts to their sizes", short, ratio)
	}
	return short
}

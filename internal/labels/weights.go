package labels

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
)

// Weights takes a column with a weight for each row of the set's file, which was read from path.
// It drops those of the rows that were left out.
func Weights(set, column *dataset.Set, path string) ([]float64, error) {
	rows := set.Total + len(set.Unlabelled)
	if _, cols := column.Samples.Dims(); cols != 1 || column.Total != rows {
		return nil, fmt.Errorf("%s has %d rows of %d columns, but needs one weight for each of %d samples", path, column.Total, cols, rows)
	}
	weights := make([]float64, 0, set.Total)
	for i := range rows {
		if _, left := slices.BinarySearch(set.Unlabelled, i); !left {
			_, value := column.Samples.Row(i)
			weights = append(weights, floats.Sum(value)) // a sparse zero has no value
		}
	}
	return weights, nil
}

// Product multiplies two lists of weights, of which either may be nil for all 1. It changes neither.
func Product(a, b []float64) []float64 {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	}
	return floats.MulTo(make([]float64, len(a)), a, b)
}

package tabular

import (
	"errors"
	"slices"
	"strconv"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/suggest"
)

// Complete returns the complete cases of a set: it has no row with a missing cell or a weight of 0, and no level
// that only those had. It also returns the weights of the rows that stay. The weights and the ranks may be nil.
// If that would change no feature, the set is not copied.
func Complete(set *dataset.Set, weights []float64, ranks exchange.Group) (*dataset.Set, []float64, error) {
	if set.Variables == nil {
		return set, weights, nil
	}
	var kept []int
	count, width := set.Samples.Dims()
	isMark, seen := marks(set.Variables), make([]float64, width)
	for i := range count {
		if index, value := set.Samples.Row(i); loss.Weight(weights, i) > 0 && !hasMark(isMark, index, value) {
			kept = append(kept, i)
			for k, v := range value {
				if v != 0 {
					seen[rows.Column(index, k)]++
				}
			}
		}
	}
	if err := exchange.Sum(ranks, seen); err != nil {
		return nil, nil, err
	}
	variables, stays := prune(set.Variables, seen)
	if !slices.Contains(stays, false) {
		return set, weights, nil
	}
	if kept == nil {
		return nil, nil, errors.New("every row has a missing cell or no weight, and standard errors are from the other rows; cells are missing in " + suggest.Some(Incomplete(set)))
	}
	out, err := set.Take(kept)
	if err != nil {
		return nil, nil, err
	}
	keepFeatures(out, stays)
	if out.Variables = variables; !slices.ContainsFunc(variables, func(v dataset.Variable) bool { return v.Kind != features.Number || v.Unit != "" }) {
		if out.Variables = nil; !slices.ContainsFunc(variables, func(v dataset.Variable) bool { return v.Name != "" }) {
			out.Columns = nil
		}
	}
	var left []float64
	for k := 0; k < len(kept) && weights != nil; k++ {
		left = append(left, weights[kept[k]])
	}
	return out, left, nil
}

// Incomplete lists the columns that have missing cells, by their quoted names.
func Incomplete(set *dataset.Set) (names []string) {
	columns := featureColumns(set.Roles)
	for k, v := range set.Variables {
		switch {
		case !v.Marked && !slices.Contains(v.Levels, ""):
		case v.Name == "" && len(columns) == len(set.Variables):
			names = append(names, "column "+strconv.Itoa(columns[k]+1))
		default:
			names = append(names, strconv.Quote(v.Name))
		}
	}
	return names
}

// marks tells, by feature, whether it only says that a cell is missing.
func marks(variables []dataset.Variable) (isMark []bool) {
	for _, v := range variables {
		for _, level := range v.Levels {
			isMark = append(isMark, level == "")
		}
		if v.Kind != features.Category {
			isMark = append(isMark, []bool{false, true}[:Width(&v)]...)
		}
	}
	return isMark
}

func hasMark(isMark []bool, index []int32, value []float64) bool {
	for k, v := range value {
		if v != 0 && isMark[rows.Column(index, k)] {
			return true
		}
	}
	return false
}

// prune takes how often each feature was seen. It returns the variables without their marks and
// unseen levels, and by feature whether it stays.
func prune(variables []dataset.Variable, seen []float64) (pruned []dataset.Variable, stays []bool) {
	for _, v := range variables {
		own := seen[len(stays):][:Width(&v)]
		if v.Kind != features.Category {
			stays = append(stays, []bool{true, false}[:len(own)]...)
			v.Marked, v.Mean = false, 0
		}
		// Beside a Reference every level may be unseen, and a category needs one.
		all, none := v.Levels, slices.Max(own) == 0 && v.Reference != ""
		v.Levels = nil
		for k, level := range all {
			if stays = append(stays, own[k] > 0 || none && k == len(all)-1); stays[len(stays)-1] {
				v.Levels = append(v.Levels, level)
			}
		}
		if len(v.Levels) < len(all) {
			v.Order = slices.DeleteFunc(slices.Clone(v.Order), func(level string) bool {
				_, found := slices.BinarySearch(v.Levels, level)
				return !found
			})
		}
		pruned = append(pruned, v)
	}
	return pruned, stays
}

// keepFeatures works in place. The features that go must be zero in every row.
func keepFeatures(set *dataset.Set, stays []bool) {
	var columns []string
	place := make([]int32, len(stays))
	for j, name := range set.Columns {
		if place[j] = int32(len(columns)); stays[j] {
			columns = append(columns, name)
		}
	}
	set.Columns = columns
	if csr := set.Samples.Sparse; csr != nil {
		for k, j := range csr.Index {
			csr.Index[k] = place[j]
		}
		csr.Cols = len(columns)
		return
	}
	dense := &set.Samples.Dense
	packed := dense.Data[:0]
	for i := range dense.Rows {
		for j, v := range dense.Row(i) {
			if stays[j] {
				packed = append(packed, v)
			}
		}
	}
	dense.Cols, dense.Stride, dense.Data = len(columns), len(columns), packed
}

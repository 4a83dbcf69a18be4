package linear_test

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// exactObjective is that of a model that is fitted as one problem, with no rounding before the losses.
func exactObjective(t testenv.Fataler, m *linear.Model, set *dataset.Set, weights []float64) (sum float64) {
	units := plainUnits(set, weights, m.Standardized)
	for _, row := range m.Weights {
		for j, w := range row {
			sum += m.Lambda/2*w*w*units[j]*units[j] + m.L1*math.Abs(w)*units[j]
		}
	}
	for i := range set.Labels {
		if w := loss.Weight(weights, i); w > 0 {
			sum += w * exactLoss(t, m, set, i)
		}
	}
	return sum
}

func exactLoss(t testenv.Fataler, m *linear.Model, set *dataset.Set, i int) float64 {
	exact := func(v float64) *big.Float { return new(big.Float).SetPrec(256).SetFloat64(v) }
	scores, l := make([]*big.Float, len(m.Weights)), set.Labels[i]
	index, value := set.Samples.Row(i)
	var a, b, term, sum big.Float
	term.SetPrec(256)
	for row, weights := range m.Weights {
		scores[row] = exact(m.Intercepts[row])
		for k, v := range value {
			if w := weights[rows.Column(index, k)]; v != 0 && w != 0 {
				scores[row].Set(sum.Add(scores[row], term.Mul(a.SetFloat64(v), b.SetFloat64(w)))) // in place, it would allocate
			}
		}
	}
	less := func(z, by *big.Float) float64 { v, _ := new(big.Float).Sub(z, by).Float64(); return v }
	class := slices.Index(m.Labels, fmt.Sprint(l))
	if set.Classes != nil {
		class = int(l)
	}
	switch m.Loss {
	case kernel.Squared: // a residual may be far smaller than its label
		return math.Pow(less(scores[0], exact(l)), 2) / 2
	case linear.Poisson:
		if set.Offsets != nil {
			scores[0].Add(scores[0], exact(set.Offsets[i]))
		}
		if l == 0 {
			return math.Exp(less(scores[0], exact(0)))
		}
		u := less(scores[0], exact(math.Log(l)))
		return l * (math.Expm1(u) - u)
	case linear.Multinomial:
		var leads []float64
		for _, z := range slices.Delete(slices.Clone(scores), class, class+1) {
			leads = append(leads, less(z, scores[class]))
		}
		return loss.Default().Value(floats.LogSumExp(leads), -1)
	}
	f, losses := testenv.Must(loss.Parse(string(m.Loss)))(t), 0.0
	for row, z := range scores {
		sign := -1.0
		if class == row+len(m.Labels)-len(scores) { // a single row scores the second of two labels
			sign = 1
		}
		losses += f.Value(less(z, exact(0)), sign)
	}
	return losses
}

// plainUnits is the columns' standard deviations, or the sizes of constant ones, or all 1.
func plainUnits(set *dataset.Set, weights []float64, standardized bool) []float64 {
	count, cols := set.Samples.Dims()
	units, x := slices.Repeat([]float64{1}, cols), denseCopy(set)
	for j := 0; j < cols && standardized; j++ {
		column := mat.Col(nil, j, x)
		first := column[slices.IndexFunc(upTo(count), func(i int) bool { return loss.Weight(weights, i) > 0 })]
		floats.AddConst(-first, column)
		units[j] = cmp.Or(stat.PopStdDev(column, weights), math.Abs(first), 1)
	}
	return units
}

func upTo(n int) (list []int) {
	for i := range n {
		list = append(list, i)
	}
	return list
}

func denseCopy(set *dataset.Set) *mat.Dense {
	count, cols := set.Samples.Dims()
	x := mat.NewDense(count, cols, nil)
	for i := range count {
		index, value := set.Samples.Row(i)
		rows.Axpy(x.RawRowView(i), 1, index, value)
	}
	return x
}

package linear

import (
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
)

// compensated is a sum and the rounding errors that it has made.
type compensated [2]float64

// add is Knuth's two-sum.
func (c *compensated) add(v float64) {
	sum := c[0] + v
	taken := sum - c[0]
	c[0], c[1] = sum, c[1]+((c[0]-(sum-taken))+(v-taken))
}

// addProduct adds a·b, and what rounding takes from it.
func (c *compensated) addProduct(a, b float64) {
	product := float64(a * b) // the conversion forbids fusing it into the sum
	c.add(product)
	c[1] += math.FMA(a, b, -product)
}

// merge adds another sum.
func (c *compensated) merge(other compensated) {
	c.add(other[0])
	c[1] += other[1]
}

// normalise leaves the errors below an ulp of the sum.
func (c *compensated) normalise() {
	low := c[1]
	c[1] = 0
	c.add(low)
}

// sumCompensated adds over ranks with no rounding that matters. Each sum is cut, on a grid that
// all ranks share, into a part so coarse that it adds exactly, a second such part, and the rest.
func sumCompensated(group exchange.Group, sums []compensated) error {
	const parts = 3
	grids, cut := make([]float64, len(sums)), make([]float64, parts*len(sums))
	for j, sum := range sums {
		grids[j] = math.Abs(sum[0]) + math.Abs(sum[1])
	}
	if err := group.Sum(grids); err != nil {
		return err
	}
	for j, sum := range sums {
		for k, grid := 0, 4*grids[j]; k < parts-1; k, grid = k+1, grid*epsilon*4*float64(group.Size()) {
			sum.normalise()
			cut[parts*j+k] = (sum[0] + grid) - grid
			sum[0] -= cut[parts*j+k]
		}
		cut[parts*j+parts-1] = sum.value()
	}
	err := group.Sum(cut)
	for j := range sums {
		sums[j] = compensated{}
		for _, part := range cut[parts*j:][:parts] {
			sums[j].add(part)
		}
	}
	return err
}

func (c *compensated) value() float64 { return c[0] + c[1] }

// exactPrediction is (sample − centre)·x + b, right to the last
// digits however much cancels in it. The centre may be nil, and is 0 wherever a
// sparse sample has no value.
func exactPrediction(x []float64, b float64, centre []float64, index []int32, value []float64) float64 {
	sum := compensated{b}
	for k, v := range value {
		j := rows.Column(index, k)
		if centre != nil {
			v -= centre[j]
		}
		sum.addProduct(v, x[j])
	}
	return sum.value()
}

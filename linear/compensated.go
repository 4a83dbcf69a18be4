package linear

import (
	"math"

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

func (c *compensated) value() float64 { return c[0] + c[1] }

// exactPrediction is (sample − centre)·x plus the last of x, right to the last
// digits however much cancels in it. The centre may be nil, and is 0 wherever a
// sparse sample has no value.
func exactPrediction(x, centre []float64, index []int32, value []float64) float64 {
	sum := compensated{x[len(x)-1]}
	for k, v := range value {
		j := rows.Column(index, k)
		if centre != nil {
			v -= centre[j]
		}
		sum.addProduct(v, x[j])
	}
	return sum.value()
}

// Package compensated adds in about twice the precision of a float64.
package compensated

import (
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/num"
)

// Sum is a sum and the rounding errors that it has made.
type Sum [2]float64

// Add uses Knuth's two-sum.
func (c *Sum) Add(v float64) {
	sum, lost := twoSum(c[0], v)
	c[0], c[1] = sum, c[1]+lost
}

func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	taken := sum - a
	return sum, (a - (sum - taken)) + (b - taken)
}

// AddProduct adds a·b, and what rounding takes from it.
func (c *Sum) AddProduct(a, b float64) {
	product := float64(a * b) // the conversion forbids fusing it into the sum
	c.Add(product)
	c[1] += math.FMA(a, b, -product)
}

// Merge adds another sum.
func (c *Sum) Merge(other Sum) {
	c.Add(other[0])
	c[1] += other[1]
}

// Normalise leaves the errors below an ulp of the sum.
func (c *Sum) Normalise() {
	low := c[1]
	c[1] = 0
	c.Add(low)
}

// OverRanks adds over ranks with no rounding that matters. Each sum is cut, on a grid that
// all ranks share, into a part so coarse that it adds exactly, a second such part, and the rest.
func OverRanks(group exchange.Group, sums []Sum) error {
	const parts = 3
	_, ranks := exchange.Place(group)
	grids, cut := make([]float64, len(sums)), make([]float64, parts*len(sums))
	for j, sum := range sums {
		grids[j] = math.Abs(sum[0]) + math.Abs(sum[1])
	}
	if err := exchange.Sum(group, grids); err != nil {
		return err
	}
	for j, sum := range sums {
		for k, grid := 0, 4*grids[j]; k < parts-1; k, grid = k+1, grid*num.Epsilon*4*float64(ranks) {
			sum.Normalise()
			cut[parts*j+k] = (sum[0] + grid) - grid
			sum[0] -= cut[parts*j+k]
		}
		cut[parts*j+parts-1] = sum.Value()
	}
	err := exchange.Sum(group, cut)
	for j := range sums {
		sums[j] = Sum{}
		for _, part := range cut[parts*j:][:parts] {
			sums[j].Add(part)
		}
	}
	return err
}

// Value is the sum, rounded once.
func (c *Sum) Value() float64 { return c[0] + c[1] }

// Score is (sample − centre)·x + b, right to the last
// digits however much cancels in it. The centre may be nil, and is 0 wherever a
// sparse sample has no value.
func Score(x []float64, b float64, centre []float64, index []int32, value []float64) float64 {
	return Sum{b}.Score(x, centre, index, value)
}

// Score is the function, with the sum for b.
func (c Sum) Score(x, centre []float64, index []int32, value []float64) float64 {
	high, low := c[0], c[1] // the compiler keeps no array in registers
	for k, v := range value {
		j := rows.Column(index, k)
		if x[j] == 0 {
			continue
		}
		if centre != nil {
			v -= centre[j]
		}
		product := float64(v * x[j])
		sum, lost := twoSum(high, product)
		high, low = sum, low+lost+math.FMA(v, x[j], -product)
	}
	return high + low
}

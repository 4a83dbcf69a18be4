package linear

import (
	"math"

	"github.com/dsa/dsa/internal/rows"
)

// costs are rough times for the samples of all ranks, in units of one product with a
// sparse value. They choose among steps. No clock is read, so neither threads nor
// noise can change a result.
type costs struct {
	product  float64 // of the samples with a vector
	cycle    float64 // with the least that a step can cost
	hessian  float64 // of all columns, or else of its blocks, with the factors
	outer    float64 // of the samples' part in that,
	ownOuter float64 // and of this rank's
}

const (
	denseValueCost = 0.3  // of a product
	scatterCost    = 0.75 // of a multiply-add into a Hessian, from a sparse row
	entryCost      = 2    // of clearing, summing and copying one of its entries
	sampleCost     = 50   // of a sample's loss, and its part in a search
	columnCost     = 20   // of a column's part in a cycle
	callCost       = 1e4  // of a cycle, however small
)

// blockCost is that of a multiply-add in backend.Ops.Outer.
func (m *machine) blockCost() float64 {
	if m.alike.Fused {
		return 0.1
	}
	return 0.5
}

// aloneCost is that of adding a sparse row to a Hessian by itself.
func aloneCost(nonzeros int) float64 {
	return scatterCost / 2 * float64(nonzeros) * float64(nonzeros+1)
}

// inBlockCost is that of adding a row of n columns as part of a dense block.
func (m *machine) inBlockCost(n int) float64 {
	return (m.blockCost()*float64(n+rows.Overhead) + 1) * float64(n) / 2
}

// ownCosts is this rank's part of what setCosts takes.
func (p *prepared) ownCosts() []float64 {
	product := p.given.Work()
	if p.given.Sparse == nil {
		product = float64(p.count) * (denseValueCost*float64(p.features) + rows.Overhead)
	}
	costs := []float64{float64(p.width) * product, p.outerCost(p.width), 0}
	if p.sharedBlocks() > 0 {
		costs[2] = p.outerCost(1)
	}
	return costs
}

// outerCost is that of this rank's part of a Hessian for so many scores.
func (p *prepared) outerCost(scores int) (cost float64) {
	csr, dense := p.given.Sparse, p.inBlockCost(scores*p.features)
	if csr == nil {
		return float64(p.count) * dense
	}
	for i := range p.count {
		cost += min(aloneCost(scores*(csr.Ptr[i+1]-csr.Ptr[i])), dense)
	}
	return cost
}

func (p *prepared) setCosts(sums []float64) {
	factor := func(columns int) float64 { n := float64(columns); return (p.blockCost()*n/6 + entryCost) * n * n }
	p.cost.product, p.cost.outer = sums[0], sums[1]
	p.cost.cycle = 2*sums[0] + sampleCost*p.allScores() + columnCost*float64(p.cols) + callCost
	p.cost.hessian = 2*sums[0] + sums[1] + factor(p.cols)
	if blocks := p.sharedBlocks(); blocks > 0 {
		p.cost.hessian = 2*sums[0] + float64(blocks)*(sums[2]+factor(p.features))
	}
}

// gradientProducts is the multiply-adds of a gradient.
func (p *prepared) gradientProducts() float64 { return 2 * max(1, p.allStored) * float64(p.width) }

// cheapColumns is the size of a working set that adds little to the cost of a cycle.
func (p *prepared) cheapColumns() int {
	const (
		least     = 32
		solveCost = 400 // for each entry of its Hessian
	)
	building := float64(p.cols) * math.Sqrt(p.cost.cycle/max(1, p.cost.outer)) / 2
	return int(max(least, min(math.Sqrt(p.cost.cycle/solveCost), building, maxHessian/2)))
}

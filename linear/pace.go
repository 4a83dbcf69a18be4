package linear

import "math"

// DSA's steps gain digits where samples are many and columns are correlated, and nothing
// where the diagonal says it all. So a fit measures how fast it goes with them and without,
// and takes whichever gains more for its cost.

// paces are recent means of log(last gain / gain), over turns of one kind.
type paces struct{ plain, local float64 }

// firstPaces expect a digit a turn either way, so that DSA's steps wait until the others prove slower.
var firstPaces = paces{math.Ln10, math.Ln10}

// pace follows a turn with no L1 penalty, and chooses for the next.
func (c *cycle) pace() {
	const (
		slowest   = 0.01
		curiosity = 1.05 // by which the other kind is thought better each turn, until it is tried again
		trial     = 3    // turns
	)
	used, other := &c.paces.plain, &c.paces.local
	if c.localNext {
		used, other = other, used
	}
	if c.localNext == c.localLast && c.gain > 0 && c.lastGain > 0 {
		window := 1.5 + c.spent.passes/16 // a slow fit's gains go up and down
		*used = max(slowest, *used+(math.Log(c.lastGain/c.gain)-*used)/window)
		*other = min(*other*curiosity, max(*other, math.Ln10))
	}
	dearer := 1 + c.localCost()/c.cost.cycle
	pays := c.paces.local > dearer*c.paces.plain && (c.localNext || c.distanceLeft() > trial*dearer*c.paces.plain)
	c.localLast, c.localNext = c.localNext, (c.local.askedSteps || c.preconditioner.scales() && pays) && !c.without.dsa
}

// localCost is that of DSA's move, and of its products.
func (c *cycle) localCost() float64 {
	return 3*c.cost.product + sampleCost*c.allScores() + columnCost*float64(c.cols)*float64(c.local.nodes)
}

package draw

import (
	"math"
	"math/bits"
	"slices"
)

// Link names the edge between two nodes, alike from both ends.
type Link uint64

// LinkOf takes the graph's numbers.
func LinkOf(a, b int32) Link { return Link(uint64(min(a, b))<<32|uint64(max(a, b))) * golden }

// Failures says which links are down in an iteration.
type Failures struct {
	source    Source
	threshold uint64
	Script    [][]Link // for tests: those that are down, by iteration
}

// NewFailures takes the probability that a link is down, which is below 1.
func NewFailures(seed uint64, probability float64) *Failures {
	// Another seed, so that no link fails with some node's draw.
	return &Failures{source: Source{Seed: scramble(^seed)}, threshold: uint64(math.Ldexp(probability, 64))}
}

// Cut sets dst to the weights of the links, or 0 for those that are down. It returns how many are up.
func (f *Failures) Cut(dst, weights []float64, links []Link, iteration int) (up int) {
	dst, weights = dst[:len(links)], weights[:len(links)]
	if f.Script != nil {
		return f.cutByScript(dst, weights, links, iteration)
	}
	key, threshold, failed := f.source.key(iteration), f.threshold, uint64(0)
	for e, link := range links { // with no branch, since none could be predicted
		_, down := bits.Sub64(scramble(key+uint64(link)), threshold, 0)
		dst[e], failed = math.Float64frombits(math.Float64bits(weights[e])&(down-1)), failed+down
	}
	return len(links) - int(failed)
}

func (f *Failures) cutByScript(dst, weights []float64, links []Link, iteration int) (up int) {
	for e, link := range links {
		if dst[e] = 0; !slices.Contains(f.Script[iteration], link) {
			dst[e], up = weights[e], up+1
		}
	}
	return up
}

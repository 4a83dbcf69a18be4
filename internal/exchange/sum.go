package exchange

import (
	"fmt"
	"slices"
)

// Sum replaces v by its sum over ranks.
func Sum(g Group, v []float64) error {
	if g == nil {
		return nil
	}
	return g.Sum(v)
}

// Each returns every rank's v, by rank.
func Each(g Group, v float64) ([]float64, error) {
	rank, size := Place(g)
	all := make([]float64, size)
	all[rank] = v
	p, ok := protocolOf(g)
	if !ok {
		return all, Sum(g, all)
	}
	messages, err := p.Gather(AppendFloats(nil, []float64{v}))
	for rank, message := range messages {
		if !ReadFloats(all[rank:][:1], message) {
			return all, fmt.Errorf("rank %d is out of step", rank)
		}
		if !Finite(all[rank:][:1]) {
			return all, fmt.Errorf("rank %d sent a number that is not finite", rank)
		}
	}
	return all, err
}

// Max returns the greatest v of any rank.
func Max(g Group, v float64) (float64, error) {
	if g == nil {
		return v, nil
	}
	all, err := Each(g, v)
	return slices.Max(all), err
}

// Any reports whether mine is true on any rank.
func Any(g Group, mine bool) (bool, error) {
	if g == nil {
		return mine, nil
	}
	votes := []float64{0}
	if mine {
		votes[0] = 1
	}
	err := g.Sum(votes)
	return votes[0] > 0, err
}

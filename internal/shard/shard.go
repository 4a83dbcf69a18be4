// Package shard decides which node gets which samples.
package shard

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// The orders in which samples can be assigned to nodes.
const (
	Shuffled   = "shuffled"
	Contiguous = "contiguous"
	ByLabel    = "by-label"
)

// Check reports a name that is none of the orders.
func Check(name string) error {
	return suggest.OneOf("shard order", name, []string{Shuffled, Contiguous, ByLabel})
}

// Order lists n rows in the named order. Only ByLabel reads the labels. A
// checkpoint relies on the result never changing.
func Order(name string, n int, labels []float64, seed uint64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	switch name {
	case Shuffled:
		source := rand.NewPCG(seed, 0x7368617264)
		for i := n - 1; i > 0; i-- {
			j, _ := bits.Mul64(source.Uint64(), uint64(i+1))
			order[i], order[j] = order[j], order[i]
		}
	case ByLabel:
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(labels[a], labels[b]) })
	}
	return order
}

// Own splits that many rows evenly over all nodes, and returns those of a
// rank's nodes and how they are split among them.
func Own(rows int, owners []int, rank int) ([]int, layout.Partition) {
	all, own, shards := layout.Even(rows, len(owners)), []int{}, layout.Partition{0}
	for n, owner := range owners {
		if owner != rank {
			continue
		}
		for i := all[n]; i < all[n+1]; i++ {
			own = append(own, i)
		}
		shards = append(shards, len(own))
	}
	return own, shards
}

// Widen gives s as many columns as the widest rank has, since a rank's own
// samples may lack the last features.
func Widen(s kernel.Samples, group exchange.Group) (kernel.Samples, error) {
	_, cols := s.Dims()
	widest, err := exchange.Max(group, float64(cols))
	if err == nil {
		s, err = WidenTo(s, int(widest))
	}
	return s, exchange.Agree(group, err)
}

// WidenTo is Widen, once that number is known.
func WidenTo(s kernel.Samples, widest int) (_ kernel.Samples, err error) {
	switch count, cols := s.Dims(); {
	case widest == cols:
	case s.Sparse != nil:
		wide := *s.Sparse
		wide.Cols, s.Sparse = widest, &wide
	default:
		narrow := s.Dense
		if s.Dense, err = layout.New(count, widest); err == nil {
			for i := range count {
				copy(s.Dense.Row(i), narrow.Row(i))
			}
		}
	}
	return s, err
}

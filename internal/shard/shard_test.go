package shard

import (
	"slices"
	"testing"
)

func TestOrder(t *testing.T) {
	if got := Order(ByLabel, 5, []float64{1, -1, 1, 0, -1}, 1); !slices.Equal(got, []int{1, 4, 3, 0, 2}) {
		t.Errorf("by label: %v", got)
	}
	rows := Order(Shuffled, 50, nil, 1)
	if slices.Equal(rows, Order(Shuffled, 50, nil, 2)) || !slices.Equal(slices.Sorted(slices.Values(rows)), Order(Contiguous, 50, nil, 1)) {
		t.Errorf("not a permutation that follows the seed: %v", rows)
	}
}

func TestOwn(t *testing.T) {
	if rows, shards := Own(8, []int{1, 0, 1}, 1); !slices.Equal(rows, []int{0, 1, 2, 6, 7}) || !slices.Equal(shards, []int{0, 3, 5}) {
		t.Errorf("rows %v in shards %v", rows, shards)
	}
}

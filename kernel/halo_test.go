package kernel

import (
	"slices"
	"testing"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mixing"
)

func TestAHaloIsTheNeighboursOutside(t *testing.T) {
	// Nodes 2 and 3 read each other, nodes 0, 5 and 7, and the ghost 10. Node 4 reads node 8.
	m := &mixing.Matrix{Ptr: []int{0, 0, 0, 3, 6, 7, 7, 7, 7, 7, 7}, Index: []int32{0, 3, 7, 2, 5, 10, 8}}
	n := network{Boundary: &exchange.Boundary{Nodes: 10, Ghosts: 1}, matrices: []*mixing.Matrix{m}}
	for bridge, want := range map[int][]block{
		0: {{0, 1}, {5, 6}, {7, 8}, {10, 11}},
		2: {{0, 1}, {5, 8}, {10, 11}},
	} {
		if got := n.halo([]block{{2, 4}}, bridge); !slices.Equal(got, want) {
			t.Errorf("over gaps under %d: %v, want %v", bridge, got, want)
		}
	}
}

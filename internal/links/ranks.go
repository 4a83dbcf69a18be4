package links

import (
	"maps"
	"slices"

	"github.com/dsa/dsa/sparse"
)

// Crossing is another rank, and the nodes whose vectors go each way, in increasing order.
// If links are one-way, one of the lists may be empty.
type Crossing struct {
	Peer          int
	Send, Receive []int32
}

// eachCut visits the links between nodes of different ranks.
func eachCut(m *sparse.CSR, owners []int, visit func(from, to int32)) {
	for n, owner := range owners {
		for _, from := range m.Index[m.Ptr[n]:m.Ptr[n+1]] {
			if owners[from] != owner {
				visit(from, int32(n))
			}
		}
	}
}

// Crossings lists a rank's, by peer.
func Crossings(m *sparse.CSR, owners []int, rank int) (list []Crossing) {
	byPeer := map[int]Crossing{}
	eachCut(m, owners, func(from, to int32) {
		switch rank {
		case owners[from]:
			c := byPeer[owners[to]]
			c.Send = append(c.Send, from)
			byPeer[owners[to]] = c
		case owners[to]:
			c := byPeer[owners[from]]
			c.Receive = append(c.Receive, from)
			byPeer[owners[from]] = c
		}
	})
	for _, peer := range slices.Sorted(maps.Keys(byPeer)) {
		list = append(list, Crossing{peer, distinct(byPeer[peer].Send), distinct(byPeer[peer].Receive)})
	}
	return list
}

// OfRanks is the network whose nodes are the ranks. It has no values.
func OfRanks(m *sparse.CSR, owners []int, ranks int) *sparse.CSR {
	heard := make([][]int32, ranks)
	eachCut(m, owners, func(from, to int32) { heard[owners[to]] = append(heard[owners[to]], int32(owners[from])) })
	between := &sparse.CSR{Rows: ranks, Cols: ranks, Ptr: []int{0}}
	for _, from := range heard {
		between.Index = append(between.Index, distinct(from)...)
		between.Ptr = append(between.Ptr, len(between.Index))
	}
	return between
}

func distinct(nodes []int32) []int32 {
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

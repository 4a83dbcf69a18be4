package work

import (
	"cmp"
	"testing"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/testenv"
)

func TestSumsAreChargedOnceAsCollectivesOrAsExchanges(t *testing.T) {
	line := links.Tree{Parent: []int32{1, 1, 1}, Depth: 1}
	for name, c := range map[string]struct {
		Meter
		nodes int
		want  Counts
	}{
		"one node":    {nodes: 1},
		"collectives": {nodes: 3, want: Counts{Collectives: 2, CollectiveBytes: 3 * 8 * 5}},
		"along edges": {Meter{Trees: &links.Trees{Up: line, Down: line}}, 3, Counts{Exchanges: 4, Bytes: 4 * 8 * 5}},
	} {
		var got Counts
		testenv.OK(t, cmp.Or(c.Sum(make([]float64, 4)), c.Sum([]float64{1})))
		c.Charge(&got, c.nodes)
		if c.Charge(&got, c.nodes); got != c.want {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

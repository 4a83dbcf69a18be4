package dsa

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/num"
)

func cycleOf(t testenv.Fataler, nodes int, transport kernel.Transport) *Network {
	_, ranks := exchange.Place(transport)
	w := testenv.Must(graph.Laplacian(testenv.Must(graph.New("cycle", nodes, 0))(t)))(t)
	return &Network{Weights: w, Owners: testenv.Must(w.Owners(ranks))(t), Transport: transport, Steps: 10}
}

func TestTheMeanMoveGoesDownhillAndItsExchangesAreCounted(t *testing.T) {
	fittest.Each(t, 1, 0, func(t *testing.T, p *fittest.Problem) {
		d, o, n := p.Design, p.Start(t), cycleOf(t, 4, nil)
		n.Order = func() []int { return num.UpTo(d.Count) }
		move := testenv.Must(New(o, n).Take(t.Context(), fittest.Status, nil))(t).Proposed[0].Vector
		if value := p.Value(d.ToUser(move, floats.AddScaledTo(move, o.X, 0.1, move))); !(value < o.Value) {
			t.Errorf("a tenth of it goes from %v to %v", o.Value, value)
		}
		// A pass is three rounds, with two exchanges between them.
		if want := 2 * float64(d.Width); o.Spent.Exchanges != want || o.Spent.Bytes != want*8*8*float64(d.Dim()) {
			t.Errorf("%+v", o.Spent)
		}
	})
}

func TestMixingIsEquation8OnAnyBackEndAndRanks(t *testing.T) {
	const nodes, dual = 7, 0.3
	start := func(id, j int) float64 { return math.Sin(float64(100*id + j)) }
	for _, dim := range []int{1, 2, 3, 8, 11, 40, 133} {
		for _, b := range backend.Available() {
			testenv.OK(t, errors.Join(cluster.InProcess(1+dim%3, func(g kernel.Transport) error {
				n, d := cycleOf(t, nodes, g), &design.Design{Features: dim}
				it := newIterates(n, d)
				own := make([]node, it.Nodes)
				for k := range own {
					own[k].ops = b.New()
					for j := range dim {
						it.x.Row(k)[j] = start(it.ID(k), j)
					}
				}
				err := it.mix(par.NewTeam(2), own, dual)
				for at := range len(own) * dim {
					k, j := at/dim, at%dim
					r, x := 0.0, start(it.ID(k), j)
					index, weight := n.Weights.W().Row(it.ID(k))
					for e, m := range index {
						r += weight[e] / 2 * (start(int(m), j) - x)
					}
					if !(math.Abs(it.x.Row(k)[j]-(x+r))+math.Abs(it.memory.Row(k)[j]+dual*r) < 1e-14) {
						return fmt.Errorf("%s: node %d has %v in column %d of %d, want %v", b.Name, it.ID(k), it.x.Row(k)[j], j, dim, x+r)
					}
				}
				return err
			})...))
		}
	}
}

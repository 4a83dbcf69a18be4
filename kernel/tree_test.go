package kernel_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/internal/testenv/wired"
	"github.com/dsa/dsa/kernel"
)

func TestSumsAlongEdgesReachEveryRank(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ranks, seed := rapid.IntRange(1, 9).Draw(t, "ranks"), rapid.Uint64().Draw(t, "seed")
		nodes, spec := ranks+rapid.IntRange(0, 6).Draw(t, "more nodes"), rapid.SampledFrom([]string{"cycle", "exponential", "er:0.5", "star", "line"}).Draw(t, "topology")
		w := weightsOf(t, spec, nodes)
		if spec != "star" && spec != "line" && rapid.Bool().Draw(t, "directed") {
			w = directedWeights(t, spec, nodes, seed)
		}
		owners, length := testenv.Must(w.Owners(ranks))(t), rapid.SampledFrom([]int{0, 1, 3, 1, 3, 1<<16 + 1}).Draw(t, "length")
		got := make([][]float64, ranks)
		testenv.OK(t, errors.Join(cluster.InProcess(ranks, func(all kernel.Transport) error {
			tree, err := kernel.NeighboursOnly(wired.Along(all, w, owners), w, owners)
			for k := 0; k < 2 && err == nil; k++ {
				got[all.Rank()] = slices.Repeat([]float64{0.1 * float64(all.Rank()+k)}, length)
				err = tree.Sum(got[all.Rank()])
			}
			return err
		})...))
		near(t, "the sum", got[0], slices.Repeat([]float64{0.05 * float64(ranks*(ranks+1))}, length), 1e-14)
		for _, other := range got {
			near(t, "another rank's", other, got[0], 0)
		}
	})
}

func TestARunNeedsOnlyLinksToNeighbours(t *testing.T) {
	p, w, owners := randomProblem(1, 5, 3), weightsOf(t, "line", 5), []int{0, 1, 2, 3, 4}
	o := kernel.Options{Tol: 1e-8, Drop: 0.2}
	single := converged(t, solverOf(t, p, w, o))
	testenv.OK(t, errors.Join(cluster.InProcess(5, func(all kernel.Transport) (err error) {
		o := o
		if o.Transport, err = kernel.NeighboursOnly(wired.Along(all, w, owners), w, owners); err != nil {
			return err
		}
		o.Owners = owners
		s, err := kernel.New(ownShare(p, owners, all.Rank()), w, o)
		if err != nil {
			return err
		}
		if _, err = s.Run(t.Context(), 100_000, kernel.Observer{}); err != nil || !slices.Equal(flat(s), single.X().Row(all.Rank())) {
			return fmt.Errorf("x = %v after %+v, and %w", flat(s), s.Stats(), err)
		}
		// The middle node is two hops from each end, and a tree has four edges.
		before := s.Stats()
		if err = s.Mean(make([]float64, 3)); s.Stats().Exchanges != before.Exchanges+2*2 || s.Stats().Bytes != before.Bytes+2*4*3*8 {
			return fmt.Errorf("a sum takes %+v to %+v", before, s.Stats())
		}
		return err
	})...))
}

func TestOneWayLinksCrossRanks(t *testing.T) {
	for _, spec := range []string{"cycle", "exponential"} {
		w := directedWeights(t, spec, 12, 1)
		sameOnRanks(t, randomProblem(1, 12, 5), w, testenv.Must(w.Owners(4))(t), kernel.Options{Method: kernel.PushSAGA})
	}
}

// Step, unlike Run, gives ranks no occasion to add up their counts.
func TestRanksCountDeliveriesWithoutTalking(t *testing.T) {
	p, w, owners := randomProblem(1, 4, 2), weightsOf(t, "cycle", 4), []int{0, 0, 1, 1}
	want := steps(t, solverOf(t, p, w, kernel.Options{Drop: 0.5}), 30).Stats()
	testenv.OK(t, errors.Join(cluster.InProcess(2, func(transport kernel.Transport) error {
		s, err := kernel.New(ownShare(p, owners, transport.Rank()), w, kernel.Options{Drop: 0.5, Transport: transport, Owners: owners})
		for k := 0; k < 30 && err == nil; k++ {
			if k == 12 {
				_, err = s.Run(t.Context(), 1, kernel.Observer{})
			} else if err = s.Step(); transport.Rank() == 0 {
				s.Stats()
			}
		}
		if err == nil && s.Stats() != want {
			err = fmt.Errorf("%+v, want %+v", s.Stats(), want)
		}
		return err
	})...))
}

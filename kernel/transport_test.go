package kernel_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// ownShare is the part of p that belongs to a rank.
func ownShare(p kernel.Linear, owners []int, rank int) kernel.Linear {
	own, dim := kernel.Linear{Lambda: p.Lambda, Shards: layout.Partition{0}}, p.Samples.Dense.Cols
	var data []float64
	for n, owner := range owners {
		if owner == rank {
			data = append(data, p.Samples.Dense.Data[p.Shards[n]*dim:p.Shards[n+1]*dim]...)
			own.Labels = append(own.Labels, p.Labels[p.Shards[n]:p.Shards[n+1]]...)
			own.Shards = append(own.Shards, len(own.Labels))
		}
	}
	own.Samples.Dense = layout.Slab{Rows: len(own.Labels), Cols: dim, Stride: dim, Data: data}
	return own
}

// sameOnRanks holds ten iterations on ranks to those of one process.
func sameOnRanks(t *testing.T, p kernel.Linear, weights *graph.Weights, owners []int, o kernel.Options) {
	t.Helper()
	single, got := steps(t, solverOf(t, p, weights, o), 10), make([][]float64, len(owners))
	errs := cluster.InProcess(slices.Max(owners)+1, func(transport kernel.Transport) error {
		o := o
		o.Transport, o.Owners, o.Threads = transport, owners, 2
		s, err := kernel.New(ownShare(p, owners, transport.Rank()), weights, o)
		if err != nil {
			return err
		}
		_, err = s.Run(t.Context(), 10, kernel.Observer{})
		rows := rowsOf(s.X())
		for n, owner := range owners {
			if owner == transport.Rank() {
				got[n], rows = rows[0], rows[1:]
			}
		}
		if s.Stats() != single.Stats() {
			return fmt.Errorf("stats %+v, want %+v", s.Stats(), single.Stats())
		}
		return err
	})
	testenv.OK(t, errors.Join(errs...))
	near(t, fmt.Sprintf("p = %d, %+v", p.Samples.Dense.Cols, o), slices.Concat(got...), flat(single), 0)
}

// The tail of this lollipop has equal weights, and its last node a single edge; the head has others.
func TestRanksAgreeWhereOnlySomeSeeEqualWeights(t *testing.T) {
	g := testenv.Must(graph.FromEdges(8, [][2]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {3, 4}, {4, 5}, {5, 6}, {6, 7}}))(t)
	w := testenv.Must(graph.Metropolis(g))(t)
	eachBackend(t, func(t *testing.T, backend string) {
		sameOnRanks(t, randomProblem(1, 8, 9), w, []int{0, 0, 0, 0, 1, 1, 1, 2}, kernel.Options{Backend: backend})
	})
}

func TestRanksDoNotChangeABit(t *testing.T) {
	const nodes, ranks = 120, 3
	owners := make([]int, nodes)
	for n := range owners {
		owners[n] = (n + 7) % nodes / (nodes / ranks)
	}
	plain := weightsOf(t, "torus", nodes)
	w, tilde := denseWeights(plain)
	for n := range tilde {
		for m := range tilde {
			tilde[n][m] = 0.9*tilde[n][m] + 0.1*w[n][m]
		}
	}
	for _, weights := range []*graph.Weights{plain, testenv.Must(graph.NewWeights(plain.W(), csrOf(tilde)))(t)} {
		for _, dim := range []int{3, 75, 256} {
			p := randomProblem(1, nodes, dim)
			for _, o := range everyPath() {
				o.Alpha = 0
				sameOnRanks(t, p, weights, owners, o)
			}
		}
	}
}

func TestOneRanksFaultEndsAllOfThem(t *testing.T) {
	p, w, owners := randomProblem(1, 3, 2), weightsOf(t, "line", 3), []int{0, 1, 2}
	for want, spoil := range map[string]func(*kernel.Linear){
		"rank 1: invalid problem: label 0": func(p *kernel.Linear) { p.Labels[0] = 5 },
		"rank 1 has lambda 7":              func(p *kernel.Linear) { p.Lambda = 7 },
	} {
		for rank, err := range cluster.InProcess(3, func(transport kernel.Transport) error {
			own := ownShare(p, owners, transport.Rank())
			if transport.Rank() == 1 {
				spoil(&own)
			}
			_, err := kernel.New(own, w, kernel.Options{Transport: transport, Owners: owners})
			return err
		}) {
			if !errors.Is(err, kernel.ErrProblem) && !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
				t.Errorf("rank %d: want %q, got %v", rank, want, err)
			}
		}
	}
}

// W̃ − I reaches only the next nodes on a cycle, but W − W̃ reaches far, so some
// nodes need another rank for their dual alone.
func TestADualMayReachRanksThatTheIterateDoesNot(t *testing.T) {
	const nodes = 120
	ring := func(next, opposite float64) (rows [][]float64) {
		for n := range nodes {
			row := make([]float64, nodes)
			row[n], row[(n+1)%nodes], row[(n+nodes-1)%nodes], row[(n+nodes/2)%nodes] = 1-2*next-opposite, next, next, opposite
			rows = append(rows, row)
		}
		return rows
	}
	w, tilde := ring(0.2, 1e-4), ring(0.15, 0)
	owners := slices.Concat(make([]int, nodes/2), slices.Repeat([]int{1}, nodes/2))
	p, weights := randomProblem(1, nodes, 3), testenv.Must(graph.NewWeights(csrOf(w), csrOf(tilde)))(t)
	got := make([][]float64, 2)
	testenv.OK(t, errors.Join(cluster.InProcess(2, func(transport kernel.Transport) error {
		s, err := kernel.New(ownShare(p, owners, transport.Rank()), weights, kernel.Options{Transport: transport, Owners: owners})
		if err == nil {
			_, err = s.Run(t.Context(), 10, kernel.Observer{})
			got[transport.Rank()] = flat(s)
		}
		return err
	})...))
	near(t, "x", slices.Concat(got...), flat(steps(t, solverOf(t, p, weights, kernel.Options{}), 10)), 0)
}

func TestRanksMayWatchApartButMustRunAlike(t *testing.T) {
	p, w, owners := randomProblem(1, 2, 2), weightsOf(t, "line", 2), []int{0, 1}
	var calls int
	observers := []kernel.Observer{{Every: 3, Func: func(*kernel.Solver) error { calls++; return nil }}, {}}
	for rank, err := range cluster.InProcess(2, func(transport kernel.Transport) error {
		s, err := kernel.New(ownShare(p, owners, transport.Rank()), w, kernel.Options{Transport: transport, Owners: owners})
		if err == nil {
			_, err = s.Run(t.Context(), 10, observers[transport.Rank()])
		}
		if err == nil {
			_, err = s.Run(t.Context(), 10+transport.Rank(), kernel.Observer{})
		}
		return err
	}) {
		if calls != 4 || !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), "from 10 to 11 iterations") {
			t.Errorf("rank %d: %d calls, and %v", rank, calls, err)
		}
	}
}

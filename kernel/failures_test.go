package kernel_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// circulant is the mixing matrix in which nodes k apart on a cycle have the weight byDistance[k].
func circulant(nodes int, byDistance map[int]float64) (rows [][]float64) {
	for n := range nodes {
		row := make([]float64, nodes)
		row[n] = 1
		for k, weight := range byDistance {
			row[(n+k)%nodes], row[(n+nodes-k)%nodes] = weight, weight
			row[n] -= 2 * weight
		}
		rows = append(rows, row)
	}
	return rows
}

// messagesUp counts the ordered pairs of nodes that have a weight in any of the matrices,
// and whose link is up in the next iteration.
func messagesUp(s *kernel.Solver, matrices ...[][]float64) (count int) {
	for from := range matrices[0] {
		for to := range matrices[0] {
			linked := slices.ContainsFunc(matrices, func(m [][]float64) bool { return m[to][from] != 0 })
			if linked && from != to && !s.Down(from, to) {
				count++
			}
		}
	}
	return count
}

// A link that is up delivers one message each way, however many of a method's matrices use it.
func TestBytesCountEachLinkThatIsUpOnce(t *testing.T) {
	const nodes, dim, iterations = 12, 3, 10
	p, owners := randomProblem(1, nodes, dim), slices.Concat(make([]int, nodes/2), slices.Repeat([]int{1}, nodes/2))
	for name, c := range map[string]struct{ w, tilde map[int]float64 }{
		"the same links":   {map[int]float64{1: 0.2}, map[int]float64{1: 0.15}},
		"more links in W":  {map[int]float64{1: 0.2, 3: 1e-3}, map[int]float64{1: 0.15}},
		"fewer links in W": {map[int]float64{1: 0.2}, map[int]float64{1: 0.15, 2: 1e-3}},
		"other links in W": {map[int]float64{1: 0.2, 3: 1e-3}, map[int]float64{1: 0.15, 2: 1e-3}},
	} {
		w, tilde := circulant(nodes, c.w), circulant(nodes, c.tilde)
		weights := testenv.Must(graph.NewWeights(csrOf(w), csrOf(tilde)))(t)
		for method, m := range map[kernel.Method]struct {
			reads [][][]float64
			width int // values in a message
		}{
			kernel.DSA:      {[][][]float64{w, tilde}, dim},
			kernel.EXTRA:    {[][][]float64{w, tilde}, dim},
			kernel.NIDS:     {[][][]float64{w}, dim},
			kernel.DGD:      {[][][]float64{w}, dim},
			kernel.GTSAGA:   {[][][]float64{w}, 2 * dim},
			kernel.PushSAGA: {[][][]float64{w}, 2*dim + 1},
		} {
			t.Run(fmt.Sprintf("%s/%s", name, method), func(t *testing.T) {
				o := kernel.Options{Method: method, Alpha: 0.01, Drop: 0.3, Seed: 7}
				single, want := solverOf(t, p, weights, o), 0
				for i := range iterations {
					want += 8 * m.width * messagesUp(single, m.reads...)
					if got := steps(t, single, 1).Stats().Bytes; got != want {
						t.Fatalf("%d bytes after %d iterations, want %d", got, i+1, want)
					}
				}
				// Run adds up the ranks' own counts. After Step each rank recounts for all.
				testenv.OK(t, errors.Join(cluster.InProcess(2, func(transport kernel.Transport) error {
					o := o
					o.Transport, o.Owners = transport, owners
					s, err := kernel.New(ownShare(p, owners, transport.Rank()), weights, o)
					if err != nil {
						return err
					}
					_, err = s.Run(t.Context(), iterations-1, kernel.Observer{})
					if err = errors.Join(err, s.Step()); err == nil && s.Stats().Bytes != want {
						err = fmt.Errorf("%d bytes on rank %d, want %d", s.Stats().Bytes, transport.Rank(), want)
					}
					return err
				})...))
			})
		}
	}
}

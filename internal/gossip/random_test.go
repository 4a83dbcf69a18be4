package gossip_test

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/gossip/sim"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

var caseCount = flag.Uint64("cases", 200, "how many random networks to simulate")

// checking uses every call of a port with a value of its own, and fails unless all collectives saw the same values.
func checking(value float64, neighbours []int32) gossip.Program {
	run := func(p *gossip.Port) (all []float64, err error) {
		if all, err = exchange.Each(p, value); err != nil {
			return nil, err
		}
		var due float64
		for _, v := range all {
			due += v
		}
		for _, length := range []int{1, long/p.Size() + 1, long/p.Size() + 1} {
			var messages []kernel.Message
			for _, peer := range neighbours {
				if int(peer) != p.Rank() {
					messages = append(messages, kernel.Message{Peer: int(peer), Send: []float64{value}, Receive: []float64{0}})
				}
			}
			sum := slices.Repeat([]float64{value}, length)
			if err = cmp.Or(p.Start(messages), p.Wait(), p.Sum(sum)); err != nil {
				return nil, err
			}
			strange := func(m kernel.Message) bool { return m.Receive[0] != all[m.Peer] && m.Receive[0] != value }
			if slices.Min(sum) != due || slices.Max(sum) != due || slices.ContainsFunc(messages, strange) {
				return nil, fmt.Errorf("of the values %v, the sum is %v and the neighbours' are %v", all, sum[0], messages)
			}
		}
		if !p.IsRoot() {
			return nil, p.AwaitVerdict()
		}
		return all, nil
	}
	return func(p *gossip.Port) []byte {
		all, err := run(p)
		if err != nil {
			return []byte(err.Error())
		}
		return fmt.Append(nil, all)
	}
}

// Each start of a node has another value, so a sum that mixed two starts would show, as would two verdicts.
func TestCollectivesCountEachNodeOnceUnderRandomFaults(t *testing.T) {
	count := *caseCount
	if testing.Short() {
		count /= 20
	}
	for seed := range count {
		rng := rand.New(rand.NewPCG(seed, 1))
		graph := network(t, []string{"cycle", "complete", "star", "er:0.6"}[rng.IntN(4)], 2+rng.IntN(9), seed)
		n := sim.New(graph, seed, par.NewTeam(1), func(id int) gossip.Program {
			neighbours, _ := graph.Row(id)
			return checking(float64(rng.IntN(1e6)), neighbours)
		})
		n.Faults = sim.Faults{Drop: 0.6 * rng.Float64(), Repeat: rng.Float64() / 2, Delay: 0.9 * rng.Float64(), Asleep: rng.Float64() / 2}
		storm, restart, down := rng.IntN(500), rng.Float64()/20, map[[2]int]bool{}
		n.Down = func(from, to int) bool { return down[[2]int{from, to}] }
		for round := 0; !n.Decided(); round++ {
			verdicts := verdictsOf(n)
			if len(verdicts) > 1 || len(verdicts) == 1 && verdicts[0][0] != '[' || round > 100_000 {
				t.Fatalf("case %d, round %d: the verdicts are %q", seed, round, verdicts)
			}
			switch link := [2]int{rng.IntN(graph.Rows), rng.IntN(graph.Rows)}; {
			case round >= storm:
				clear(down)
			case rng.Float64() < restart+float64(len(verdicts))/2:
				n.Restart([]int{n.Root, link[0]}[rng.IntN(2)])
			case rng.IntN(4) == 0:
				down[link] = !down[link]
			}
			testenv.OK(t, n.Round())
		}
		if verdicts := verdictsOf(n); len(verdicts) != 1 || verdicts[0][0] != '[' {
			t.Fatalf("case %d: the verdicts are %q", seed, verdicts)
		}
		n.Close()
	}
}

func verdictsOf(n *sim.Network) (distinct []string) {
	for _, node := range n.Nodes {
		if v, decided := node.Verdict(); decided && !slices.Contains(distinct, string(v)) {
			distinct = append(distinct, string(v))
		}
	}
	return distinct
}

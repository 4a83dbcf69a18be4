package linear_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/gossip/sim"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

var simulations = flag.Uint64("simulations", 300, "how many gossip fits to simulate under random faults")

// smallProblem is a random one that is quick on many nodes, narrow or wide.
func smallProblem(t *testing.T, d dice, seed uint64) (*dataset.Set, options, string) {
	set, o, name := reshapedProblem(t, seed, func(shape *traits) {
		if shape.rows, shape.cols = int(d.between(6, 300)), int(d.between(1, 30)); d.chance(0.12) {
			shape.rows, shape.cols, shape.density, shape.sparse = min(shape.rows, 60), int(d.between(520, 700)), d.between(0.005, 0.03), true
		}
	})
	switch _, cols := set.Samples.Dims(); {
	case d.chance(0.4):
		set, o, name = inAnotherFamily(set, o, name, seed)
	case o.Loss != kernel.Squared && cols < 100 && d.chance(0.2): // a third class, against the rest
		for i := 3; i < len(set.Labels); i += 4 {
			set.Labels[i] = 2
		}
		o.Lambda = max(o.Lambda, 0.01)
	}
	return set, o, name
}

// weather is the faults of one simulation. Restarts and partitions end with the storm, and the rest stay.
type weather struct {
	dice
	graph         *graph.Graph
	repeat, delay float64
	restart       float64 // the probability of one in a round
	storm         int     // rounds
	outages       []outage

	round   int
	network *sim.Network
	err     error
}

// outage loses all messages one way along a link.
type outage struct{ from, to, first, end int }

const forEver = 1 << 30

func newWeather(d dice, g *graph.Graph) *weather {
	w := &weather{
		dice: d, graph: g, repeat: d.sometimes(0.4, 0.01, 0.5, 0), delay: d.sometimes(0.4, 0.05, 0.8, 0),
		restart: d.sometimes(0.5, 0.005, 0.2, 0), storm: int(d.between(10, 600)),
	}
	for g.Nodes() > 1 && d.chance(0.6) {
		from := d.IntN(g.Nodes())
		to := int(g.Neighbors(from)[d.IntN(len(g.Neighbors(from)))])
		o := outage{from, to, d.IntN(w.storm), w.storm}
		if d.chance(0.6) && w.connectedWithout(o) {
			o.end = forEver
		}
		if w.outages = append(w.outages, o); d.chance(0.7) {
			w.outages = append(w.outages, outage{to, from, o.first, o.end})
		}
	}
	if asleep := d.IntN(g.Nodes()); d.chance(0.2) { // a node that is gone for long
		for _, peer := range g.Neighbors(asleep) {
			w.outages = append(w.outages, outage{asleep, int(peer), w.storm / 2, w.storm}, outage{int(peer), asleep, w.storm / 2, w.storm})
		}
	}
	return w
}

func (w *weather) connectedWithout(another outage) bool {
	reached := []int{0}
	for k := 0; k < len(reached); k++ {
		for _, peer := range w.graph.Neighbors(reached[k]) {
			a, b := reached[k], int(peer)
			joins := func(o outage) bool { return o.from == a && o.to == b || o.from == b && o.to == a }
			if !slices.Contains(reached, b) && !joins(another) && !slices.ContainsFunc(w.outages, func(o outage) bool { return o.end == forEver && joins(o) }) {
				reached = append(reached, b)
			}
		}
	}
	return len(reached) == w.graph.Nodes()
}

func (w *weather) disturb(n *sim.Network) {
	w.round, w.network = w.round+1, n
	w.compareVerdicts()
	n.Repeat, n.Delay, n.Down = w.repeat, w.delay, func(from, to int) bool {
		return slices.ContainsFunc(w.outages, func(o outage) bool { return o.from == from && o.to == to && o.first <= w.round && w.round < o.end })
	}
	// The moments at which only some nodes have the verdict are few, and the most delicate.
	ending := slices.ContainsFunc(n.Nodes, func(node *gossip.Node) bool { _, decided := node.Verdict(); return decided })
	if w.round < w.storm && w.restart > 0 && (w.chance(w.restart) || ending && w.chance(0.4)) {
		n.Restart([]int{w.IntN(len(n.Nodes)), n.Root}[w.IntN(3)/2])
	}
}

func (w *weather) compareVerdicts() {
	var first []byte
	for id, node := range w.network.Nodes {
		if verdict, decided := node.Verdict(); decided && first == nil {
			first = verdict
		} else if decided && !bytes.Equal(verdict, first) {
			w.err = fmt.Errorf("in round %d node %d has another model", w.round, id)
		}
	}
}

// The simulator itself fails on a message between strangers.
func TestGossipIsHonestUnderRandomFaults(t *testing.T) {
	count := *simulations
	if testing.Short() {
		count /= 20
	}
	var restarts, short int
	for seed := *firstCase; seed < *firstCase+count; seed++ {
		d := dice{rand.New(rand.NewPCG(seed, 28))}
		set, o, name := smallProblem(t, d, seed)
		o.Nodes, o.Threads = min(len(set.Labels), 1+d.IntN(12)), 1
		o.Topology, o.Shards = oneOf(d, "cycle", "line", "star", "complete", "regular:4", "er:0.6"), oneOf(d, "shuffled", "contiguous", "by-label")
		o.Gossip = &linear.Gossip{Drop: d.sometimes(0.6, 0.02, 0.7, 0), Awake: d.sometimes(0.5, 0.3, 1, 1)}
		w := newWeather(d, testenv.Must(testenv.Must(graph.Parse(o.Topology))(t).Build(o.Nodes, seed))(t))
		stoppedShort, err := simulateHonestly(t, set, o, w)
		if err != nil {
			t.Errorf("case %d, %s; on %d nodes, %s, %s, %+v: %v", seed, name, o.Nodes, o.Topology, o.Shards, *o.Gossip, err)
		}
		if w.restart > 0 {
			restarts++
		}
		if stoppedShort {
			short++
		}
	}
	t.Logf("%d fits, %d with restarts; %d stopped short, as they do with no gossip", count, restarts, short)
}

// simulateHonestly lets a fit stop short only if the same without gossip does.
func simulateHonestly(t *testing.T, set *dataset.Set, o options, w *weather) (stoppedShort bool, err error) {
	const mostRounds = 2_000_000
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	var got outcome
	o.Progress = func(r linear.Report) {
		if n := len(got.checks); r.Class == "" || len(set.Labels) > 0 && slices.Max(set.Labels) < 2 {
			if n == 0 || r.Passes != got.checks[n-1].Passes {
				got.checks = append(got.checks, r)
			}
		}
	}
	got.model, got.report, got.err = linear.FitDisturbed(ctx, set, o, func(n *sim.Network) {
		if w.disturb(n); w.round > mostRounds {
			giveUp()
		}
	})
	if w.network != nil {
		w.compareVerdicts()
	}
	if w.err != nil || errors.Is(got.err, context.Canceled) {
		return false, fmt.Errorf("after %d rounds: %w", w.round, errors.Join(w.err, got.err))
	}
	if o.Progress = nil; got.model == nil || got.report.Status == linear.OutOfBudget {
		central := o
		central.Gossip, central.Nodes, central.Topology, central.LocalSteps = nil, 0, "", 0
		_, r, err := linear.Fit(t.Context(), set, central)
		if stoppedShort = r.Status == linear.OutOfBudget; got.model == nil && err != nil && err.Error() == got.err.Error() {
			return false, nil
		}
	}
	return stoppedShort, wantHonest(t, set, o, got, stoppedShort)
}

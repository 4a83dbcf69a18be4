// Package sim drives gossip nodes in one process. All that happens follows from a seed, whatever the threads.
package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/sparse"
)

// Faults may be changed between rounds. The numbers are probabilities.
type Faults struct {
	Drop   float64 // that a message is lost
	Repeat float64 // that it comes twice
	Delay  float64 // that it is held up, in each round
	Asleep float64 // that a node misses a round. Its messages wait for it
	// Down, if set, reports whether all messages one way along a link are lost.
	Down func(from, to int) bool
}

// Network is the nodes, and the messages between them.
type Network struct {
	Faults
	Nodes []*gossip.Node
	Root  int
	// Exchanges counts the rounds in which messages were sent, and Bytes those of all messages, lost or not.
	Exchanges, Bytes int

	graph   *sparse.CSR
	program func(id int) gossip.Program
	team    *par.Team
	rng     *rand.Rand
	inboxes [][]parcel
}

type parcel struct {
	from    int
	message []byte
}

// New calls program for each start of a node. The network must be closed.
func New(graph *sparse.CSR, seed uint64, team *par.Team, program func(id int) gossip.Program) *Network {
	const stream = 0x676f73736970
	n := &Network{
		Nodes: make([]*gossip.Node, graph.Rows), Root: links.Centre(graph), inboxes: make([][]parcel, graph.Rows),
		graph: graph, program: program, team: team, rng: rand.New(rand.NewPCG(seed, stream)),
	}
	for id := range n.Nodes {
		n.Restart(id)
	}
	return n
}

// Restart replaces a node by one that knows nothing. Messages to and from the old one stay on their way.
func (n *Network) Restart(id int) {
	unlocked(func() {
		if n.Nodes[id] != nil {
			n.Nodes[id].Close()
		}
		n.Nodes[id] = gossip.New(gossip.Config{Graph: n.graph, Root: n.Root, ID: id, Incarnation: max(1, n.rng.Uint64()), Program: n.program(id)})
	})
}

// Close ends all programs.
func (n *Network) Close() {
	for _, node := range n.Nodes {
		unlocked(node.Close)
	}
}

// unlocked calls f on a goroutine that may use a node, whatever the caller's is.
func unlocked(f func()) {
	var done sync.WaitGroup
	done.Go(f)
	done.Wait()
}

// Decided reports whether every node has the verdict.
func (n *Network) Decided() bool {
	return !slices.ContainsFunc(n.Nodes, func(node *gossip.Node) bool { _, decided := node.Verdict(); return !decided })
}

func (n *Network) chance(p float64) bool { return p > 0 && n.rng.Float64() < p }

// Round lets each node that is awake read its messages, work, and send. They arrive for the next round at the earliest.
func (n *Network) Round() error {
	var awake []int
	due := make([][]parcel, len(n.Nodes))
	for id := range n.Nodes {
		if !n.chance(n.Asleep) {
			awake, due[id] = append(awake, id), n.collect(id)
		}
	}
	sent, errs := make([][]gossip.Envelope, len(n.Nodes)), make([]error, len(n.Nodes))
	act := func(k int) {
		id := awake[k]
		for _, p := range due[id] {
			errs[id] = errors.Join(errs[id], n.Nodes[id].Receive(p.from, p.message))
		}
		sent[id] = n.Nodes[id].Tick()
	}
	unlocked(func() { n.team.Each(len(awake), act) })
	if err := errors.Join(errs...); err != nil || n.Decided() { // and nobody needs what was sent
		return err
	}
	if len(n.Nodes) > 1 {
		n.Exchanges++
	}
	for id, envelopes := range sent {
		if err := n.send(id, envelopes); err != nil {
			return err
		}
	}
	return nil
}

// collect takes from a node's inbox the messages that are not held up.
func (n *Network) collect(id int) (due []parcel) {
	n.inboxes[id] = slices.DeleteFunc(n.inboxes[id], func(p parcel) bool {
		if n.chance(n.Delay) {
			return false
		}
		due = append(due, p)
		return true
	})
	return due
}

func (n *Network) send(from int, envelopes []gossip.Envelope) error {
	neighbours, _ := n.graph.Row(from)
	for k, e := range envelopes {
		if _, linked := slices.BinarySearch(neighbours, int32(e.To)); !linked || e.To == from || k > 0 && e.To <= envelopes[k-1].To {
			return fmt.Errorf("node %d sent to node %d, which is not a neighbour or has had its message", from, e.To)
		}
		if n.Bytes += len(e.Message); n.chance(n.Drop) || n.Down != nil && n.Down(from, e.To) {
			continue
		}
		if n.inboxes[e.To] = append(n.inboxes[e.To], parcel{from, e.Message}); n.chance(n.Repeat) {
			n.inboxes[e.To] = append(n.inboxes[e.To], parcel{from, e.Message})
		}
	}
	return nil
}

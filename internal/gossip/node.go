// Package gossip runs one program on every node of a graph, over links that may lose, repeat, delay and
// reorder messages or stay down, and on nodes that may sleep or restart.
//
// A Node has no I/O and no clock: messages and ticks go in, and messages come out. Its Program is a
// coroutine that runs only within Tick. docs/gossip.md describes the protocol.
package gossip

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/dsa/dsa/sparse"
)

// Program is a node's work. All nodes' programs must call the same collectives, at least two, in the same
// order. It is begun again, on all nodes, whenever one has restarted.
//
// What it returns is the verdict, which every node then gets. So only the root's may return, unless it
// has failed; the others end in AwaitVerdict.
type Program func(*Port) []byte

// Config is all that a node starts with.
type Config struct {
	// These two are the same on all nodes. The graph is connected and undirected, as package links reads it.
	// The root's program gives the verdict, and links.Centre is the best choice.
	Graph *sparse.CSR
	Root  int

	ID int
	// Incarnation tells this start of the node from its others. Any random number but 0 will do.
	Incarnation uint64
	Program     Program

	Names []string // of the nodes, for errors; nil for their numbers
	// Connected is for links that are reliable streams, and tells whether one is up. Nothing is then sent twice
	// unless it is seen to be lost, and the program rests while any node is cut off, as it may be for hours.
	Connected func(peer int) bool
}

// Envelope is a message for a neighbour.
type Envelope struct {
	To      int
	Message []byte
}

// Node is one node's state. One goroutine at a time may use it, and none that is locked to its thread:
// the runtime would not let others resume the coroutine.
type Node struct {
	Config
	links  []*link // by the neighbours' numbers
	routes routes
	ticks  uint64
	news   bool // some item has come or gone since the last tick began

	offered, due []item // scratch

	port    *Port  // of the present epoch
	rosters uint64 // how many first collectives it has completed
	resume  func() (struct{}, bool)
	stop    func()

	decided bool
	verdict []byte
}

// New returns a node that knows nothing yet. It must be closed.
func New(c Config) *Node {
	n := &Node{Config: c, routes: newRoutes(c.Graph, c.ID, c.Root)}
	for _, peer := range n.routes.neighbours(c.ID) {
		n.links = append(n.links, newLink(peer, c.Connected != nil))
	}
	n.enter(0)
	return n
}

// Close ends the program.
func (n *Node) Close() { n.stop() }

// Verdict returns it, once there is one. It never changes. The node should still be ticked for as long
// as a neighbour may lack it.
func (n *Node) Verdict() (verdict []byte, decided bool) { return n.verdict, n.decided }

// CutOff lists the nodes that this one has no working path to, as far as it knows.
func (n *Node) CutOff() []int { return n.routes.cutOff }

// Idle reports whether a tick would only show that this node is alive, unless a stream has come up or gone down.
func (n *Node) Idle() bool { return n.Connected != nil && n.CutOff() != nil && !n.news }

// enter begins an epoch, which is one run of the program.
func (n *Node) enter(epoch uint64) {
	if n.stop != nil {
		n.stop()
	}
	for _, l := range n.links {
		l.forget()
	}
	p := &Port{node: n, epoch: epoch, stages: map[uint64]*stage{}}
	n.port = p
	n.resume, n.stop = iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		if verdict := n.Program(p); !p.stopped {
			n.verdict, n.decided = verdict, true
		}
	})
}

func (n *Node) link(peer int) *link {
	if k, found := slices.BinarySearchFunc(n.links, peer, func(l *link, peer int) int { return l.peer - peer }); found {
		return n.links[k]
	}
	return nil
}

// ErrMessage is wrapped by the errors of Receive.
var ErrMessage = errors.New("bad message")

// Receive takes a message that came from a neighbour, and keeps its bytes. One that it refuses changes nothing.
func (n *Node) Receive(from int, data []byte) error {
	l := n.link(from)
	if l == nil {
		return fmt.Errorf("%w: node %d is not a neighbour of node %d", ErrMessage, from, n.ID)
	}
	m, err := decode(data, n.Graph.Rows)
	if err == nil && (m.from != uint64(from) || m.to != uint64(n.ID)) {
		err = fmt.Errorf("it is addressed from node %d to node %d", m.from, m.to)
	}
	if err != nil {
		return fmt.Errorf("%w from %s: %w", ErrMessage, n.name(from), err)
	}
	if !l.hear(m.header, n.Incarnation) {
		return nil
	}
	inStep := n.follow(m)
	n.news = n.news || len(m.items) > 0
	for _, it := range m.items {
		switch {
		case it.kind == linkState:
			n.routes.learn(it)
		case it.kind == verdict:
			n.adopt(m.header, it)
		case inStep:
			n.port.store(from, it)
		default:
			continue
		}
		l.holds(it.key)
	}
	return nil
}

// follow brings the node into the sender's epoch if that is later, and reports whether the two are then
// in the same run of the program. If either has restarted within the epoch, it begins the next.
func (n *Node) follow(m message) bool {
	if n.decided || m.flags&decided != 0 || m.epoch < n.port.epoch {
		return false
	}
	if m.epoch > n.port.epoch {
		n.enter(m.epoch)
	}
	// No collective ends without this node's part, so nobody can be two ahead of a node that has kept its state.
	p, furthest := n.port, m.collective
	for _, it := range m.items {
		if it.kind.ofCollective() {
			furthest = max(furthest, it.collective)
		}
	}
	if furthest > p.collective+1 || !p.join(m.roster) {
		n.enter(p.epoch + 1)
		return false
	}
	return true
}

// adopt takes a verdict only from a neighbour that has heard of this node's latest roster. A late message
// might otherwise bring that of a node that has since restarted, while the others work out another.
func (n *Node) adopt(h header, it item) {
	if !n.decided && h.answers == n.Incarnation && it.version == n.rosters {
		n.stop()
		n.verdict, n.decided = it.payload, true
	}
}

func (n *Node) isDown(l *link) bool {
	if l.stream {
		return !n.Connected(l.peer)
	}
	return l.silent()
}

// Tick runs the program as far as it can go, and returns one message for each neighbour whose stream is not down.
func (n *Node) Tick() []Envelope {
	n.ticks, n.news = n.ticks+1, false
	var silent []int
	for _, l := range n.links {
		if l.tick(); n.isDown(l) {
			silent = append(silent, l.peer)
		}
	}
	if n.routes.update(silent); !n.decided && (n.Connected == nil || n.CutOff() == nil) {
		if n.resume(); n.port.abandoned {
			n.enter(n.port.epoch + 1)
		}
	}
	p := n.port
	out := make([]Envelope, 0, len(n.links))
	for _, l := range n.links {
		if l.stream && n.isDown(l) {
			continue
		}
		m := message{items: n.due[:0], header: header{
			from: uint64(n.ID), to: uint64(l.peer), incarnation: n.Incarnation, number: n.ticks,
			epoch: p.epoch, roster: p.roster, rosters: n.rosters, collective: p.collective, shape: p.shape,
		}}
		n.offered = append(n.offered[:0], n.routes.lists...)
		if !n.decided {
			n.offered = p.offer(n.offered, l)
		} else if m.flags = decided; l.last.flags&decided == 0 && l.heard() && n.routes.feeds(l.peer) {
			n.offered = append(n.offered, item{key{kind: verdict, version: l.last.rosters}, n.verdict})
		}
		l.fill(&m, n.offered)
		n.news = n.news || len(m.items) > 0
		out, n.due = append(out, Envelope{l.peer, m.encode()}), m.items
	}
	return out
}

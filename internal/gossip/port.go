package gossip

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/kernel"
)

// Port is the network as one run of a program sees it. It is a kernel.Transport, with a rank for each node.
// A method that returns an error may wait for later ticks.
type Port struct {
	node          *Node
	epoch, roster uint64

	collective, shape uint64            // as in a header
	stages            map[uint64]*stage // the last collective's, the present one's and the next one's
	swap              []kernel.Message  // between Start and Wait

	yield     func(struct{}) bool
	stopped   bool // the program's result is no longer wanted
	abandoned bool // it has asked for a Restart
}

// stage is what belongs to one collective, and to the time between the last and it.
type stage struct {
	shares       []item          // as they came
	shared       map[uint64]bool // whose those are
	partials     map[int]item    // by child
	partial      item            // this node's, once it has a version
	total        []byte
	sent, got    map[place]item
	announcement []byte
}

func (s *stage) addShare(it item) {
	if !s.shared[it.index] {
		s.shares, s.shared[it.index] = append(s.shares, it), true
	}
}

// place is a slot on a link.
type place struct {
	peer int
	slot uint64
}

func (p *Port) stage(collective uint64) *stage {
	if p.stages[collective] == nil {
		p.stages[collective] = &stage{shared: map[uint64]bool{}, partials: map[int]item{}, sent: map[place]item{}, got: map[place]item{}}
	}
	return p.stages[collective]
}

func (p *Port) present() *stage { return p.stage(p.collective) }

// Rank is the node's number.
func (p *Port) Rank() int { return p.node.ID }

// Size is the number of nodes.
func (p *Port) Size() int { return p.node.Graph.Rows }

// Root is the node at the root of every Tree.
func (p *Port) Root() int { return p.node.Root }

// IsRoot reports whether that is this one.
func (p *Port) IsRoot() bool { return p.Rank() == p.Root() }

// Tree is the present one. It may change at any tick.
func (p *Port) Tree() Tree { return p.node.routes.tree }

// Blame implements exchange.Protocol. The program returns the error as its verdict.
func (p *Port) Blame(err error) error { return fmt.Errorf("%s: %w", p.Name(p.Rank()), err) }

// Name is what errors call a node.
func (p *Port) Name(node int) string { return p.node.name(node) }

var (
	// ErrStopped ends a program whose result is no longer wanted.
	ErrStopped = errors.New("the node has stopped this run")
	// ErrOutOfStep means that the nodes' programs have not called the same collectives.
	ErrOutOfStep = errors.New("the nodes are out of step")
)

// Sleep waits for the next tick.
func (p *Port) Sleep() error {
	if p.stopped = p.stopped || !p.yield(struct{}{}); p.stopped {
		return ErrStopped
	}
	return nil
}

// Restart has all nodes begin their programs again. It returns only an error.
func (p *Port) Restart() error {
	p.abandoned = true
	return p.Sleep()
}

// join reports whether a roster, unless it is unknown, is this run's.
func (p *Port) join(roster uint64) bool {
	if p.roster == 0 {
		p.roster = roster
	}
	return roster == 0 || roster == p.roster
}

// store takes an item of this run.
func (p *Port) store(from int, it item) {
	if it.collective < p.collective {
		return
	}
	switch s := p.stage(it.collective); it.kind {
	case share:
		if it.index != uint64(p.Rank()) { // that would be an earlier incarnation's
			s.addShare(it)
		}
	case partial:
		s.partials[from] = it
	case total:
		s.total = it.payload
	case posted:
		if at := (place{from, it.index}); it.version > s.got[at].version {
			s.got[at] = it
		}
	case announcement:
		s.announcement = it.payload
	}
}

// offer appends the items that a neighbour may need.
func (p *Port) offer(items []item, l *link) []item {
	routes, id := &p.node.routes, uint64(p.Rank())
	feeds := routes.feeds(l.peer)
	for c := max(1, p.collective) - 1; c <= p.collective+1; c++ {
		s := p.stages[c]
		if s == nil || l.last.epoch == p.epoch && l.last.collective > c {
			continue
		}
		for _, it := range s.shares {
			if it.index == id || feeds && it.index != uint64(l.peer) {
				items = append(items, it)
			}
		}
		switch {
		case s.total != nil && routes.isChild(l.peer):
			items = append(items, item{key{total, c, 0, 0}, s.total})
		case s.total == nil && l.peer == routes.tree.Parent && s.partial.version == routes.tree.Digest:
			items = append(items, s.partial)
		}
		for slot := range uint64(slots) {
			if it, held := s.sent[place{l.peer, slot}]; held {
				items = append(items, it)
			}
		}
		if s.announcement != nil && feeds {
			items = append(items, item{key{announcement, c, 0, 0}, s.announcement})
		}
	}
	return items
}

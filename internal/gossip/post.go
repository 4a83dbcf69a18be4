package gossip

import "github.com/dsa/dsa/kernel"

// Between two collectives a program may pass states to its neighbours, with nobody waiting.
// The latest wins, and all are forgotten when the next collective ends.

// Slots is how many states a program can keep on a link at once.
const Slots = 2

const (
	swapSlot = Slots
	slots    = Slots + 1
)

// Post replaces the value that a neighbour gets from a slot. It keeps the bytes.
func (p *Port) Post(to, slot int, value []byte) {
	s, at := p.present(), place{to, uint64(slot)}
	s.sent[at] = item{key{posted, p.collective, at.slot, s.sent[at].version + 1}, value}
}

// Latest returns a neighbour's value, and how many it had posted by then. That is 0 if none has come.
func (p *Port) Latest(from, slot int) (value []byte, version uint64) {
	it := p.present().got[place{from, uint64(slot)}]
	return it.payload, it.version
}

// Announce floods a value that is not empty. Only the root may, and once between two collectives.
func (p *Port) Announce(value []byte) { p.present().announcement = value }

// Announced returns that, or nil.
func (p *Port) Announced() []byte { return p.present().announcement }

// Start implements kernel.Transport, for messages that are as long as their answers.
func (p *Port) Start(messages []kernel.Message) error {
	p.swap = messages
	for _, m := range messages {
		p.Post(m.Peer, swapSlot, packVector(m.Send))
	}
	return nil
}

// Wait implements kernel.Transport, but only as far as averaging with neighbours needs. A neighbour that
// is ahead gives its later vector, and over a link that is down a node gets its own back.
func (p *Port) Wait() error {
	for _, m := range p.swap {
		if err := p.receive(m); err != nil {
			return err
		}
	}
	return nil
}

func (p *Port) receive(m kernel.Message) error {
	due := p.present().sent[place{m.Peer, swapSlot}].version
	for {
		if value, version := p.Latest(m.Peer, swapSlot); version >= due {
			return p.readVector(m.Receive, value, m.Peer)
		}
		if p.node.routes.down[[2]int{p.Rank(), m.Peer}] {
			copy(m.Receive, m.Send)
			return nil
		}
		if err := p.Sleep(); err != nil {
			return err
		}
	}
}

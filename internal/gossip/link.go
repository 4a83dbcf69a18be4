package gossip

import "maps"

// link delivers items to one neighbour, and judges whether that can be heard.
type link struct {
	peer       int
	stream     bool   // it loses messages only when it breaks
	last       header // the latest from the peer
	heardFirst uint64 // from which none of its messages is missing
	missed     bool   // one before that is

	silence, patience int // ticks since the last message, and how many make the link count as down
	items             map[key]delivery
}

// delivery is how an item that is on offer stands.
type delivery struct {
	first, last uint64 // the latest run of messages that had it
	arrived     bool
	offered     uint64 // the tick when it last was
}

const (
	// firstPatience makes a false alarm rare where half of all messages are lost. Each alarm adds as
	// much again, so they die out at any rate of loss.
	firstPatience = 16
	// lossMemory is how many messages in a row must arrive before a link counts as reliable again.
	lossMemory = 32
)

func newLink(peer int, stream bool) *link {
	return &link{peer: peer, stream: stream, patience: firstPatience, items: map[key]delivery{}}
}

func (l *link) tick()        { l.silence++ }
func (l *link) silent() bool { return l.silence > l.patience }
func (l *link) heard() bool  { return l.last.number > 0 }

// forget has all items sent again.
func (l *link) forget() { clear(l.items) }

// holds notes an item that the peer has sent, and so does not need. Only a flooded item has the same key both ways.
func (l *link) holds(k key) {
	if k.kind == share || k.kind == linkState || k.kind == announcement {
		l.items[k] = delivery{arrived: true}
	}
}

// hear reports whether a message is news. One that is overtaken counts as lost.
func (l *link) hear(h header, own uint64) bool {
	switch {
	case h.incarnation != l.last.incarnation:
		l.forget()
		l.heardFirst, l.missed = h.number, !l.heard() && h.number > 1
	case h.number <= l.last.number:
		return false
	case h.number > l.last.number+1:
		l.heardFirst, l.missed = h.number, true
	}
	if l.silent() {
		l.patience += firstPatience
	}
	if l.last, l.silence = h, 0; h.answers != own {
		l.last.heardFirst, l.last.heardLast = 0, 0
	}
	return true
}

// fill acknowledges the peer's messages in m, and adds those of the offered items that are due.
// A reliable link gets each once, and again if it is seen to be lost. On a lossy link that would cost a
// round trip too often, so every message has all that is not known to have arrived.
func (l *link) fill(m *message, offered []item) {
	m.answers, m.heardFirst, m.heardLast = l.last.incarnation, l.heardFirst, l.last.number
	if !l.stream && l.missed && m.heardLast-m.heardFirst < lossMemory {
		m.flags |= lossy
	}
	eager := (m.flags|l.last.flags)&lossy != 0 && !l.silent()
	for _, it := range offered {
		d := l.items[it.key]
		d.arrived = d.arrived || d.first > 0 && d.first <= l.last.heardLast && l.last.heardFirst <= d.last
		if d.offered = m.number; !d.arrived && (eager || d.last <= l.last.heardLast) {
			if d.first == 0 || d.last+1 < m.number {
				d.first = m.number
			}
			d.last, m.items = m.number, append(m.items, it)
		}
		l.items[it.key] = d
	}
	if len(l.items) > len(offered) {
		maps.DeleteFunc(l.items, func(_ key, d delivery) bool { return d.offered != m.number })
	}
}

// Package mesh keeps one gRPC stream over TLS open to each of a site's neighbours, whichever end can dial.
package mesh

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/wire"
)

// Event is something that has happened on the network.
type Event struct {
	Kind  Kind
	Peer  int
	Frame *wire.Frame
	Err   error

	link *link
}

// Kind is that of an event. Its zero value is for none.
type Kind int

// The kinds.
const (
	Up          Kind = 1 + iota // Peer has a new stream, in place of any other
	Received                    // Frame has come on it
	Down                        // it has ended, with Err
	Unreachable                 // a dial of Peer has failed with Err
	Refused                     // Err says who dialled this site, and why they were refused
)

// Mesh is used by one goroutine.
type Mesh struct {
	plan *plan.Plan
	id   int
	key  keys.Private

	ctx     context.Context // ends all streams
	cancel  func()
	leaving chan struct{} // once it is closed there are no more events or dials, and streams send what they hold
	events  chan Event
	links   []atomic.Pointer[link] // by site
	server  *grpc.Server
	tasks   sync.WaitGroup
}

// Open starts to dial, and to accept from a listener unless that is nil. It closes the listener in the end.
func Open(p *plan.Plan, id int, key keys.Private, listener net.Listener) (*Mesh, error) {
	m := &Mesh{plan: p, id: id, key: key, leaving: make(chan struct{}), events: make(chan Event), links: make([]atomic.Pointer[link], len(p.Sites))}
	m.ctx, m.cancel = context.WithCancel(context.Background())
	if listener != nil {
		if err := m.serve(listener); err != nil {
			m.cancel()
			return nil, errors.Join(err, listener.Close())
		}
	}
	for _, peer := range p.Neighbours(id) {
		if p.Sites[peer].Address != "" {
			m.tasks.Go(func() { m.keepDialling(peer) })
		}
	}
	return m, nil
}

// Close gives the last frames a moment to arrive.
func (m *Mesh) Close() {
	const moment = time.Second
	close(m.leaving)
	force := func() {
		if m.cancel(); m.server != nil {
			m.server.Stop()
		}
	}
	timer := time.AfterFunc(moment, force)
	if m.server != nil {
		m.server.GracefulStop()
	}
	m.tasks.Wait()
	timer.Stop()
	force()
}

func (m *Mesh) emit(e Event) (taken bool) {
	select {
	case m.events <- e:
		return true
	case <-m.leaving:
		return false
	}
}

// Next waits for an event until ctx ends.
func (m *Mesh) Next(ctx context.Context) Event {
	for {
		select {
		case <-ctx.Done():
			return Event{}
		case e := <-m.events:
			if e.link == nil || m.isCurrent(e) {
				return e
			}
		}
	}
}

// isCurrent keeps one stream a neighbour. A new one replaces the old, which may have died unnoticed. But where
// both ends have dialled at once, both must keep the same: that from the lower number.
func (m *Mesh) isCurrent(e Event) bool {
	current := &m.links[e.Peer]
	switch old := current.Load(); {
	case e.Kind == Down:
		return current.CompareAndSwap(e.link, nil)
	case e.Kind == Received:
		return old == e.link && !old.muted
	case old != nil && old.dialler < e.link.dialler:
		e.link.cut(nil)
		return false
	case old != nil:
		old.cut(nil)
	}
	current.Store(e.link)
	return true
}

// Send never waits. A frame is lost only with its stream.
func (m *Mesh) Send(peer int, frame *wire.Frame) {
	l := m.links[peer].Load()
	if l == nil {
		return
	}
	select {
	case l.queue <- frame:
	default:
		l.cut(fmt.Errorf("it has left %d frames unread", len(l.queue)))
	}
}

// Cut ends a neighbour's stream. No more of its frames come, and Down follows.
func (m *Mesh) Cut(peer int, why error) {
	if l := m.links[peer].Load(); l != nil {
		l.muted = true
		l.cut(why)
	}
}

package cluster

import (
	"context"
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/kernel"
)

// InProcess runs that many ranks as goroutines, joined by a transport that needs
// no MPI, and returns each one's error. It serves to test code that is meant for
// several processes; within one, threads are faster.
//
// A rank that waits for one that has returned gets ErrStalled, and ranks that make
// different calls get an error that says so. A context ends waits as in [World.Watch]. A panic
// in f reaches the caller once all have ended. InProcess panics if ranks is not positive.
func InProcess(ranks int, f func(t kernel.Transport) error) []error {
	if ranks < 1 {
		panic("cluster: there must be at least one rank")
	}
	team := make([]*member, ranks)
	for rank := range team {
		team[rank] = &member{rank: rank, team: team, gone: make(chan struct{}), out: make([]pipe, ranks)}
		for peer := range team {
			team[rank].out[peer].packets = make(chan packet, inFlight)
		}
	}
	errs := make([]error, ranks)
	par.Together(ranks, func(rank int) {
		defer close(team[rank].gone)
		errs[rank] = f(team[rank])
	})
	return errs
}

// member is one rank's transport.
type member struct {
	rank     int
	team     []*member
	gone     chan struct{} // closed when its function has returned
	out      []pipe        // by peer
	pending  []kernel.Message
	failure  error // it lasts, since packets are then left in the pipes
	patience exchange.Patience
}

// inFlight is how many packets a pipe can hold. Every call sends and then waits for
// an answer, so a rank is never more than one call ahead of a peer.
const inFlight = 2

// pipe carries copies, in buffers that take turns so that a step allocates nothing.
type pipe struct {
	packets chan packet
	buffers [inFlight][]float64
	sent    int
}

type packet struct {
	call   string
	values []float64
}

func (m *member) Rank() int { return m.rank }
func (m *member) Size() int { return len(m.team) }

func (m *member) Watch(ctx context.Context) { m.patience.Context = ctx }

func (m *member) Start(messages []kernel.Message) error {
	for _, message := range messages {
		m.send(message.Peer, "Start", message.Send)
	}
	m.pending = messages
	return m.failure
}

func (m *member) Wait() error {
	for _, message := range m.pending {
		copy(message.Receive, m.receive(message.Peer, "Start", len(message.Receive)))
	}
	m.pending = nil
	return m.failure
}

// Sum adds in the order of the ranks, so that all get the same bits.
func (m *member) Sum(v []float64) error {
	for peer := range m.team {
		m.send(peer, "Sum", v)
	}
	clear(v)
	for peer := range m.team {
		if values := m.receive(peer, "Sum", len(v)); m.failure == nil {
			floats.Add(v, values)
		}
	}
	return m.failure
}

// send leaves it to receive to report a peer that has gone.
func (m *member) send(peer int, call string, values []float64) {
	if m.failure == nil && (peer < 0 || peer >= len(m.team)) {
		m.failure = fmt.Errorf("there is no rank %d among %d", peer, len(m.team))
	}
	if m.failure != nil {
		return
	}
	p := &m.out[peer]
	buffer := &p.buffers[p.sent%inFlight]
	*buffer, p.sent = append((*buffer)[:0], values...), p.sent+1
	select {
	case p.packets <- packet{call, *buffer}:
	case <-m.team[peer].gone:
	}
}

// receive returns nil after a failure.
func (m *member) receive(peer int, call string, length int) []float64 {
	if m.failure != nil {
		return nil
	}
	got, err := m.await(peer, call)
	if m.failure = err; err != nil {
		return nil
	}
	if got.call != call || len(got.values) != length {
		m.failure = fmt.Errorf("ranks are out of step: rank %d called %s with %d values, and rank %d called %s for %d", peer, got.call, len(got.values), m.rank, call, length)
		return nil
	}
	return got.values
}

func (m *member) await(peer int, call string) (packet, error) {
	packets := m.team[peer].out[m.rank].packets
	if len(packets) > 0 {
		return <-packets, nil
	}
	var expired <-chan time.Time
	for start, ended := time.Now(), m.patience.Done(); ; {
		select {
		case got := <-packets:
			m.patience.Answered(time.Since(start))
			return got, nil
		case <-m.team[peer].gone:
			if len(packets) == 0 {
				return packet{}, fmt.Errorf("rank %d %w in %s, since rank %d has returned", m.rank, ErrStalled, call, peer)
			}
		case <-ended:
			ended, expired = nil, time.After(m.patience.Grace())
		case <-expired:
			return packet{}, abandoned(m.rank, &m.patience)
		}
	}
}

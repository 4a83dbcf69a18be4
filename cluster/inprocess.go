package cluster

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/kernel"
)

// InProcess runs that many ranks as goroutines, joined by a transport that needs
// no MPI, and returns each one's error. It serves to test code that is meant for
// several processes; within one, threads are faster.
//
// A rank that waits for one that has returned gets ErrStalled, and ranks that make
// different calls get an error that says so. A panic in f reaches the caller once
// all have ended. InProcess panics if ranks is not positive.
func InProcess(ranks int, f func(t kernel.Transport) error) []error {
	if ranks < 1 {
		panic("cluster: there must be at least one rank")
	}
	team := make([]*member, ranks)
	for rank := range team {
		team[rank] = &member{rank: rank, team: team, gone: make(chan struct{}), out: make([]pipe, ranks)}
		for peer := range team {
			team[rank].out[peer].parcels = make(chan parcel, inFlight)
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
	rank    int
	team    []*member
	gone    chan struct{} // closed when its function has returned
	out     []pipe        // by peer
	pending []kernel.Message
}

// inFlight is how many parcels a pipe can hold. Every call sends and then waits for
// an answer, so a rank is never more than one call ahead of a peer.
const inFlight = 2

// pipe carries copies, in buffers that take turns so that a step allocates nothing.
type pipe struct {
	parcels chan parcel
	buffers [inFlight][]float64
	sent    int
}

type parcel struct {
	call   string
	values []float64
}

func (m *member) Rank() int { return m.rank }
func (m *member) Size() int { return len(m.team) }

func (m *member) Start(messages []kernel.Message) error {
	for _, message := range messages {
		if message.Peer < 0 || message.Peer >= len(m.team) {
			return fmt.Errorf("there is no rank %d among %d", message.Peer, len(m.team))
		}
		m.send(message.Peer, "Start", message.Send)
	}
	m.pending = messages
	return nil
}

func (m *member) Wait() error {
	messages := m.pending
	m.pending = nil
	for _, message := range messages {
		values, err := m.receive(message.Peer, "Start", len(message.Receive))
		if err != nil {
			return err
		}
		copy(message.Receive, values)
	}
	return nil
}

// Sum adds in the order of the ranks, so that all get the same bits.
func (m *member) Sum(v []float64) error {
	for peer := range m.team {
		m.send(peer, "Sum", v)
	}
	clear(v)
	for peer := range m.team {
		values, err := m.receive(peer, "Sum", len(v))
		if err != nil {
			return err
		}
		floats.Add(v, values)
	}
	return nil
}

// send leaves it to receive to report a peer that has gone.
func (m *member) send(peer int, call string, values []float64) {
	p := &m.out[peer]
	buffer := &p.buffers[p.sent%inFlight]
	*buffer, p.sent = append((*buffer)[:0], values...), p.sent+1
	select {
	case p.parcels <- parcel{call, *buffer}:
	case <-m.team[peer].gone:
	}
}

func (m *member) receive(peer int, call string, length int) ([]float64, error) {
	var got parcel
	parcels := m.team[peer].out[m.rank].parcels
	select {
	case got = <-parcels:
	case <-m.team[peer].gone:
		if len(parcels) == 0 {
			return nil, fmt.Errorf("rank %d %w in %s, since rank %d has returned", m.rank, ErrStalled, call, peer)
		}
		got = <-parcels
	}
	if got.call != call || len(got.values) != length {
		return nil, fmt.Errorf("ranks are out of step: rank %d called %s with %d values, and rank %d called %s for %d", peer, got.call, len(got.values), m.rank, call, length)
	}
	return got.values, nil
}

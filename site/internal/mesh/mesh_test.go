package mesh

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/wire"
)

func key(seed byte) keys.Private {
	return keys.Private{PrivateKey: ed25519.NewKeyFromSeed(slices.Repeat([]byte{seed}, ed25519.SeedSize))}
}

func listen(t *testing.T) net.Listener {
	l := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// planOf has the sites a, b and c, with the keys of those seeds. A site with no listener only dials.
func planOf(t *testing.T, options string, seeds [3]byte, listeners ...net.Listener) *plan.Plan {
	for k, seed := range seeds {
		if options += fmt.Sprintf("\n[[site]]\nname = '%c'\nkey = %q", 'a'+k, key(seed).Public()); k < len(listeners) {
			options += fmt.Sprintf("\naddress = %q", listeners[k].Addr())
		}
	}
	return testenv.Must(plan.Parse([]byte(options)))(t)
}

var usual = [3]byte{1, 2, 3}

// watched is a mesh whose events are taken as they come.
type watched struct {
	t       *testing.T
	actions chan func(*Mesh)
	events  chan Event
	close   func()
}

func open(t *testing.T, p *plan.Plan, id int, seed byte, l net.Listener) *watched {
	m := testenv.Must(Open(p, id, key(seed), l))(t)
	ctx, cancel := context.WithCancel(context.Background())
	closed := make(chan struct{})
	w := &watched{t, make(chan func(*Mesh)), make(chan Event, 1000), func() { cancel(); <-closed }}
	t.Cleanup(w.close)
	go func() {
		defer close(closed)
		defer m.Close()
		for ctx.Err() == nil {
			pause, stop := context.WithTimeout(ctx, time.Millisecond)
			if e := m.Next(pause); e.Kind != 0 {
				w.events <- e
			}
			stop()
			select {
			case act := <-w.actions:
				act(m)
			default:
			}
		}
	}()
	return w
}

func (w *watched) send(peer, size int) {
	w.actions <- func(m *Mesh) {
		m.Send(peer, &wire.Frame{Body: &wire.Frame_Round{Round: &wire.Round{Gossip: make([]byte, size)}}})
	}
}

// await passes over other events, but for those of the kinds that must not come first.
func (w *watched) await(kind Kind, text string, not ...Kind) Event {
	w.t.Helper()
	for hung := time.After(time.Minute); ; {
		select {
		case e := <-w.events:
			if e.Kind == kind && strings.Contains(fmt.Sprint(e.Err), text) {
				return e
			}
			if slices.Contains(not, e.Kind) {
				w.t.Fatalf("%+v came", e)
			}
		case <-hung:
			w.t.Fatalf("no event of kind %d with %q came", kind, text)
		}
	}
}

func TestOnlyANeighboursKeyIsAdmitted(t *testing.T) {
	la, lb := listen(t), listen(t)
	const line, star = "links = [['a', 'b'], ['b', 'c']]", "links = [['a', 'b'], ['a', 'c']]"
	a := open(t, planOf(t, line, usual, la, lb), 0, 1, la)

	stranger := open(t, planOf(t, star, [3]byte{1, 9, 3}, la), 1, 9, nil)
	a.await(Refused, "refused a connection from 127.0.0.1: its key is not in the plan", Up)
	stranger.await(Unreachable, "a refuses this site", Up)
	stranger.close()

	far := open(t, planOf(t, star, usual, la), 2, 3, nil)
	a.await(Refused, "it is c, which is not a neighbour", Up)
	far.close()

	misled := open(t, planOf(t, star, [3]byte{8, 2, 3}, la), 1, 2, nil)
	if e := misled.await(Unreachable, "does not have the key of a", Up); !errors.Is(e.Err, ErrKey) {
		t.Error(e.Err)
	}
	a.await(Refused, "it does not accept the key of this site", Up)
	misled.close()

	knock := func(change func(*tls.Config)) {
		config := testenv.Must(key(2).TLS(func(keys.Public) error { return nil }))(t)
		config.NextProtos = []string{"h2"}
		change(config)
		if conn, err := tls.Dial("tcp", la.Addr().String(), config); err == nil {
			t.Cleanup(func() { _ = conn.Close() })
		}
	}
	knock(func(c *tls.Config) { c.MinVersion, c.MaxVersion = tls.VersionTLS12, tls.VersionTLS12 })
	a.await(Refused, "unsupported versions", Up)
	knock(func(c *tls.Config) { c.Certificates = nil })
	a.await(Refused, "didn't provide a certificate", Up)
	knock(func(c *tls.Config) { c.Certificates[0].PrivateKey = key(9).PrivateKey }) // b's certificate, without its key
	a.await(Refused, "invalid signature", Up)
	conn := testenv.Must(net.Dial("tcp", la.Addr().String()))(t)
	defer conn.Close() //nolint:errcheck // it has been refused
	fmt.Fprint(conn, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
	a.await(Refused, "does not look like a TLS handshake", Up)

	open(t, planOf(t, star, usual, la), 1, 2, nil)
	if e := a.await(Up, ""); e.Peer != 1 {
		t.Errorf("%+v", e)
	}
}

func TestFramesAreBoundedByThePlanAndAStreamComesBack(t *testing.T) {
	la := listen(t)
	p := planOf(t, "max-weights = 1000", usual, la)
	ends := []*watched{open(t, p, 0, 1, la), open(t, p, 1, 2, nil)}
	for from, w := range ends {
		to := ends[1-from]
		w.await(Up, "")
		to.await(Up, "")
		w.send(1-from, p.MostBytes()-16) // twice gRPC's default
		to.await(Received, "", Down)
		w.send(1-from, p.MostBytes())
		to.await(Down, "larger than max", Received)
		w.await(Down, "")

		w.await(Up, "")
		to.await(Up, "")
		w.actions <- func(m *Mesh) {
			m.Send(1-from, &wire.Frame{Body: &wire.Frame_Ending{Ending: &wire.Ending{Holders: make([]uint32, p.FrameEntries()+1)}}})
		}
		to.await(Down, wire.ErrEntries.Error(), Received)
		w.await(Down, "")
	}
}

func TestTheLastFramesArriveBeforeAStreamEnds(t *testing.T) {
	for leaver := range 2 {
		la := listen(t)
		p := planOf(t, "", usual, la)
		ends := []*watched{open(t, p, 0, 1, la), open(t, p, 1, 2, nil)}
		ends[0].await(Up, "")
		ends[1].await(Up, "")
		ends[leaver].send(1-leaver, 1000)
		ends[leaver].close()
		ends[1-leaver].await(Received, "", Down)
	}
}

func TestBothEndsKeepTheSameOfTwoStreams(t *testing.T) {
	for _, diallers := range [][2]int{{0, 1}, {1, 0}, {1, 1}} {
		m := &Mesh{ctx: t.Context(), links: make([]atomic.Pointer[link], 2)}
		first, second := m.newLink(1, diallers[0]), m.newLink(1, diallers[1])
		m.isCurrent(Event{Kind: Up, Peer: 1, link: first})
		m.isCurrent(Event{Kind: Up, Peer: 1, link: second})
		kept, dropped := second, first
		if diallers[0] < diallers[1] {
			kept, dropped = first, second
		}
		if dropped.ctx.Err() == nil || m.isCurrent(Event{Kind: Received, Peer: 1, link: dropped}) || m.isCurrent(Event{Kind: Down, Peer: 1, link: dropped}) ||
			kept.ctx.Err() != nil || !m.isCurrent(Event{Kind: Received, Peer: 1, link: kept}) {
			t.Errorf("dialled by %v", diallers)
		}
	}
}

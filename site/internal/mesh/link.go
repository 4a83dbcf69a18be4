package mesh

import (
	"context"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/site/internal/wire"
)

// gRPC's defaults do not suit long links. Its windows start at 64 KiB and take round trips to grow, a dead
// peer goes unnoticed for hours, and a server hangs up on pings that come within five minutes of each other.
const (
	window       = 16 << 20
	pingAfter    = 10 * time.Second // of silence, which is the least that gRPC allows
	pingTimeout  = 20 * time.Second
	setUpTimeout = 10 * time.Second
)

// codec is gRPC's own for frames, but takes at most so many entries.
type codec int

func (codec) Name() string                  { return "proto" }
func (codec) Marshal(v any) ([]byte, error) { return proto.Marshal(v.(*wire.Frame)) }
func (c codec) Unmarshal(data []byte, v any) error {
	return wire.Unmarshal(data, v.(*wire.Frame), int(c))
}

// stream is either end's.
type stream interface {
	Send(*wire.Frame) error
	Recv() (*wire.Frame, error)
}

// link is a stream with a neighbour whose key has been checked.
type link struct {
	peer, dialler int
	queue         chan *wire.Frame
	ctx           context.Context
	cut           context.CancelCauseFunc
	muted         bool // by Cut
}

func (m *Mesh) newLink(peer, dialler int) *link {
	room := 16 + len(m.links) // more than the protocol has on its way at once: a few rounds, or an ending for each site
	l := &link{peer: peer, dialler: dialler, queue: make(chan *wire.Frame, room)}
	l.ctx, l.cut = context.WithCancelCause(m.ctx)
	return l
}

// carry returns once the link is cut, or the mesh is leaving and all is sent. The caller then ends the stream.
func (m *Mesh) carry(l *link, s stream) {
	if !m.emit(Event{Kind: Up, Peer: l.peer, link: l}) {
		return
	}
	context.AfterFunc(l.ctx, func() { m.emit(Event{Kind: Down, Peer: l.peer, Err: context.Cause(l.ctx), link: l}) })
	go m.read(l, s)
	for {
		select {
		case frame := <-l.queue:
			_ = s.Send(frame) // on an error the stream ends, and Recv says why
		case <-l.ctx.Done():
			return
		case <-m.leaving:
			for len(l.queue) > 0 {
				_ = s.Send(<-l.queue)
			}
			return
		}
	}
}

var errClosed = errors.New("the connection has ended")

func (m *Mesh) read(l *link, s stream) {
	for {
		switch frame, err := s.Recv(); {
		case errors.Is(err, io.EOF), status.Code(err) == codes.Canceled: // which is all that a server is told
			l.cut(errClosed)
			return
		case err != nil:
			l.cut(plain(err))
			return
		default:
			m.emit(Event{Kind: Received, Peer: l.peer, Frame: frame, link: l})
		}
	}
}

func plain(err error) error { return errors.New(status.Convert(err).Message()) }

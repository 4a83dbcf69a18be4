package mesh

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/wire"
)

// The pause between dials doubles from the first to the last. That is short because a site which only dials
// cannot be told that its neighbour has started.
const firstPause, lastPause = 25 * time.Millisecond, time.Second

// keepDialling has a back-off of its own, since gRPC's does not reopen a stream, and would dial on while
// the neighbour's own stream is up.
func (m *Mesh) keepDialling(peer int) {
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		began := time.Now()
		if l := m.links[peer].Load(); l != nil {
			select {
			case <-l.ctx.Done():
			case <-m.leaving:
				return
			}
		} else if err := m.dial(peer); err != nil {
			m.emit(Event{Kind: Unreachable, Peer: peer, Err: err})
		}
		if time.Since(began) > lastPause {
			pause = firstPause
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-m.leaving:
			return
		}
	}
}

// ErrKey is wrapped by the error of a dial that either end refused for its key.
var ErrKey = errors.New("the keys do not match")

// dial returns once its stream has ended. Its error is for one that never began.
func (m *Mesh) dial(peer int) error {
	site, l := m.plan.Sites[peer], m.newLink(peer, m.id)
	defer l.cut(nil)
	begun := make(chan struct{})
	go func() {
		select {
		case <-begun:
		case <-l.ctx.Done():
		case <-m.leaving:
			l.cut(nil)
		case <-time.After(setUpTimeout):
			l.cut(errors.New("there was no answer"))
		}
	}()
	var otherKey atomic.Bool
	client, err := m.connect(l.ctx, site.Address, func(key keys.Public) error {
		if otherKey.Store(key != site.Key); key != site.Key {
			return ErrKey
		}
		return nil
	})
	var stream wire.Site_LinkClient
	if err == nil {
		defer client.Close() //nolint:errcheck // it fails only if it is closed
		stream, err = wire.NewSiteClient(client).Link(l.ctx, grpc.MaxCallRecvMsgSize(m.plan.MostBytes()), grpc.ForceCodec(codec(m.plan.FrameEntries())))
	}
	switch close(begun); {
	case l.ctx.Err() != nil:
		return context.Cause(l.ctx)
	case otherKey.Load():
		return fmt.Errorf("%w: whoever answers at %s does not have the key of %s", ErrKey, site.Address, site.Name)
	case err != nil && strings.Contains(err.Error(), "tls: bad certificate"): // gRPC keeps only the text
		return fmt.Errorf("%w: %s refuses this site, so its plan has another key for it, or no link to it", ErrKey, site.Name)
	case err != nil:
		return plain(err)
	}
	m.carry(l, stream)
	_ = stream.CloseSend() // it always returns nil
	<-l.ctx.Done()         // by then the neighbour has read all
	return nil
}

// connect makes the TCP connection itself, so that it goes straight to the plan's address, and its error is plain.
func (m *Mesh) connect(ctx context.Context, address string, admit func(keys.Public) error) (*grpc.ClientConn, error) {
	config, err := m.key.TLS(admit)
	if err != nil {
		return nil, err
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	var used atomic.Bool
	return grpc.NewClient("passthrough:///site", grpc.WithTransportCredentials(credentials.NewTLS(config)), grpc.WithNoProxy(), grpc.WithDisableRetry(),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
			if used.Swap(true) {
				return nil, errClosed
			}
			return conn, nil
		}),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingAfter, Timeout: pingTimeout}),
	)
}

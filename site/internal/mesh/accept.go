package mesh

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"

	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/wire"
)

func (m *Mesh) serve(listener net.Listener) error {
	config, err := m.key.TLS(func(key keys.Public) error { _, err := m.neighbourWith(key); return err })
	if err != nil {
		return err
	}
	m.server = grpc.NewServer(
		grpc.Creds(gate{credentials.NewTLS(config), m}), grpc.ConnectionTimeout(setUpTimeout),
		grpc.MaxRecvMsgSize(m.plan.MostBytes()), grpc.ForceServerCodec(codec(m.plan.FrameEntries())), grpc.MaxConcurrentStreams(1),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingAfter, Timeout: pingTimeout}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: pingAfter / 2}),
	)
	wire.RegisterSiteServer(m.server, service{mesh: m})
	m.tasks.Go(func() { _ = m.server.Serve(listener) }) // if the listener fails, the neighbours are waited for by name
	return nil
}

func (m *Mesh) neighbourWith(key keys.Public) (int, error) {
	switch site := slices.IndexFunc(m.plan.Sites, func(s plan.Site) bool { return s.Key == key }); {
	case site < 0:
		return 0, errors.New("its key is not in the plan")
	case !slices.Contains(m.plan.Neighbours(m.id), site):
		return 0, fmt.Errorf("it is %s, which is not a neighbour in the plan", m.plan.Sites[site].Name)
	default:
		return site, nil
	}
}

// gate reports the handshakes that fail.
type gate struct {
	credentials.TransportCredentials
	mesh *Mesh
}

func (g gate) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := g.TransportCredentials.ServerHandshake(raw)
	if broken, ok := errors.AsType[*net.OpError](err); err != nil && !errors.Is(err, io.EOF) && (!ok || broken.Op == "remote error") {
		host, _, _ := net.SplitHostPort(raw.RemoteAddr().String())
		if ok {
			err = errors.New("it does not accept the key of this site")
		}
		g.mesh.emit(Event{Kind: Refused, Err: fmt.Errorf("refused a connection from %s: %w", host, err)})
	}
	return conn, info, err
}

type service struct {
	wire.UnimplementedSiteServer
	mesh *Mesh
}

func (s service) Link(stream wire.Site_LinkServer) error {
	var key keys.Public
	if p, ok := peer.FromContext(stream.Context()); ok {
		info, _ := p.AuthInfo.(credentials.TLSInfo)
		key = keys.OfPeer(info.State)
	}
	site, err := s.mesh.neighbourWith(key)
	if err == nil {
		s.mesh.carry(s.mesh.newLink(site, site), stream)
	}
	return err
}

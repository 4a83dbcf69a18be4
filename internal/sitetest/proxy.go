package sitetest

import (
	"net"
	"sync"
	"time"
)

// Proxy passes connections on to a target on loopback, late, and until it is told to cut them.
type Proxy struct {
	listener net.Listener
	delay    time.Duration

	mu     sync.Mutex
	target string
	isCut  bool
	open   []net.Conn
	bytes  int
}

// NewProxy adds a delay each way, and a round trip for TCP's handshake. It must be closed.
func NewProxy(delay time.Duration) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener, delay: delay}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go p.join(conn)
		}
	}()
	return p, nil
}

// Address is where it listens.
func (p *Proxy) Address() string { return p.listener.Addr().String() }

// Aim sets the target, or with "" leaves none.
func (p *Proxy) Aim(target string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = target
}

// Cut breaks all connections and refuses more, or with false takes them again.
func (p *Proxy) Cut(cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isCut = cut; cut {
		for _, conn := range p.open {
			_ = conn.Close()
		}
		p.open = nil
	}
}

// Bytes counts those that have passed either way.
func (p *Proxy) Bytes() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.bytes
}

// Close ends it.
func (p *Proxy) Close() {
	_ = p.listener.Close()
	p.Cut(true)
}

func (p *Proxy) join(near net.Conn) {
	defer near.Close() //nolint:errcheck // it may have been cut
	time.Sleep(2 * p.delay)
	far := p.dial(near)
	if far == nil {
		return
	}
	defer far.Close() //nolint:errcheck // likewise
	var both sync.WaitGroup
	both.Go(func() { p.pass(near, far) })
	p.pass(far, near)
	both.Wait()
}

func (p *Proxy) dial(near net.Conn) net.Conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.isCut || p.target == "" {
		return nil
	}
	far, err := net.Dial("tcp", p.target)
	if err == nil {
		p.open = append(p.open, near, far)
	}
	return far
}

func (p *Proxy) pass(from, to net.Conn) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	chunks := make(chan chunk, 1<<10)
	go func() {
		defer close(chunks)
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if chunks <- (chunk{append([]byte{}, buffer[:n]...), time.Now().Add(p.delay)}); err != nil {
				return
			}
		}
	}()
	for c := range chunks {
		time.Sleep(time.Until(c.due))
		n, _ := to.Write(c.data) // after an error, the read of that side ends too
		p.mu.Lock()
		p.bytes += n
		p.mu.Unlock()
	}
	_ = to.Close()
}

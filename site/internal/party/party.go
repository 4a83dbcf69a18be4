// Package party is a site's protocol, with no I/O and no clock. Streams come and go and frames come in. Out
// come the frames to send, and whether the state must be saved first.
//
// Neighbours greet each other and compare plans. They then run a gossip node in rounds, until either has a verdict.
// That is passed on, and a site leaves once its neighbours have it.
package party

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/wire"
)

// Config is all that a site starts with.
type Config struct {
	Plan        *plan.Plan
	ID          int
	Incarnation uint64 // as for a gossip node
	// State is what was saved. The party keeps its verdict and its counts up to date.
	State *wire.State
	// Program is a gossip.Program. With a Fault, which is why this site cannot take part, there is none.
	Program func(*gossip.Port) *wire.Verdict
	Fault   *wire.Verdict
	// Wait is the longest that it waits for a site which is not there.
	Wait time.Duration
}

// Party is used as a gossip.Node is, and must be closed.
type Party struct {
	Config
	peers []*peer
	node  *gossip.Node // nil once there is a verdict
	ready Ready

	round   uint64
	ticked  time.Time         // when that was
	changed bool              // some stream has come or gone since then
	absent  map[int]time.Time // since when sites have been cut off

	verdict *wire.Verdict
	holders []uint32 // the sites that are known to have it
}

// peer is a neighbour.
type peer struct {
	id int
	stream
	farewell
}

// stream is how its present one stands.
type stream struct {
	greeted, agrees bool
	round           uint64       // the peer's latest
	told            *wire.Ending // the last that was sent
}

// Ready is what a site must do, in this order.
type Ready struct {
	Save    bool
	Parcels []Parcel
}

// Parcel is a frame for a neighbour.
type Parcel struct {
	To    int
	Frame *wire.Frame
	What  []string // it holds, for the log; nil if it only shows that this site is alive
}

// New returns a party with no streams.
func New(c Config, now time.Time) *Party {
	p := &Party{Config: c, absent: map[int]time.Time{}}
	for _, id := range c.Plan.Neighbours(c.ID) {
		p.peers = append(p.peers, &peer{id: id})
	}
	switch {
	case c.State.Verdict != nil:
		p.restore(now)
	case c.Fault != nil:
		p.decide(c.Fault, now)
	default:
		p.node = gossip.New(gossip.Config{
			Graph: c.Plan.Graph.W(), Root: c.Plan.Root(), ID: c.ID, Incarnation: c.Incarnation, Names: c.Plan.Names(),
			Connected: func(id int) bool { return p.peer(id).agrees }, Program: p.run,
		})
	}
	return p
}

// run keeps the verdict from the node. It is passed on only once it is saved, and past sites whose plans differ.
func (p *Party) run(port *gossip.Port) []byte {
	message, err := proto.Marshal(p.Program(port))
	if err != nil {
		panic(err) // only text that is not UTF-8 fails, and a verdict has none
	}
	return message
}

// Close ends the program.
func (p *Party) Close() {
	if p.node != nil {
		p.node.Close()
		p.node = nil
	}
}

func (p *Party) peer(id int) *peer {
	return p.peers[slices.IndexFunc(p.peers, func(q *peer) bool { return q.id == id })]
}

func (p *Party) name(id int) string { return p.Plan.Sites[id].Name }

func (p *Party) send(to int, frame *wire.Frame, what ...string) {
	p.ready.Parcels = append(p.ready.Parcels, Parcel{to, frame, what})
}

// Connect follows a neighbour's new stream, which replaces any other.
func (p *Party) Connect(id int) {
	p.Disconnect(id)
	hello := &wire.Hello{Version: wire.Version, Settings: p.Plan.Settings, HasVerdict: p.verdict != nil}
	p.send(id, &wire.Frame{Body: &wire.Frame_Hello{Hello: hello}}, "the plan")
}

// Disconnect follows the end of its stream.
func (p *Party) Disconnect(id int) {
	p.peer(id).stream, p.changed = stream{}, true
	p.ready.Parcels = slices.DeleteFunc(p.ready.Parcels, func(parcel Parcel) bool { return parcel.To == id })
}

// Receive takes a neighbour's frame. After an error nothing has changed, and the stream must be ended.
func (p *Party) Receive(id int, frame *wire.Frame, now time.Time) error {
	q := p.peer(id)
	var err error
	switch hello, ending := frame.GetHello(), frame.GetEnding(); {
	case q.greeted == (hello != nil):
		err = errors.New("a stream has one greeting, at its start")
	case hello != nil:
		p.greet(q, hello, now)
	case ending != nil:
		err = p.hearEnding(q, ending, now)
	case frame.GetRound() == nil:
		err = errors.New("its frame is of no known kind")
	case p.node != nil && q.agrees:
		return p.hearRound(q, frame.GetRound())
	}
	if err != nil {
		return fmt.Errorf("%w from %s: %w", gossip.ErrMessage, p.name(id), err)
	}
	return nil
}

func (p *Party) hearRound(q *peer, r *wire.Round) error {
	if r.Number < q.round || r.Number > math.MaxInt64 {
		return fmt.Errorf("%w from %s: round %d follows round %d", gossip.ErrMessage, p.name(q.id), r.Number, q.round)
	}
	if r.Gossip != nil {
		if err := p.node.Receive(q.id, r.Gossip); err != nil {
			return err
		}
	}
	q.round = r.Number
	return nil
}

func (p *Party) sendRound(to int, message []byte, what ...string) {
	p.send(to, &wire.Frame{Body: &wire.Frame_Round{Round: &wire.Round{Number: p.round, Gossip: message}}}, what...)
}

// awaits reports whether a neighbour that is there has yet to take this site's round. Rounds keep near neighbours from
// trading, and so disclosing, hundreds of gradients while a far one sends one. The site that is furthest behind awaits nobody.
func (p *Party) awaits(q *peer) bool { return q.agrees && q.round < p.round }

func (p *Party) greet(q *peer, hello *wire.Hello, now time.Time) {
	difference, inGraph := p.Plan.Differ(p.ID, q.id, hello.Settings)
	if hello.Version != wire.Version {
		difference = fmt.Sprintf("%s sends messages of version %d, and %s of version %d; run the same release at both", p.name(q.id), hello.Version, p.name(p.ID), wire.Version)
	}
	q.stream, p.changed = stream{greeted: true, agrees: difference == ""}, true
	if !hello.HasVerdict {
		p.noteLack(q, now)
	}
	if !q.agrees {
		v := Failure(difference)
		v.GraphInDoubt = inGraph
		p.decide(v, now)
	} else if p.node != nil {
		p.sendRound(q.id, nil)
	}
}

// idlePause is the time between rounds while all wait for a site that is not there.
const idlePause = 100 * time.Millisecond

// Step does what is due. It must follow every event and every Ready that has parcels, and come at least every Pause.
func (p *Party) Step(now time.Time) Ready {
	due := p.node != nil && !slices.ContainsFunc(p.peers, p.awaits)
	if due && (p.changed || !p.node.Idle() || now.Sub(p.ticked) >= idlePause) {
		p.tick(now)
	}
	if p.verdict != nil {
		p.tellEndings()
	}
	ready := p.ready
	p.ready = Ready{}
	for _, parcel := range ready.Parcels {
		if parcel.What != nil || p.node == nil || p.node.CutOff() == nil {
			p.State.Bytes += uint64(proto.Size(parcel.Frame))
		}
	}
	return ready
}

// Pause is the longest time between steps.
const Pause = idlePause / 2

func (p *Party) tick(now time.Time) {
	envelopes := p.node.Tick()
	p.round, p.ticked, p.changed = p.round+1, now, false
	for _, q := range p.peers { // a site that has just come catches up at once
		p.round = max(p.round, q.round)
	}
	if message, decided := p.node.Verdict(); decided {
		p.decide(p.ownVerdict(message), now)
		return
	}
	for _, e := range envelopes {
		if size := len(e.Message) + frameOverhead; size > p.Plan.MostBytes() {
			p.decide(p.tooLarge(size), now)
			return
		}
		p.sendRound(e.To, e.Message, p.node.Describe(e.Message)...)
	}
	cutOff := p.node.CutOff()
	maps.DeleteFunc(p.absent, func(id int, _ time.Time) bool { return !slices.Contains(cutOff, id) })
	for _, id := range cutOff {
		if _, known := p.absent[id]; !known {
			p.absent[id] = now
		}
	}
	if cutOff == nil {
		p.State.Exchanges++
	}
}

// Delay is a site that this one is waiting for.
type Delay struct {
	Site  int
	Since time.Time
	Slow  bool // it is there, and has yet to answer
}

// Waiting lists them in the plan's order.
func (p *Party) Waiting() (delays []Delay) {
	for id, since := range p.absent {
		delays = append(delays, Delay{Site: id, Since: since})
	}
	for _, q := range p.peers {
		switch _, absent := p.absent[q.id]; {
		case p.verdict != nil && p.lacks(q):
			delays = append(delays, Delay{Site: q.id, Since: q.since})
		case p.verdict == nil && p.awaits(q) && !absent:
			delays = append(delays, Delay{q.id, p.ticked, true})
		}
	}
	slices.SortFunc(delays, func(a, b Delay) int { return a.Site - b.Site })
	return delays
}

// Done reports whether the site may leave: nobody needs it any more, or it has waited as long as it will.
func (p *Party) Done(now time.Time) bool {
	if p.verdict != nil {
		return !slices.ContainsFunc(p.peers, func(q *peer) bool { return now.Sub(q.since) < p.patience(q) })
	}
	return slices.ContainsFunc(p.Waiting(), func(d Delay) bool { return !d.Slow && now.Sub(d.Since) >= p.Wait })
}

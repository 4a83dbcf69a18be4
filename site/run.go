package site

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"strings"
	"time"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/mesh"
	"github.com/dsa/dsa/site/internal/party"
	"github.com/dsa/dsa/site/internal/store"
	"github.com/dsa/dsa/site/internal/wire"
)

// driver gives a party its network, its disk and its clock.
type driver struct {
	program
	store   *store.Store
	state   *wire.State
	saved   time.Time
	savedAt uint64 // the exchanges at that time
	party   *party.Party
	mesh    *mesh.Mesh
	news    news

	fingerprint []byte // nil if the samples could not be read
	resumed     bool
	finished    bool // the model is in the saved state, and Options.Finished has had it
}

func run(ctx context.Context, p *Plan, o Options) (_ *linear.Model, report linear.Report, err error) {
	m, err := newMember(p, o)
	if err != nil {
		return nil, report, err
	}
	key, err := m.loadKey()
	if err != nil {
		return nil, report, err
	}
	d := &driver{program: program{member: m, gap: 1}}
	if d.store, err = store.Open(o.State, m.plan.Digest(m.id)); err != nil {
		return nil, report, err
	}
	defer func() { err = cmp.Or(err, d.store.Close()) }()
	if d.state, err = d.store.Load(); err != nil {
		return nil, report, err
	}
	d.log, d.saved = d.store.Log, time.Now()
	config, err := d.prepare(ctx, key)
	if err != nil {
		return nil, report, err
	}
	d.party = party.New(config, time.Now())
	defer d.party.Close()
	if err = d.listen(key); err != nil {
		return nil, report, err
	}
	defer d.mesh.Close()
	if err = d.drive(ctx); d.state.Verdict != nil && !d.finished { // it could not be saved, so a later run may come to another
		return nil, report, err
	}
	return d.result(cmp.Or(d.save(), err))
}

func (m *member) loadKey() (keys.Private, error) {
	key, err := keys.Load(m.Key)
	if err != nil {
		return key, err
	}
	if key.Exposed {
		m.note(fmt.Sprintf("warning: other users may read %s; chmod 600 makes it private", m.Key))
	}
	if planned := m.plan.Sites[m.id].Key; key.Public() != planned {
		return key, fmt.Errorf("%s is not the key that the plan has for %s: its public key is %s, and the plan's is %s", m.Key, m.Name, key.Public(), planned)
	}
	return key, nil
}

// prepare reads the samples. A site with an ownFault still becomes a party, to tell the others.
func (d *driver) prepare(ctx context.Context, key keys.Private) (c party.Config, err error) {
	c = party.Config{Plan: d.plan, ID: d.id, Incarnation: max(1, rand.Uint64()), State: d.state, Program: d.run, Wait: d.Wait}
	if err = d.plan.CheckErrors(); err != nil && d.state.Verdict == nil { // a finished fit still gives its model
		return c, err
	}
	if err = d.read(ctx); err == nil {
		d.fingerprint = d.member.fingerprint(key)
		d.own.Description.Fingerprint, err = d.fingerprint, d.refusal()
	}
	own, isOwn := errors.AsType[*ownFault](err)
	switch {
	case isOwn && !own.differs && d.state.Verdict == nil: // its operator should have the prompt back, to mend it
		c.Fault, c.Wait = d.failure(err), min(d.Wait, party.Brief)
	case isOwn:
		c.Fault = d.failure(err)
	case err != nil:
		return c, err
	}
	d.recall()
	return c, nil
}

func (d *driver) recall() {
	for _, point := range d.state.Points {
		d.memory.Points = append(d.memory.Points, point.X)
	}
	d.memory.Checked, d.resumed = int(d.state.Checked), d.state.Points != nil || d.state.Verdict != nil
	switch {
	case d.state.Verdict != nil:
		d.note(fmt.Sprintf("%s holds the finished fit of this plan; for a new one, give every site a new --state", d.State))
	case d.fingerprint != nil && d.state.Fingerprint != nil && !bytes.Equal(d.state.Fingerprint, d.fingerprint):
		d.note("the data has changed since this site last ran; the fit goes on with it as it is now")
	case d.resumed:
		d.note("resumed from " + d.State)
	}
}

func (d *driver) listen(key keys.Private) (err error) {
	listener := d.Listener
	if address := d.plan.Sites[d.id].Address; listener == nil && address != "" {
		if listener, err = net.Listen("tcp", address); err != nil {
			return fmt.Errorf("%w; if that address is a router's or a proxy's, give this machine's with --listen", err)
		}
	}
	d.mesh, err = mesh.Open(d.plan, d.id, key, listener)
	return err
}

func (d *driver) drive(ctx context.Context) error {
	for {
		ready := d.party.Step(time.Now())
		if err := d.carryOut(ready); err != nil {
			return err
		}
		if d.tell(time.Now()); d.party.Done(time.Now()) {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if ready.Parcels != nil {
			continue
		}
		pause, cancel := context.WithTimeout(ctx, party.Pause)
		e := d.mesh.Next(pause)
		cancel()
		if err := d.handle(e); err != nil {
			return err
		}
	}
}

// carryOut sends nothing that the disk does not know of.
func (d *driver) carryOut(ready party.Ready) error {
	const every = 10 * time.Second
	if ready.Save || time.Since(d.saved) > every && d.state.Exchanges > d.savedAt {
		if err := d.save(); err != nil {
			return err
		}
	}
	for _, parcel := range ready.Parcels {
		if parcel.What != nil {
			if err := d.log(fmt.Sprintf("to %s: %s", d.plan.Sites[parcel.To].Name, strings.Join(parcel.What, "; "))); err != nil {
				return err
			}
		}
		d.mesh.Send(parcel.To, parcel.Frame)
	}
	if d.state.Verdict != nil && !d.finished {
		d.finished = true
		if model, report, _ := d.result(nil); model != nil && d.Finished != nil {
			d.Finished(model, report)
		}
	}
	return nil
}

func (d *driver) save() error {
	d.saved, d.savedAt = time.Now(), d.state.Exchanges
	return d.store.Save(d.snapshot())
}

func (d *driver) snapshot() *wire.State {
	d.state.Points, d.state.Checked = nil, 0
	if d.state.Verdict == nil {
		for _, x := range d.memory.Points {
			d.state.Points = append(d.state.Points, &wire.Point{X: x})
		}
		d.state.Checked = uint32(d.memory.Checked)
	}
	if d.fingerprint != nil {
		d.state.Fingerprint = d.fingerprint
	}
	return d.state
}

func (d *driver) handle(e mesh.Event) error {
	switch e.Kind {
	case mesh.Up:
		d.party.Connect(e.Peer)
		delete(d.news.why, e.Peer)
	case mesh.Received:
		if err := d.party.Receive(e.Peer, e.Frame, time.Now()); err != nil {
			d.mesh.Cut(e.Peer, err)
			d.party.Disconnect(e.Peer)
			return d.warn(err)
		}
	case mesh.Down:
		d.party.Disconnect(e.Peer)
		d.news.explain(e.Peer, e.Err)
	case mesh.Unreachable:
		if d.news.explain(e.Peer, e.Err); errors.Is(e.Err, mesh.ErrKey) {
			return d.warn(e.Err)
		}
	case mesh.Refused:
		return d.warn(e.Err)
	}
	return nil
}

// shortError is the root's error for a model that is short of the tolerance.
type shortError string

func (e shortError) Error() string { return string(e) }
func (shortError) Unwrap() error   { return linear.ErrBudget }

// result takes why the drive ended early, if it did.
func (d *driver) result(stopped error) (*linear.Model, linear.Report, error) {
	v := d.party.Verdict()
	own := func(r linear.Report) linear.Report {
		r.Exchanges, r.Bytes, r.Collectives, r.CollectiveBytes = mem.Count(float64(d.state.Exchanges)), mem.Count(float64(d.state.Bytes)), 0, 0
		r.Nodes, r.Resumed = len(d.plan.Sites), d.resumed
		return r
	}
	switch {
	case d.fault != nil:
		return nil, linear.Report{}, d.fault
	case v == nil:
		return nil, own(d.unfinished()), cmp.Or(stopped, d.gaveUp())
	case v.Model == nil:
		return nil, linear.Report{}, errors.New(v.Error)
	}
	model, report, err := party.Open(v)
	switch {
	case err != nil:
		return nil, linear.Report{}, fmt.Errorf("the model in %s cannot be read: %w", d.State, err)
	case len(v.Fingerprints) <= d.id || !bytes.Equal(v.Fingerprints[d.id], d.fingerprint):
		return nil, linear.Report{}, fmt.Errorf("%w: the data of %s has changed since the fit that has finished; put it back for that model, or for a new fit give every site a new --state", kernel.ErrProblem, d.Name)
	case stopped == nil && v.Error != "":
		stopped = shortError(party.Printable(v.Error))
	}
	return model, own(report), stopped
}

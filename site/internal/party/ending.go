package party

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/site/internal/wire"
)

// Only the root makes a model, and it saves that before it tells anyone, so there is never a second. A failure
// is not saved, since the site is run again once that is mended. A model overrules a failure.

// The levels of an ending, as site.proto has them.
const (
	has = 1 + iota
	recorded
	heard
)

// farewell is what is known of a neighbour's ending.
type farewell struct {
	level    uint32
	since    time.Time // the level last changed
	restored bool      // from the saved state, and not heard since
	excused  bool      // it is told no more
}

// Verdict returns it, or nil. A failure may yet give way to a model.
func (p *Party) Verdict() *wire.Verdict { return p.verdict }

func (p *Party) hasModel() bool { return p.verdict.GetModel() != nil }

func (p *Party) restore(now time.Time) {
	p.verdict, p.holders = p.State.Verdict, []uint32{uint32(p.ID)}
	for _, q := range p.peers {
		if q.since = now; slices.Contains(p.State.Served, uint32(q.id)) {
			q.level, q.restored = has, true
			p.holders = append(p.holders, uint32(q.id))
		}
	}
}

func (p *Party) decide(v *wire.Verdict, now time.Time) {
	if p.hasModel() || p.verdict != nil && v.Model == nil {
		return
	}
	p.Close()
	p.verdict, p.holders, p.absent = v, []uint32{uint32(p.ID)}, nil
	for _, q := range p.peers {
		q.farewell, q.told = farewell{since: now}, nil
	}
	if p.hasModel() {
		p.State.Verdict, p.ready.Save = v, true
	}
}

// frameOverhead is more than the fields around a verdict or a gossip message take.
const frameOverhead = 32

func (p *Party) ownVerdict(message []byte) *wire.Verdict {
	if size := len(message) + frameOverhead; size > p.Plan.MostBytes() {
		return p.tooLarge(size)
	}
	v := new(wire.Verdict)
	if err := errors.Join(proto.Unmarshal(message, v), p.check(v)); err != nil {
		return Failure(fmt.Sprintf("%s has come to a verdict that makes no sense: %v", p.name(p.ID), err))
	}
	return v
}

func (p *Party) tooLarge(size int) *wire.Verdict {
	return Failure(fmt.Sprintf("%s has a message of %d bytes, and the plan allows %d; raise its max-weights", p.name(p.ID), size, p.Plan.MostBytes()))
}

// noteLack follows the greeting of a neighbour with no verdict. If it has had one, it has lost its
// state and needs the model again, or it has been run again after a failure and must not get the old one.
func (p *Party) noteLack(q *peer, now time.Time) {
	switch {
	case q.level == 0:
	case p.hasModel():
		itself := func(id uint32) bool { return id == uint32(q.id) }
		q.farewell, p.holders = farewell{since: now}, slices.DeleteFunc(p.holders, itself)
		p.State.Served, p.ready.Save = slices.DeleteFunc(p.State.Served, itself), true
	default:
		q.excused = true
	}
}

func (p *Party) hearEnding(q *peer, e *wire.Ending, now time.Time) error {
	switch v := e.Verdict; {
	case e.Level < has || e.Level > heard || !q.agrees && !e.Failed || v != nil && e.Failed != (v.Model == nil),
		len(e.Holders) > len(p.Plan.Sites) && q.agrees:
		return errors.New("its ending makes no sense")
	case v != nil && !p.hasModel():
		if err := p.check(v); err != nil {
			return fmt.Errorf("its verdict makes no sense: %w", err)
		}
		if e.Failed {
			v = Failure(v.Error)
			v.GraphInDoubt = e.Verdict.GraphInDoubt
		}
		p.decide(v, now)
	}
	if p.verdict == nil || e.Failed == p.hasModel() {
		return nil
	}
	for id := range uint32(len(p.Plan.Sites)) {
		if int(id) == q.id || q.agrees && slices.Contains(e.Holders, id) {
			p.noteHolder(id)
		}
	}
	if e.Level > q.level || q.restored {
		q.level, q.since, q.restored = e.Level, now, false
	}
	return nil
}

func (p *Party) noteHolder(id uint32) {
	if slices.Contains(p.holders, id) {
		return
	}
	if p.holders = append(p.holders, id); p.hasModel() && slices.Contains(p.Plan.Neighbours(p.ID), int(id)) {
		p.State.Served, p.ready.Save = append(p.State.Served, id), true
	}
}

// lacks reports whether a neighbour may be without the verdict. Others may have said that it is not, over links that work.
func (p *Party) lacks(q *peer) bool {
	return q.level == 0 && (q.greeted || !slices.Contains(p.holders, uint32(q.id)))
}

func (p *Party) tellEndings() {
	most := uint32(heard)
	if len(p.holders) < len(p.Plan.Sites) { // the neighbours then stay a moment, to pass on news of the rest
		most = recorded
	}
	for _, q := range p.peers {
		e, what := &wire.Ending{Level: min(q.level+1, most), Failed: !p.hasModel(), Holders: slices.Clone(p.holders)}, "which sites have the verdict"
		switch {
		case !q.greeted || q.excused:
			continue
		case p.hasModel() && !q.agrees: // it is owed no model, and need not wait here
			e = &wire.Ending{Level: heard, Failed: true}
		case q.level == 0 && q.told == nil && p.hasModel():
			e.Verdict, what = p.verdict, fmt.Sprintf("the model (%d bytes)", len(p.verdict.Model))
		case q.level == 0 && q.told == nil:
			e.Verdict, what = p.verdict, "the failure: "+p.verdict.Error
		}
		if e.Level > q.told.GetLevel() || len(e.Holders) > len(q.told.GetHolders()) {
			q.told = e
			p.send(q.id, &wire.Frame{Body: &wire.Frame_Ending{Ending: e}}, what)
		}
	}
}

// Brief is long enough for a neighbour that is running to connect again.
const Brief = 4 * time.Second

// patience is how long a neighbour is waited for. No exchange of messages lets both ends be sure that the other
// may go, so the later levels only spare a neighbour a needless wait, and are not waited for long.
func (p *Party) patience(q *peer) time.Duration {
	const courtesy = 30 * time.Second
	switch {
	case q.level == heard || q.excused:
		return 0
	case q.level == recorded || q.restored || p.verdict.GraphInDoubt:
		return min(p.Wait, Brief)
	case !p.lacks(q):
		return min(p.Wait, courtesy)
	}
	return p.Wait
}

package site

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/party"
	"github.com/dsa/dsa/site/internal/plan"
	"github.com/dsa/dsa/site/internal/schema"
	"github.com/dsa/dsa/site/internal/wire"
)

// program is a site's work in the fit: to agree on the features, and then to be a node of linear.Fit.
type program struct {
	*member
	memory seat.Memory
	log    func(what string) error

	gap     float64
	checked bool
	fault   error // this site's own, which the verdict does not spell out
	noted   []string

	reached     milestone
	restartedAt *milestone // by this site; nil if it has not
}

// milestone is how far a fit has come.
type milestone struct {
	stage     int     // of the memory
	objective float64 // at the last check
}

func (m milestone) after(other milestone) bool {
	return m.stage > other.stage || m.stage == other.stage && m.objective < other.objective
}

func (p *program) run(port *gossip.Port) *wire.Verdict {
	verdict, err := p.fit(port)
	if err == nil && !port.IsRoot() {
		err = port.AwaitVerdict()
	}
	// Sites that round differently may come to different decisions. They start afresh from one point, for as long as that helps.
	if errors.Is(err, gossip.ErrOutOfStep) && (p.restartedAt == nil || p.reached.after(*p.restartedAt)) {
		p.restartedAt, err = new(p.reached), port.Restart()
	}
	if errors.Is(err, gossip.ErrStopped) { // nobody reads the verdict
		return nil
	} else if err != nil {
		return p.failure(err)
	}
	return verdict
}

func (p *program) failure(err error) *wire.Verdict {
	if own, ok := errors.AsType[seat.OwnError](err); ok {
		err = &ownFault{error: own, told: "cannot fit its own samples" + seeThere}
	}
	if own, ok := errors.AsType[*ownFault](err); ok {
		p.fault = own.error
		return party.Failure(p.Name + " " + own.told)
	}
	return party.Failure(err.Error())
}

func (p *program) fit(port *gossip.Port) (*wire.Verdict, error) {
	descriptions, err := gather(p, port, "its columns", p.own.Description)
	if err != nil {
		return nil, err
	}
	s := &seat.Seat{Port: port, Graph: p.plan.Graph, Memory: &p.memory, LeftOut: p.leftOut, MostInHessian: int(p.own.Description.MostInHessian), MostGathered: p.plan.PointBytes()}
	var fingerprints [][]byte
	for _, d := range descriptions {
		fingerprints, s.MostInHessian = append(fingerprints, d.Fingerprint), int(min(uint32(s.MostInHessian), d.MostInHessian))
	}
	set, err := p.agree(port, descriptions)
	if err != nil {
		return nil, err
	}
	s.Classes = set.Classes
	s.Estimate = func(gap float64) { p.gap, p.checked = gap, false }
	o := p.plan.Problem()
	o.Transport, o.Weights, o.Backend, o.Threads = s, p.weights, p.Backend, p.Threads
	o.Progress = func(r linear.Report) {
		p.reached = milestone{p.memory.Stage(), r.Objective}
		if p.gap, p.checked = r.Gap, r.Gap <= 1; !p.checked {
			p.gap = r.Gradient
		}
	}
	model, report, err := linear.Fit(context.Background(), set, o) // the party stops it, between rounds
	if model == nil {
		return nil, err
	}
	if !port.IsRoot() {
		return nil, nil
	}
	return party.Success(model, report, err, fingerprints), nil
}

// agree returns this site's samples, with the features and classes of all.
func (p *program) agree(port *gossip.Port, descriptions []*wire.Description) (*dataset.Set, error) {
	match, err := schema.NewMatch(p.plan.Names(), descriptions, p.plan.MaxWeights)
	if err != nil {
		return nil, err
	}
	contents, err := gather(p, port, "its levels, classes and sums for means", match.Contents(p.id, p.own))
	if err != nil {
		return nil, err
	}
	agreed, err := match.Agree(contents)
	if err != nil {
		return nil, err
	}
	classes, places, err := p.classes(agreed)
	if err != nil {
		return nil, err
	}
	problems, scores := p.family.Shape(len(classes))
	if weights := int64(agreed.Features) * int64(problems*scores); weights > int64(p.plan.MaxWeights) {
		return nil, fmt.Errorf("the model has %d weights, which is more than the plan's max-weights of %d", weights, p.plan.MaxWeights)
	}
	if size := (agreed.Features + 1) * scores; p.plan.StandardErrors != "" && int64(problems)*int64(size)*int64(size) > plan.MostCovariances {
		return nil, fmt.Errorf("the covariances of %d classes with %d coefficients each are more than the %d that sites can pass on; leave out columns", problems, size, plan.MostCovariances)
	}
	if err = p.checkHessian(agreed.Features, len(classes)); err != nil {
		return nil, err
	}
	// What one site's file happened to be like is no guide for the files that the model is given later.
	o := p.plan.Reading()
	reading := dataset.Reading{Missing: o.Missing, FirstYear: o.FirstYear, Decimal: o.Decimal, Header: o.Header, Encoding: o.Encoding, Sheet: o.Sheet}
	set, err := agreed.Convert(p.id, p.own, reading)
	if err != nil {
		return nil, &ownFault{error: err, told: "has no room for its samples with the agreed features"}
	}
	if columns := tabular.Incomplete(set); columns != nil && p.plan.StandardErrors != "" {
		return nil, fmt.Errorf("standard errors are from complete rows, and some site has no value at all in %s; add it to the plan's ignore", suggest.Some(columns))
	}
	if classes != nil {
		set.Classes, set.Labels = classes, places
	}
	p.noteOnce(slices.Concat(match.Warnings, set.Notes))
	return set, nil
}

func (p *program) classes(agreed *schema.Agreed) (names []string, places []float64, err error) {
	if !p.family.Traits().Classifies {
		return nil, nil, nil
	}
	names, places, err = agreed.Classes(p.own)
	if _, unnamed := errors.AsType[schema.UnnamedClassError](err); unnamed {
		err = fmt.Errorf("%w; remove or relabel its rows, or lower --min-level-rows", err)
		return nil, nil, &ownFault{error: err, told: "has a class that no site has in enough rows to name it" + seeThere}
	}
	return names, places, err
}

// noteOnce spares the operator the same notes after each restart of another site.
func (p *program) noteOnce(notes []string) {
	for _, note := range notes {
		if !slices.Contains(p.noted, note) {
			p.noted = append(p.noted, note)
			p.note(party.Printable(note))
		}
	}
}

// gather logs a message whole, and returns every site's.
func gather[T wire.Description | wire.Contents, M interface {
	*T
	proto.Message
}](p *program, port *gossip.Port, what string, own M) ([]M, error) {
	mine, err := proto.MarshalOptions{Deterministic: true}.Marshal(own)
	if err == nil {
		err = p.log(fmt.Sprintf("for all sites, %s: %v", what, own))
	}
	if err != nil {
		return nil, &ownFault{error: err, told: "cannot send " + what + seeThere}
	}
	messages, err := port.Gather(mine)
	if err != nil {
		return nil, err
	}
	all := make([]M, len(messages))
	for site, message := range messages {
		all[site] = new(T)
		if err = wire.Unmarshal(message, all[site], p.plan.ColumnEntries()); errors.Is(err, wire.ErrEntries) {
			return nil, fmt.Errorf("%s has more columns or levels than the plan's max-weights of %d", port.Name(site), p.plan.MaxWeights)
		} else if err != nil {
			return nil, fmt.Errorf("%w from %s: %w", gossip.ErrMessage, port.Name(site), err)
		}
	}
	return all, nil
}

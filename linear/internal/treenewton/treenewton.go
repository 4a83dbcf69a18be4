// Package treenewton is an asynchronous Newton method. Nodes pass quadratic models of their losses along a
// spanning tree, and each takes Newton steps on its own losses and the models of all others.
//
// A message is a state and the latest wins, so nobody waits. The method has no guarantee: it only finds a
// candidate, which the caller checks and if need be improves.
package treenewton

import (
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/work"
)

// MaxColumns is the most that a model may have, with its intercepts.
const MaxColumns = seat.Narrow

// Bytes is about what a node takes for a model of so many columns: some square matrices of its own, and
// on each link of the tree a triangle each way, both as numbers and in messages.
func Bytes(columns, links float64) float64 {
	const own, perLink = 5, 3
	return 8 * columns * columns * (own + perLink*links)
}

// Suits reports whether a design is narrow enough.
func Suits(d *design.Design) bool { return d.Length() <= MaxColumns && d.Cols <= d.HessianColumns() }

// Settings say how far a run goes.
type Settings struct {
	Tol       float64
	MaxPasses float64 // 0 for no limit
	Moved     func()  // follows each step of this node
	// Estimate, if set, is then told of the relative gap that a check would probably find.
	Estimate func(gap float64)
}

// Run is collective. It takes an objective that has been posed, and a start or nil. It returns the root's
// candidate on every node, and leaves the objective at no particular point, with the nodes' mean work added.
func Run(o *objective.Objective, port *gossip.Port, start []float64, s Settings) ([]float64, error) {
	from := slices.Concat(make([]float64, o.Data.Cols), o.Constant.Intercepts)
	if start != nil {
		if err := o.Start(start); err != nil {
			return nil, err
		}
		copy(from, o.Model)
	}
	before := o.Spent
	o.Spent = work.Counts{}
	if s.MaxPasses > 0 {
		s.MaxPasses = max(work.HalfPass, s.MaxPasses-before.Passes)
	}
	if err := o.Data.Alone(func() error { return iterate(o, port, from, s) }); err != nil {
		return nil, err
	}
	found := make([]float64, len(from)+len(new(effort)))
	if err := port.ReadFloats(found, port.Announced(), port.Root()); err != nil {
		return nil, err
	}
	o.Spent = before
	o.Spent.Add(effort(found[len(from):]).mean(port.Size(), o.L1 > 0))
	return found[:len(from)], nil
}

// iterate ends once the root has announced its candidate.
func iterate(o *objective.Objective, port *gossip.Port, from []float64, s Settings) error {
	own, err := newLocal(o, from)
	if err != nil {
		return err
	}
	net, judge := newRelay(port, own), newJudge(o, from, s, port.Size())
	for port.Announced() == nil {
		news, err := net.receive()
		if err != nil {
			return err
		}
		if news && net.complete() {
			if err := own.step(net); err != nil {
				return err
			}
			if s.Moved(); s.Estimate != nil {
				gap, value := judge.estimate(net.whole())
				s.Estimate(gap / value)
			}
			if port.IsRoot() {
				if whole := net.whole(); judge.enough(whole, net.swept()) {
					port.Announce(exchange.AppendFloats(exchange.AppendFloats(nil, judge.best), whole.effort[:]))
					return nil
				}
			}
		}
		if news {
			net.send()
		}
		if err := port.Sleep(); err != nil {
			return err
		}
	}
	return nil
}

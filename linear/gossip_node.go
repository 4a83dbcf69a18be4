package linear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step/dsa"
	"github.com/dsa/dsa/linear/internal/treenewton"
)

// node is the program of one node of a gossip fit. It is a job like that of a rank, whose collectives are
// messages between neighbours. On narrow data package treenewton first brings it to the optimum, or near.
type node struct {
	set          *dataset.Set // its own samples
	options      Options      // with their weights
	leftOut      int          // as in a job
	hessianLimit int          // in columns
	graph        *graph.Weights
	seat         *seat.Seat // nil in a simulation

	// These outlast a run of the program.
	memory   *seat.Memory
	prepared *job         // the latest that got as far as a loop
	results  []fit.Result // and how each of its problems stands, with no objective before a check
}

// verdict is how a gossip fit ended. Every node gets the root's, or that of a node that failed.
type verdict struct {
	Model  *Model
	Report Report
	Err    *exchange.Report
}

// verdictOf takes a node that has one.
func verdictOf(n *gossip.Node) (verdict, error) {
	message, _ := n.Verdict()
	return exchange.Decode[verdict](message)
}

// run is a gossip.Program.
func (n *node) run(port *gossip.Port) []byte {
	model, report, err := n.fit(port)
	if model != nil && !port.IsRoot() {
		model, report, err = nil, Report{}, port.AwaitVerdict()
	}
	message, err := exchange.Encode(verdict{model, report, exchange.ReportOf(err)})
	if err != nil {
		panic(err) // only a type that cannot travel fails
	}
	return message
}

// fitSeated is Fit for one node of a real network.
func fitSeated(set *dataset.Set, o Options, s *seat.Seat) (*Model, Report, error) {
	o.Gossip = new(Gossip)
	return (&node{set: set, options: o, leftOut: s.LeftOut, graph: s.Graph, seat: s, memory: s.Memory}).fit(s.Port)
}

func (n *node) fit(port *gossip.Port) (*Model, Report, error) {
	o := n.options
	if n.seat == nil {
		o.Transport = port
	}
	f := newJob(o)
	// DSA's iterates would tell a site's neighbours of a few rows at a time.
	f.seat, f.without.DSA, f.leftOut, f.hessianLimit = n.seat, n.seat != nil, n.leftOut, n.hessianLimit
	if err := n.setUp(f, port); err != nil {
		return nil, Report{}, err
	}
	return f.finish(context.Background(), f.solve(context.Background()))
}

func (n *node) setUp(f *job, port *gossip.Port) error {
	if err := exchange.Agree(f.meter, f.checkInput(n.set)); err != nil {
		return err
	}
	all, err := f.introduce(n.set, n.memory.Stage())
	if err != nil {
		return err
	}
	if err = f.prepareData(n.set, all); err != nil {
		return err
	}
	if err = n.recall(f, all); err != nil {
		return err
	}
	f.data.HessianLimit = f.data.HessianColumns() // every link holds a copy of a sum
	if treenewton.Suits(f.data) {
		f.data.DiscountHessians()
	}
	f.network = &dsa.Network{
		Weights: n.graph, Owners: num.UpTo(port.Size()), Transport: port, Seed: f.Seed,
		Steps: cmp.Or(f.LocalSteps, f.chooseLocalSteps(port.Size())), Order: func() []int { return num.UpTo(f.data.Count) },
	}
	s := f.loopSettings()
	s.Approach = func(at *objective.Objective, start []float64) ([]float64, error) {
		return n.approach(f, port, at, start)
	}
	s.Checked = func() {
		n.memory.Keep(f.row, f.loop.At().UserModel())
		n.memory.Checked = max(n.memory.Checked, f.row+1)
		n.results[f.row] = f.loop.Result()
		f.announce()
	}
	if f.loop, err = fit.New(f.data, f.network, s); err != nil {
		return err
	}
	n.prepared, n.results = f, slices.Repeat([]fit.Result{{Objective: math.NaN(), Gap: math.NaN()}}, len(f.results))
	return f.startRow(0)
}

// recall gives all nodes the memory that has come furthest. It is only a start, so it does no harm if some samples have changed.
func (n *node) recall(f *job, all []introduction) error {
	furthest := slices.MaxFunc(all, func(a, b introduction) int { return a.Stage - b.Stage }).Stage
	if furthest == 0 {
		return nil
	}
	holder := slices.IndexFunc(all, func(other introduction) bool { return other.Stage == furthest })
	var sent seat.Memory
	if holder == f.meter.Rank() {
		sent = *n.memory
	}
	memories, err := exchange.Gather(f.meter, sent)
	if err != nil {
		return err
	}
	if *n.memory = memories[holder]; !n.memory.Suits(len(f.results), f.data.Length()) {
		*n.memory = seat.Memory{}
	}
	return nil
}

// approach is fit.Settings.Approach. Once a problem has been through a check, the loop alone goes on with it.
func (n *node) approach(f *job, port *gossip.Port, at *objective.Objective, start []float64) ([]float64, error) {
	if f.row < len(n.memory.Points) && !f.results[f.row].Begun() {
		start = slices.Clone(n.memory.Points[f.row])
	}
	if f.row < n.memory.Checked || !treenewton.Suits(f.data) {
		return start, nil
	}
	s := treenewton.Settings{Tol: f.Tol, MaxPasses: float64(f.MaxPasses), Moved: func() {
		n.memory.Keep(f.row, at.UserModel())
		n.results[f.row].Spent = at.Spent
	}}
	if n.seat != nil {
		s.Estimate = n.seat.Estimate
	}
	return treenewton.Run(at, port, start, s)
}

// progress is how the problem that is being fitted stands.
func (n *node) progress() Report {
	f := n.prepared
	if f == nil {
		return unproved(n.options)
	}
	r := f.report(n.results[f.row])
	r.Class = f.class(f.row)
	return r
}

// soFar is the model in the node's memory, or nil if the nodes have not yet agreed on the problem.
func (n *node) soFar() (*Model, Report) {
	f := n.prepared
	if f == nil {
		return nil, Report{}
	}
	model := f.model.blank()
	for row := range n.results {
		if row < len(n.memory.Points) {
			model.setRow(row, n.memory.Points[row])
		} else if f.Start != nil {
			model.setRow(row, f.startOf(f.Start, row))
		}
	}
	return model.inOrder(f.classOrder), f.report(fit.Sum(n.results))
}

func unproved(o Options) Report {
	if o.unpenalised() {
		return Report{Objective: math.NaN(), Gap: math.Inf(1), Gradient: 1}
	}
	return Report{Objective: math.NaN(), Gap: 1}
}

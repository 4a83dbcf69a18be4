package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/gossip/sim"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/num"
)

// Gossip is the network of a fit between neighbours, which docs/gossip.md describes. It is simulated in
// one process, in rounds, from Options.Seed. The zero value has no faults.
type Gossip struct {
	Drop  float64 // the probability that a message is lost
	Awake float64 // the probability that a node acts in a round; 0 means 1

	// Trace, if set, is told after each round of the exchanges and bytes so far, and of the greatest
	// objective of any node's model. That takes a pass over all samples for each model, which the report leaves out.
	Trace func(exchanges, bytes int, objective float64)
	// CutOff, if set, is told after each round in which the fit waits for nodes that the others cannot reach.
	CutOff func(exchanges int, nodes []int)
}

const defaultGossipNodes = 16

// simulation is a gossip fit. It alone sees all samples: it deals them out, and watches.
type simulation struct {
	*job    // which never has a loop
	shards  []node
	nodes   []*node // as they now are
	network *sim.Network
	tracer  *tracer
}

// simulate is Fit with Gossip. Tests set faults by disturb, before each round.
func simulate(ctx context.Context, set *dataset.Set, o Options, disturb func(*sim.Network)) (*Model, Report, error) {
	s := &simulation{job: newJob(o)}
	if err := cmp.Or(s.checkGossip(), s.checkInput(set)); err != nil {
		return nil, Report{}, err
	}
	set, err := s.takeCases(set)
	if err != nil {
		return nil, Report{}, err
	}
	if err := s.start(set); err != nil {
		return nil, Report{}, err
	}
	defer s.network.Close()
	for !s.network.Decided() {
		if ctx.Err() != nil {
			return s.interrupt(ctx.Err())
		}
		if disturb != nil {
			disturb(s.network)
		}
		if err := s.network.Round(); err != nil {
			return nil, Report{}, err
		}
		if err := s.watch(); err != nil {
			return nil, Report{}, err
		}
	}
	v, err := verdictOf(s.network.Nodes[0])
	if v.Model == nil {
		return nil, Report{}, cmp.Or(err, v.Err.Err())
	}
	v.Model.Schema.Reading = set.Reading // a message cannot tell an empty list of missing words from none
	return v.Model, s.withTraffic(v.Report), v.Err.Err()
}

func (s *simulation) checkGossip() (err error) {
	switch g := s.Gossip; {
	case s.Transport != nil:
		err = errors.New("a gossip fit is simulated in one process, and takes no transport")
	case s.Checkpoint != nil:
		err = errors.New("a gossip fit keeps no checkpoint; start it from the model of an interrupted one")
	case !(g.Drop >= 0 && g.Drop < 1):
		err = fmt.Errorf("the probability that a message is lost must be from 0 and below 1, but is %v", g.Drop)
	case !(g.Awake >= 0 && g.Awake <= 1):
		err = fmt.Errorf("the probability that a node is awake must be from 0 to 1, but is %v", g.Awake)
	default:
		return nil
	}
	return fmt.Errorf("%w: %w", kernel.ErrOption, err)
}

func (s *simulation) start(set *dataset.Set) error {
	count, _ := set.Samples.Dims()
	if s.Nodes == 0 && !s.spec.IsFile() {
		s.Nodes = min(defaultGossipNodes, count)
	}
	weights, err := s.buildGraph(s.Nodes, float64(count))
	if err != nil {
		return err
	}
	threads := cmp.Or(s.Threads, runtime.GOMAXPROCS(0))
	team := par.NewTeam(min(threads, weights.Nodes()))
	if err = s.deal(set, weights, team, max(1, threads/weights.Nodes())); err != nil {
		return err
	}
	if s.Gossip.Trace != nil {
		if s.tracer, err = newTracer(set, s.Options); err != nil {
			return err
		}
	}
	s.Threads, s.nodes = min(runtime.GOMAXPROCS(0), team.Threads()*s.shards[0].options.Threads), make([]*node, len(s.shards))
	s.network = sim.New(weights.W(), s.Seed, team, func(id int) gossip.Program {
		s.nodes[id] = new(s.shards[id])
		s.nodes[id].memory = new(seat.Memory)
		return s.nodes[id].run
	})
	s.network.Drop, s.network.Asleep = s.Gossip.Drop, 1-cmp.Or(s.Gossip.Awake, 1)
	return nil
}

// deal gives each node a copy of its samples, and so many threads.
func (s *simulation) deal(set *dataset.Set, weights *graph.Weights, team *par.Team, threads int) error {
	count, _ := set.Samples.Dims()
	nodes := weights.Nodes()
	hessianLimit, err := s.findRoom(set, weights)
	if err != nil {
		return err
	}
	order, parts := shard.Order(s.Shards, count, set.Labels, s.Seed), layout.Even(count, nodes)
	s.shards = make([]node, nodes)
	errs := make([]error, nodes)
	team.Each(nodes, func(id int) {
		own, n := order[parts[id]:parts[id+1]], &s.shards[id]
		slices.Sort(own)
		n.graph, n.options, n.hessianLimit = weights, s.Options, hessianLimit
		n.options.Threads, n.options.Progress, n.options.Weights = threads, nil, nil
		for k := 0; k < len(own) && s.Weights != nil; k++ {
			n.options.Weights = append(n.options.Weights, s.Weights[own[k]])
		}
		n.set, errs[id] = set.Take(own)
	})
	s.shards[0].leftOut = s.leftOut
	return cmp.Or(errs...)
}

func (s *simulation) root() *node { return s.nodes[s.network.Root] }

// cutOff is the smaller side of a graph that is split.
func (s *simulation) cutOff() []int {
	far := s.network.Nodes[s.network.Root].CutOff()
	if 2*len(far) <= len(s.nodes) {
		return slices.Clone(far)
	}
	return slices.DeleteFunc(num.UpTo(len(s.nodes)), func(id int) bool { _, found := slices.BinarySearch(far, id); return found })
}

// watch follows a round.
func (s *simulation) watch() error {
	if s.Progress != nil {
		s.Progress(s.withTraffic(s.root().progress()))
	}
	if far := s.cutOff(); len(far) > 0 && s.Gossip.CutOff != nil {
		s.Gossip.CutOff(s.network.Exchanges, far)
	}
	if s.tracer == nil {
		return nil
	}
	worst, err := s.tracer.worst(s.nodes, s.network.Nodes)
	if err == nil {
		s.Gossip.Trace(s.network.Exchanges, s.network.Bytes, worst)
	}
	return err
}

func (s *simulation) withTraffic(r Report) Report {
	r.Exchanges, r.Bytes, r.Collectives, r.CollectiveBytes = s.network.Exchanges, s.network.Bytes, 0, 0
	r.Nodes, r.Plan.Threads = len(s.nodes), s.Threads
	return r
}

// interrupt returns the root's model, if it has one.
func (s *simulation) interrupt(err error) (*Model, Report, error) {
	if far := s.cutOff(); len(far) > 0 {
		err = fmt.Errorf("%w, while the nodes %v were cut off", err, far)
	}
	model, report := s.root().soFar()
	if model == nil {
		return nil, Report{}, err
	}
	report.Status = kernel.Interrupted
	return model, s.withTraffic(report), err
}

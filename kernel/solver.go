package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/plan"
)

// Solver holds the state of all the nodes in this process. With a Transport,
// all ranks must call the same methods in the same order.
type Solver struct {
	options   Options
	problem   functions
	network   *network
	state     *state
	method    method
	stages    []*stage
	estimator estimator
	local     *localSteps // each of these five is nil without its option
	push      *push
	prox      *proximal
	failures  *failures
	stopping  *stopping
	plan      plan.Plan
	schedule  schedule
	step      step
	sizing    sizing

	course       course
	knownOrigins *origins    // nil until they are needed
	groups       [][]float64 // for some nodes each: the sum of their gradients, and then of the lengths

	edgeSums   *exchange.Tally // nil unless sums go between neighbours
	allSamples float64         // over all ranks
	fills      int             // of the table
	identity   map[string]string
}

// machine is a variable for the tests, which make up others.
var machine = backend.ThisMachine

// New checks the problem and fills the gradient table at the starting point.
// The graph's size sets the number of nodes.
func New(p Problem, w *graph.Weights, o Options) (*Solver, error) {
	s := &Solver{sizing: sizing{asked: o.Alpha}}
	o.Transport, s.edgeSums = exchange.WithTally(o.Transport)
	s.options = o
	if err := exchange.Agree(o.Transport, s.build(p, w)); err != nil {
		return nil, err
	}
	if err := s.joinRanks(); err != nil {
		return nil, err
	}
	if err := s.measure(); err != nil {
		return nil, err
	}
	if err := s.prepareStopping(); err != nil {
		return nil, err
	}
	if err := s.Restart(o.Start); err != nil {
		return nil, err
	}
	return s, nil
}

// build is the part of New that needs no other rank.
func (s *Solver) build(p Problem, w *graph.Weights) (err error) {
	if err = s.declare(p, w); err != nil {
		return err
	}
	size, arena := s.problem.size(), new(mem.Arena)
	bytes := s.state.bytes(size.samples()) + failureBytes(s.network, s.options.Drop) + s.groupBytes()
	if err = mem.CheckBeside("the solver's state", bytes, size.sampleBytes); err != nil {
		return err
	}
	s.network.connect(s.state, arena)
	s.failures = newFailures(s.network, s.options.Seed, s.options.Drop, arena)
	if s.plan, err = plan.Choose(s.shape(), machine(), s.options.Backend, s.options.Threads); errors.Is(err, ErrUnavailable) {
		return err
	} else if err != nil {
		return wrap(ErrOption, err)
	}
	var panel int
	if s.plan.ByPanels {
		panel = s.plan.Panel
	}
	s.state.allocate(s.network.Ghosts, size.samples(), panel, arena)
	if s.plan.Gemm {
		for _, m := range s.network.matrices {
			m.AddDense(arena)
		}
	}
	if s.push != nil {
		s.push.allocate(s.failures != nil, arena)
	}
	s.startWorkers(arena)
	return s.prepareRuleLimit()
}

// declare checks the input and puts the method together, with nothing allocated yet.
func (s *Solver) declare(p Problem, w *graph.Weights) (err error) {
	if p == nil || w == nil {
		return fmt.Errorf("%w: a solver needs a problem and weights", ErrProblem)
	}
	o := &s.options
	s.method, err = findMethod(o)
	if err = cmp.Or(err, o.validate(s.method.Name, w.Directed())); err != nil {
		return err
	}
	if s.network, err = newNetwork(w, o.Transport, o.Owners); err != nil {
		return err
	}
	if s.problem, err = p.check(s.network.Nodes, o); err != nil {
		return err
	}
	size := s.problem.size()
	if size.shards.Parts() != s.network.Nodes {
		return fmt.Errorf("%w: it is split for %d nodes but the graph has %d", ErrProblem, size.shards.Parts(), s.network.Nodes)
	}
	if o.Preconditioner != nil && len(o.Preconditioner) != size.dim {
		return fmt.Errorf("%w: the preconditioner has %d entries for %d coordinates", ErrOption, len(o.Preconditioner), size.dim)
	}
	if s.prox, err = newProximal(o.Prox, s.problem, w.Nodes()); err != nil {
		return err
	} else if s.prox != nil && o.Method == PushSAGA {
		return fmt.Errorf("%w: %s mixes sums and not iterates, so it takes no L1 penalty or other proximal step", ErrOption, PushSAGA)
	}
	if s.step.dualShare = 1; o.Compressor != nil {
		// A sparsifier delays most coordinates. A dual variable sums those late differences, and
		// overshoots unless it is slower than the mixing.
		s.step.dualShare = o.ConsensusStep
	}
	if s.network.compression, err = newCompression(o, size.dim, w); err == nil {
		s.declareMethod(size.dim)
	}
	return err
}

// linear is nil for a FiniteSum.
func (s *Solver) linear() *linear {
	m, _ := s.problem.(*linear)
	return m
}

// fused reports whether a step reads each node's sample where it lies, and so needs
// no room for gradients.
func (s *Solver) fused() bool {
	_, scalar := s.estimator.(scalarEstimator)
	return scalar
}

func (s *Solver) shape() plan.Shape {
	size, nodes := s.problem.size(), s.network.Nodes
	_, vectorTable := s.estimator.(*vectorTable)
	return plan.Shape{
		AllNodes: s.network.weights.Nodes(), Table: vectorTable, Tracking: len(s.network.sent) > 1,
		Nodes: nodes, Edges: len(s.network.matrices[0].Index), Dim: size.dim, Samples: size.samples(),
		Gradients: s.estimator.evaluations(float64(nodes), float64(size.samples())) / float64(nodes), RowLength: size.rowLength,
		Streaming: s.fused() && s.linear().Samples.Sparse == nil, Callback: size.callback, Shared: s.network.Shared(),
		Lossy:     s.failures != nil,
		WholeRows: s.prox != nil && s.prox.other != nil || s.method.WholeRows || len(s.stages) > 1 || s.options.Compressor != nil,
	}
}

func (s *Solver) startWorkers(arena *mem.Arena) {
	sc, size := &s.schedule, min(s.plan.Block, s.state.nodes)
	draws := &draw.Source{Seed: s.options.Seed, Shards: s.problem.size().shards, IDs: s.network.IDs}
	withVectors := !s.fused() && (s.local == nil || s.linear() == nil)
	unmixed := mixing.Empty(s.state.nodes)
	var prox *proximal
	if s.prox != nil && s.local == nil { // local steps take their own
		prox = s.prox
		prox.layOut(s.state.x.panels)
	}
	for part := range s.plan.Threads * s.plan.Pieces {
		w := &worker{
			pass: s.problem.newPass(s.plan.Backend.New()), sampler: sampler{source: draws},
			part: part, step: &s.step, estimator: s.estimator, failures: s.failures, prox: prox, unmixed: unmixed,
		}
		w.block = Block{worker: w, rule: &s.method.Rule}
		w.see(s.state, s.state.variables)
		w.allocate(size, s.state, s.plan, withVectors, arena)
		if m := s.linear(); m != nil {
			m.readSamples(w, s.plan.Panel)
		}
		sc.workers = append(sc.workers, w)
	}
	sc.pool = par.NewPool(s.plan.Threads, s.plan.Pieces)
	if s.plan.ByPanels {
		sc.panels = newByPanels(s, arena)
	} else {
		for _, st := range s.stages {
			sc.byBlocks(st, s.network, size, s.plan.FetchHalo)
		}
	}
	if c := s.network.compression; c != nil && sc.panels == nil {
		c.allocate(s.options.Seed, s.network, s.state.x.now, len(sc.workers), size)
	}
	if s.local != nil {
		s.options.Preconditioner = slices.Clone(s.options.Preconditioner)
		s.local.prepare(s.options.Preconditioner, s.network.weights.Nodes(), sc.workers, arena)
	}
}

// Restart forgets the dual variable and all vectors but x, and refills the table at start, which is
// like Options.Start and is copied. Decay begins again. The counts in Stats carry on.
func (s *Solver) Restart(start []float64) error {
	var err error
	if n, st := len(start), s.state; n != 0 && n != st.dim && n != st.nodes*st.dim {
		err = fmt.Errorf("%w: the starting point has %d values, not %d or %d×%d", ErrOption, n, st.dim, st.nodes, st.dim)
	} else if slices.ContainsFunc(start, func(v float64) bool { return !finite(v) }) {
		err = fmt.Errorf("%w: the starting point is not finite", ErrOption)
	}
	if err = exchange.Agree(s.options.Transport, err); err != nil {
		return err
	}
	s.state.reset(start, s.network.weights.Nodes())
	if s.step.restarted = s.step.iteration; s.push != nil {
		s.push.start()
	}
	s.forget()
	if s.course.ownStart = 0; len(start) > s.state.dim || len(start) > 0 && s.network.Shared() {
		s.course.ownStart = s.ownObjective()
	}
	if table, ok := s.estimator.(filler); ok && !s.options.EmptyTable {
		s.fills++
		s.eachNode(table.fill)
	}
	return nil
}

// eachNode does set-up work that takes a pass over each node's samples.
func (s *Solver) eachNode(f func(p *pass, node int)) {
	size, nodes, workers := s.problem.size(), s.state.nodes, s.schedule.workers
	if s.options.Threads == 1 || size.callback {
		s.schedule.pool.Run(func(part int) {
			for n, end := span(nodes, part, len(workers)); n < end; n++ {
				f(workers[part].pass, n)
			}
		})
		return
	}
	passes := make(chan *pass, runtime.GOMAXPROCS(0))
	for range cap(passes) {
		passes <- nil
	}
	par.For(nodes, par.Grain(int(size.rowLength*float64(size.samples())/float64(nodes))), func(lo, hi int) {
		p := <-passes
		defer func() { passes <- p }()
		if p == nil {
			p = s.problem.newPass(s.plan.Backend.New())
		}
		for n := lo; n < hi; n++ {
			f(p, n)
		}
	})
}

package kernel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/plan"
	"github.com/dsa/dsa/layout"
)

// Solver holds the state of all the nodes in this process. With a Transport,
// all ranks must call the same methods in the same order.
type Solver struct {
	options   Options
	rule      mixingRule
	estimator estimator
	weights   *graph.Weights
	linear    *linear    // one of
	custom    *FiniteSum // these two
	shards    layout.Partition

	nodes, dim, stride int
	allSamples         int // over all ranks
	halo               halo
	mix, dualMix       *mixing // dualMix is W − W̃, where that is not mix
	plan               plan.Plan
	schedule           schedule
	local              localState
	arena              mem.Arena

	// x, next and memory have a row for each node. With d the dual variable of
	// the difference form, memory is sum/q − d/α: the eq. 10 sum and the dual
	// only ever appear in that combination, so one slab carries both.
	x, next, memory []float64
	// Gradient tracking keeps the tracker y and the last gradient estimate.
	y, yNext, last []float64
	table          []float64
	origin         []float64 // this rank's share of the mean starting point

	iteration, fills int
	used             bool    // the arrays are no longer all zero
	lambda, ridge    float64 // ridge is a node's share
	safeAlpha        float64
	alpha            float64 // 0 follows SafeAlpha
	smoothness       float64 // of the losses, without the ridge
	identity         map[string]string
	script           [][]int // tests replace the random draws by these
}

// New checks the problem and fills the gradient table at the starting point.
// The graph's size sets the number of nodes.
func New(p Problem, w *graph.Weights, o Options) (*Solver, error) {
	s := &Solver{options: o, weights: w, alpha: o.Alpha}
	if err := collective.Agree(o.Transport, s.build(p)); err != nil {
		return nil, err
	}
	if err := s.joinRanks(); err != nil {
		return nil, err
	}
	if err := s.measure(); err != nil {
		return nil, err
	}
	if err := s.Restart(o.Start); err != nil {
		return nil, err
	}
	return s, nil
}

// build is the part of New that needs no other rank.
func (s *Solver) build(p Problem) (err error) {
	if p == nil || s.weights == nil {
		return fmt.Errorf("%w: a solver needs a problem and weights", ErrProblem)
	}
	o := &s.options
	if err = o.validate(); err != nil {
		return err
	}
	if s.rule, s.estimator, err = o.Method.parts(); err != nil {
		return err
	}
	if err = s.claimNodes(); err != nil {
		return err
	}
	if err = p.attach(s); err != nil {
		return err
	}
	if s.shards.Parts() != s.nodes {
		return fmt.Errorf("%w: it is split for %d nodes but the graph has %d", ErrProblem, s.shards.Parts(), s.nodes)
	}
	if o.Preconditioner != nil && len(o.Preconditioner) != s.dim {
		return fmt.Errorf("%w: the preconditioner has %d entries for %d coordinates", ErrOption, len(o.Preconditioner), s.dim)
	}
	if err = mem.CheckBeside("the solver's state", s.stateBytes(), s.sampleBytes()); err != nil {
		return err
	}
	s.stride = backend.Stride(s.dim)
	s.buildMixing()
	if s.plan, err = plan.Choose(s.shape(), o.Backend, o.Threads); err != nil {
		if errors.Is(err, ErrUnavailable) {
			return err
		}
		return wrap(ErrOption, err)
	}
	s.allocate()
	s.prepareLocal()
	s.prepareMixing()
	s.prepareSchedule()
	return nil
}

func (s *Solver) samples() int { return s.shards[s.nodes] }

// tableWidth is the number of values that the table keeps for a sample.
func (s *Solver) tableWidth() int {
	switch {
	case s.estimator != averaged:
		return 0
	case s.linear != nil:
		return 1
	}
	return s.dim
}

func (s *Solver) stateBytes() float64 {
	slabs := 3.0
	if s.rule == tracking {
		slabs = 6
	}
	const scratchRows = 10
	return 8 * ((slabs*float64(s.nodes)+scratchRows)*(float64(s.dim)+8) + float64(s.samples())*float64(s.tableWidth()))
}

func (s *Solver) sampleBytes() float64 {
	if s.linear == nil {
		return 0
	}
	return 8 * float64(s.samples()) * (s.linear.Samples.rowLength() + 1)
}

func (s *Solver) shape() plan.Shape {
	sh := plan.Shape{
		Nodes: s.nodes, Edges: s.mix.ptr[s.nodes], Dim: s.dim, Samples: s.samples(),
		Gradients: float64(max(1, s.options.LocalSteps)), RowLength: float64(s.dim),
		Callback: s.custom != nil, Shared: len(s.halo.peers) > 0,
	}
	if s.estimator == fullGradient {
		sh.Gradients = float64(s.samples()) / float64(s.nodes)
	}
	if s.linear != nil {
		sh.RowLength = s.linear.Samples.rowLength()
		sh.Streaming = s.linear.Samples.Sparse == nil && s.estimator != fullGradient && s.rule != tracking && s.options.LocalSteps == 0
	}
	return sh
}

func (s *Solver) allocate() {
	made := 0
	slab := func(rows int) []float64 {
		// Stagger the slabs: rows that agree in their low address bits stall each other.
		skew := made * 136
		made++
		return mem.Cut[float64](&s.arena, skew+rows*s.stride)[skew:]
	}
	shared := s.nodes + s.halo.ghosts
	s.x, s.next, s.memory = slab(shared), slab(shared), slab(s.nodes)
	if s.rule == tracking {
		s.y, s.yNext, s.last = slab(shared), slab(shared), slab(s.nodes)
	}
	s.table = mem.Cut[float64](&s.arena, s.samples()*s.tableWidth())
	s.origin = mem.Cut[float64](&s.arena, s.dim)
}

func (s *Solver) row(slab []float64, n int) []float64 {
	return slab[n*s.stride:][:s.dim:s.dim]
}

// Restart forgets the dual variable and refills the table at start, which is
// like Options.Start and is copied. The counts in Stats carry on.
func (s *Solver) Restart(start []float64) error {
	var err error
	if n := len(start); n != 0 && n != s.dim && n != s.nodes*s.dim {
		err = fmt.Errorf("%w: the starting point has %d values, not %d or %d×%d", ErrOption, n, s.dim, s.nodes, s.dim)
	} else if slices.ContainsFunc(start, func(v float64) bool { return !finite(v) }) {
		err = fmt.Errorf("%w: the starting point is not finite", ErrOption)
	}
	if err = collective.Agree(s.options.Transport, err); err != nil {
		return err
	}
	for n := range s.nodes {
		if len(start) == 0 {
			clear(s.row(s.x, n))
		} else {
			copy(s.row(s.x, n), start[n*s.dim%len(start):])
		}
	}
	if s.used {
		for _, slab := range [][]float64{s.table, s.next, s.memory, s.y, s.yNext, s.last} {
			clear(slab)
		}
		for n := range s.nodes { // divergence leaves NaN in the padding too
			clear(s.x[n*s.stride+s.dim : (n+1)*s.stride])
		}
	}
	s.shareOfMean(s.origin)
	s.used = true
	if s.estimator == averaged && !s.options.EmptyTable {
		s.fills++
		s.eachNode((*worker).fillTable)
	}
	return nil
}

// eachNode does set-up work that takes a pass over each node's samples.
func (s *Solver) eachNode(f func(w *worker, n int)) {
	if s.options.Threads == 1 || s.custom != nil {
		s.schedule.pool.Run(func(part int) {
			for n, end := s.nodesOf(part); n < end; n++ {
				f(s.schedule.workers[part], n)
			}
		})
		return
	}
	values := s.linear.Samples.rowLength() * float64(s.samples()) / float64(s.nodes)
	par.For(s.nodes, grainFor(int(values)), func(lo, hi int) {
		w := s.newWorker(0)
		for n := lo; n < hi; n++ {
			f(w, n)
		}
	})
}

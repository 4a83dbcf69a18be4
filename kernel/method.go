package kernel

import (
	"cmp"
	"fmt"

	"github.com/dsa/dsa/internal/suggest"
)

// Method names a way to mix with neighbours and to estimate the gradient.
type Method string

// The paper's five methods; gradient tracking with the same table; NIDS, a batch method whose step
// does not depend on the graph; and gradient tracking by push-sum, for one-way links.
const (
	DSA               Method = "dsa"
	EXTRA             Method = "extra"
	StochasticEXTRA   Method = "stochastic-extra"
	DGD               Method = "dgd"
	DecentralizedSAGA Method = "decentralized-saga"
	GTSAGA            Method = "gt-saga"
	NIDS              Method = "nids"
	PushSAGA          Method = "push-saga"
)

// method is a Rule, and what the solver knows of a built-in one.
type method struct {
	Rule
	traits
}

type traits struct {
	exact   bool     // a constant step reaches the optimum
	dual    bool     // it has a dual variable, which keeps pushing a node while the link that would check it is down
	tilde   bool     // it mixes by the weights' W̃
	archive *archive // nil if a checkpoint has the variables as they are
}

// archive converts between a method's variables and those of a released checkpoint. Each function
// takes the values of one set, without padding, and returns those of the other.
type archive struct {
	save, restore func([][]float64) [][]float64
}

var methods = []method{
	builtIn(DSA, twoStep, SAGAGradient, traits{exact: true, dual: true, tilde: true}),
	builtIn(EXTRA, twoStep, FullGradient, traits{exact: true, dual: true, tilde: true}),
	builtIn(StochasticEXTRA, twoStep, StochasticGradient, traits{dual: true, tilde: true}),
	builtIn(DGD, oneStep, FullGradient, traits{}),
	builtIn(DecentralizedSAGA, oneStep, SAGAGradient, traits{}),
	builtIn(GTSAGA, tracking, SAGAGradient, traits{exact: true, archive: trackingArchive}),
	builtIn(NIDS, nids, FullGradient, traits{exact: true, dual: true, archive: nidsArchive}),
	builtIn(PushSAGA, tracking, SAGAGradient, traits{exact: true, archive: pushArchive}), // with the stage of a push
}

func builtIn(name Method, r Rule, e Estimate, t traits) method {
	r.Name, r.Estimate = string(name), e
	return method{r, t}
}

// Methods lists every method. All run on undirected weights, and PushSAGA on directed ones too.
func Methods() []Method {
	var names []Method
	for _, m := range methods {
		names = append(names, Method(m.Name))
	}
	return names
}

// findMethod returns the one that the options ask for.
func findMethod(o *Options) (method, error) {
	if o.Rule != nil {
		if o.Method != "" {
			return method{}, fmt.Errorf("%w: give a Method or a Rule, not both", ErrOption)
		}
		return method{*o.Rule, traits{exact: true}}, o.Rule.validate()
	}
	o.Method = cmp.Or(o.Method, DSA)
	var names []string
	for _, m := range methods {
		if names = append(names, m.Name); m.Name == string(o.Method) {
			return m, nil
		}
	}
	return method{}, wrap(ErrOption, suggest.OneOf("method", string(o.Method), names))
}

// declareMethod declares the method's variables and matrices. Three things are beyond a Rule, and replace
// its stages: local steps, push-sum's weights, and a W̃ of the caller's own.
func (s *Solver) declareMethod(dim int) {
	o, net, stages := &s.options, s.network, s.method.Stages
	s.state = newState(net.Nodes, dim, s.method.Vectors)
	switch s.estimator = estimators[s.method.Estimate](s.state, s.problem); {
	case o.LocalSteps > 0:
		s.local = &localSteps{steps: o.LocalSteps, advance: twoStepFor(net), estimator: s.estimator, memory: s.state.memory}
		s.estimator, stages = s.local, []Stage{{Do: s.local.descend}, {Send: []Vector{X}, Do: s.local.mix}}
	case o.Method == PushSAGA:
		s.push = newPush(s.state, net)
		stages = []Stage{{Send: stages[0].Send, Do: s.push.apply}}
	case s.method.tilde && net.weights.WTilde() != nil:
		advance := twoStepFor(net)
		stages = []Stage{{Send: stages[0].Send, Do: func(b *Block) { advance(b, b.Alpha(), b.dualStep()) }}}
	}
	if s.stages = declareStages(stages, s.state, net); s.push != nil {
		s.stages[0].send(s.push.mass, net)
	}
}

// estimator estimates the gradients of the nodes' functions.
type estimator interface {
	// estimate evaluates a block at x. The result is in the worker's scratch.
	estimate(w *worker, b block) *gradients
	// evaluations counts the ∇f_ni in an iteration of so many nodes and samples.
	evaluations(nodes, samples float64) float64
	// smoothness is L on this rank, and stepLimit the greatest safe α·L.
	smoothness() float64
	stepLimit() float64
}

// filler is an estimator that starts with a pass over each node's samples.
type filler interface {
	fill(p *pass, node int)
}

// scalarEstimator is an estimator whose estimate is a multiple of one sample a node.
type scalarEstimator interface {
	// coefficients is the heart of estimate. From the draws and their predictions in
	// w.swap, it sets that one's Scaled and Change to the gradients' Fresh and Store.
	coefficients(w *worker, b block)
	// scalars is the arrays that it reads at each draw, to be prefetched.
	scalars() [3][]float64
}

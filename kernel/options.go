package kernel

import (
	"cmp"
	"fmt"

	"github.com/dsa/dsa/internal/quantise"
)

// Options are a solver's settings. The zero value is the paper's DSA from x = 0
// with a safe step, on the back end and threads that suit the problem.
type Options struct {
	Method Method
	// Rule, if set in place of Method, is a method of your own.
	Rule *Rule
	// Alpha is the step size; 0 follows [Solver.SafeAlpha].
	Alpha float64
	// Decay makes the step of iteration t Alpha/(1+Decay·t), where t counts from the last Restart.
	Decay float64
	// Start is x^0: one vector for all nodes, or one for each, end to end.
	Start []float64
	Seed  uint64
	// Backend is "auto" (or empty), "avx512", "avx2", "neon", "netlib" or "gonum".
	Backend string
	// Threads is the number of workers. 0 chooses, and leaves them idle while one alone
	// is quicker. For a FiniteSum it means 1.
	Threads int

	// Tol, if positive, makes Run stop once the nodes agree and their mean is optimal, both to
	// this relative tolerance. docs/networks.md states the test.
	Tol float64
	// Prox, if set, is a penalty or a constraint that is added to the objective.
	Prox Prox
	// Drop is the probability that an edge fails, in both directions, in an iteration. Failures
	// follow from Seed. The two-step methods and NIDS diverge if too many fail.
	Drop float64
	// Compress, from 2 to 16, sends the change in each vector with that many bits a number, and 2 bytes
	// for their scale. The optimum stays exact. Compressor, if set in its place, is a way of your own.
	Compress   int
	Compressor Compressor
	// ConsensusStep, up to 1, is the γ that scales the mixing of compressed vectors. 0 takes a safe one
	// for Compress; a Compressor needs it set, to about the share of a vector that it keeps.
	ConsensusStep float64

	// LocalSteps, if positive, makes an iteration that many SAGA steps on each
	// node and then one exchange. A step on a sparse sample then costs only its
	// nonzeros. It extends DSA, and the paper's theorem does not cover it.
	LocalSteps int
	// EmptyTable starts the gradient table at zero, and so saves the first pass.
	// It needs LocalSteps, and suits a caller who goes on to SetTable.
	EmptyTable bool
	// Preconditioner, if set, multiplies the step of each coordinate. It changes
	// the path and not the optimum, and needs LocalSteps and a Linear problem.
	Preconditioner []float64

	// Transport, if set, joins this solver to those of other processes, and
	// Owners gives the rank of every node of the graph; [graph.Weights.Owners] makes
	// one. The problem and Start then describe this rank's nodes only, in
	// increasing order.
	Transport Transport
	Owners    []int
}

// maxLocalSteps keeps an iteration, which cannot be interrupted, to seconds.
const maxLocalSteps = 1 << 25

func (o *Options) validate(method string, directed bool) error {
	err := cmp.Or(nonNegative("the step size", o.Alpha), nonNegative("the decay", o.Decay), nonNegative("the tolerance", o.Tol),
		nonNegative("the number of threads", float64(o.Threads)), nonNegative("the number of local steps", float64(o.LocalSteps)), o.validateCompression())
	switch {
	case err != nil:
		return err
	case !(o.Drop >= 0 && o.Drop < 1):
		return fmt.Errorf("%w: the probability that a link drops must be at least 0 and below 1, but is %v", ErrOption, o.Drop)
	case directed && o.Method != PushSAGA:
		return fmt.Errorf("%w: %s needs links that go both ways; on a directed graph use %s", ErrOption, method, PushSAGA)
	case directed && o.Drop > 0:
		return fmt.Errorf("%w: links cannot drop on a directed graph, since no sender would learn that its share was lost", ErrOption)
	case o.LocalSteps > 0 && o.Prox != nil:
		return fmt.Errorf("%w: local steps take no Prox; they have Linear.L1", ErrOption)
	case o.LocalSteps > maxLocalSteps:
		return fmt.Errorf("%w: at most %d local steps fit between exchanges", ErrOption, maxLocalSteps)
	case o.LocalSteps > 0 && o.Method != DSA:
		return fmt.Errorf("%w: local steps extend %s only, not %s", ErrOption, DSA, method)
	case (o.Preconditioner != nil || o.EmptyTable) && o.LocalSteps == 0:
		return fmt.Errorf("%w: a preconditioner or an empty table needs local steps", ErrOption)
	}
	for j, d := range o.Preconditioner {
		if d <= 0 || !finite(d) {
			return fmt.Errorf("%w: entry %d of the preconditioner is %v; it must be positive", ErrOption, j, d)
		}
	}
	return nil
}

func (o *Options) compresses() bool { return o.Compress != 0 || o.Compressor != nil }

func (o *Options) validateCompression() error {
	switch {
	case !(o.ConsensusStep >= 0 && o.ConsensusStep <= 1):
		return fmt.Errorf("%w: the consensus step must be from 0 to 1, but is %v", ErrOption, o.ConsensusStep)
	case !o.compresses() && o.ConsensusStep != 0:
		return fmt.Errorf("%w: a consensus step needs Compress or a Compressor", ErrOption)
	case !o.compresses():
	case o.Compress != 0 && o.Compressor != nil:
		return fmt.Errorf("%w: give Compress or a Compressor, not both", ErrOption)
	case o.Compressor == nil && (o.Compress < quantise.MinBits || o.Compress > quantise.MaxBits):
		return fmt.Errorf("%w: Compress takes from %d to %d bits, not %d", ErrOption, quantise.MinBits, quantise.MaxBits, o.Compress)
	case o.Compressor != nil && o.ConsensusStep == 0:
		return fmt.Errorf("%w: a Compressor needs a ConsensusStep, since none is safe for all of them; try the share of a vector that it keeps", ErrOption)
	case o.Drop > 0:
		return fmt.Errorf("%w: compressed links cannot drop, since a neighbour that missed a change would keep a wrong copy for good", ErrOption)
	case o.Method == PushSAGA:
		return fmt.Errorf("%w: %s cannot be compressed, since rounding would not conserve its sums", ErrOption, PushSAGA)
	}
	return nil
}

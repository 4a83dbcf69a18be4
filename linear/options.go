// Package linear fits linear models on a graph of nodes with nothing to
// tune, and stops on a duality gap that bounds the distance from the optimum.
//
// A fit goes in cycles, which take DSA's steps, scaled gradients or Newton steps,
// whichever pay; docs/train.md describes them. Functions only read their
// arguments, and any number of fits and predictions may run at once.
package linear

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// Options describe the problem
//
//	minimise Lambda/2·‖x‖² + L1·‖x‖₁ + Σ_i weight_i·Loss(s_i·x + b + offset_i, label_i)
//
// and, if wanted, how to solve it. The zero value is logistic regression with an
// intercept and no penalty. LIBLINEAR's C is 1/Lambda, or 1/(2·Lambda) for the
// squared loss. Offsets are those of the set, and only the Poisson loss takes them.
type Options struct {
	Loss        kernel.Loss // one of package kernel's, Multinomial or Poisson
	Lambda, L1  float64
	NoIntercept bool
	// Standardize multiplies each weight, in the penalty alone, by the standard deviation of its feature.
	Standardize bool

	// StandardErrors, if set, gives the model an Inference. It needs a loss other than the squared hinge, and no penalty.
	// Rows with a missing cell are then left out.
	StandardErrors StandardErrors
	// ReferenceLevels gives, with StandardErrors, the level that the others of a column are compared with. A column
	// goes by its name or its number from 1, and may be the label's. The default is its first level.
	ReferenceLevels map[string]string
	// Positive is the event, of two classes. The default is the last that the file declares, or else the greater.
	Positive string
	// AsClasses takes numeric labels for classes, even if they look like counts, proportions or measurements.
	AsClasses bool

	// A sample's weight is the product of its entries in Weights and the set's, its label's in
	// ClassWeights and, if Balanced, a factor that makes all classes weigh alike.
	Weights      []float64
	ClassWeights map[string]float64
	Balanced     bool

	// Tol is the bound on (f−f*)/f to reach; 0 means 1e-6.
	Tol float64
	// MaxPasses limits the passes over the data for each class; 0 means at least
	// 1000, and more on small data while the objective still falls.
	MaxPasses int
	// Start is a model to start from, with the same features and labels.
	Start *Model

	// Nodes is the size of the graph; 0 chooses from the size of the data, and at least one a rank.
	Nodes int
	// Topology is a spec for graph.New; empty means "regular:4".
	Topology string
	// TopologyEncoding is that of a graph file, as for [graph.Spec.WithEncoding].
	TopologyEncoding string
	// Shards is the order in which samples are assigned to nodes: "shuffled" (or
	// empty), "contiguous" or "by-label".
	Shards string
	// LocalSteps is the number of DSA's steps between exchanges. 0 chooses it, and
	// takes such steps only where they pay.
	LocalSteps int

	// These are as in kernel.Options. With a Transport each rank passes its own
	// samples and the same options, and gets the same model.
	Seed      uint64
	Backend   string
	Threads   int
	Transport kernel.Transport
	// NeighboursOnly has sums go along the graph's edges, as kernel.NeighboursOnly does, and counts
	// them as exchanges. The graph must then be known before ranks can talk: Nodes, Topology and Seed
	// are not checked to be the same on all, and 0 nodes means one for each rank.
	NeighboursOnly bool
	// Gossip, if set, gives each node a copy of its own samples alone, and has them fit the model by messages
	// between neighbours. It takes no Transport or Checkpoint, and 0 Nodes then means 16. If the context
	// ends before the nodes have agreed on the problem, there is no model.
	Gossip *Gossip

	// Checkpoint, if set, is opened, kept up to date, and saved when Fit ends.
	Checkpoint *checkpoint.File
	// Progress, if set, is told of each stopping check, with the name and the figures
	// of the class being fitted. With Gossip it is told of each exchange.
	Progress func(Report)
}

// The losses that a fit takes beside those of package kernel.
const (
	Multinomial kernel.Loss = "multinomial" // log Σ_k exp(z_k) − z_l, with a row of weights for every class
	Poisson     kernel.Loss = "poisson"     // exp(z) − l·z − l + l·log l, for a count l
)

// The statuses of a fit, beside kernel.Interrupted and, if a checkpoint could not
// be saved on the way, kernel.Failed. Each comes with a model.
const (
	Converged   = kernel.Converged
	OutOfBudget = kernel.OutOfBudget // the error is ErrBudget
	// Separable means that the logistic or multinomial loss with no penalty has no optimum, since the
	// model has every sample of some class, or of all, on the right side. The error is ErrBudget.
	Separable kernel.Status = "separable"
)

// ErrBudget means that the tolerance was not reached: the passes ran out or, as the
// message then says, more would not help.
var ErrBudget = kernel.ErrBudget

// Report says how a fit went. Where classes are each fitted against the rest, the
// figures are sums over them.
type Report struct {
	Status kernel.Status
	// Class is, for Options.Progress, the label that is being fitted against the rest.
	// It is empty for regression and joint classes, and in the report that Fit returns.
	Class string
	// Objective is NaN if a fit with a Start ended before it came to every class.
	Objective float64
	// Gap bounds (f−f*)/f. With no penalty it is +Inf, and the fit stops when
	// Gradient is within the tolerance. That is the gradient's size as Newton's
	// method measures it: (f−f*)/f for samples that differ from the given ones by
	// rounding. It is 1 until the last steps have confirmed it.
	Gap, Gradient float64
	// Passes counts reads of the samples, once they are prepared. A gradient takes one, as
	// do as many of DSA's steps as there are samples, and as does a Hessian.
	Passes float64
	// HessianPasses is the arithmetic of building and factorising those Hessians, as a
	// multiple of a gradient's.
	Hessians      int
	HessianPasses float64
	// In an exchange each node sends a vector to each neighbour. A collective is a sum
	// over all nodes, and its bytes are those that all of them put in. Nodes in one
	// process are counted too; the collectives of a checkpoint are not. With NeighboursOnly
	// there are none: a sum is an exchange for each level of a spanning tree, up and down.
	Exchanges, Bytes             int
	Collectives, CollectiveBytes int
	Steps                        Steps
	Backoffs                     int // times that a step was cut short

	Nodes, LocalSteps int
	Preconditioner    string // the best that was built: "none", "diagonal" or, by a Hessian, "whitening"
	Plan              kernel.Plan
	Resumed           bool
}

// Steps counts the cycles of a fit that took each kind of step. One cycle may take local
// steps and another kind.
type Steps struct {
	Local      int // DSA's, for about a pass
	Gradient   int // along gradients scaled by the Hessian's diagonal
	Span       int // in the span of the samples, where they are few
	Newton     int // by a Hessian of all columns
	WorkingSet int // by a Hessian of the columns that an L1 penalty leaves
	Exact      int // Newton's, in double the precision
}

// defaultTol is far below what shows in a model's predictions.
const defaultTol = 1e-6

const defaultTopology = "regular:4"

// normalise fills in the defaults and checks what needs no data.
func (o *Options) normalise() (loss.Family, graph.Spec, error) {
	o.Tol, o.Topology, o.Shards = cmp.Or(o.Tol, defaultTol), cmp.Or(o.Topology, defaultTopology), cmp.Or(o.Shards, shard.Shuffled)
	f, err := loss.ParseFamily(string(o.Loss))
	spec, specErr := graph.Parse(o.Topology)
	spec, encodingErr := spec.WithEncoding(o.TopologyEncoding)
	err = cmp.Or(err, specErr, encodingErr, shard.Check(o.Shards),
		inRange("lambda", o.Lambda), inRange("the L1 penalty", o.L1), inRange("the tolerance", o.Tol),
		inRange("the number of passes", float64(o.MaxPasses)), inRange("the number of nodes", float64(o.Nodes)),
		inRange("the number of local steps", float64(o.LocalSteps)), inRange("the number of threads", float64(o.Threads)))
	if err == nil && !f.Traits().Classifies && (o.Balanced || len(o.ClassWeights) > 0) {
		err = fmt.Errorf("the %s loss has no classes to weigh", f.Name())
	}
	if err == nil {
		err = loss.CheckStandardErrors(string(o.StandardErrors), f, !o.unpenalised())
	}
	if err == nil && o.StandardErrors == "" && len(o.ReferenceLevels) > 0 {
		err = errors.New("only a fit with standard errors has reference levels; any other gives each level a weight")
	}
	if err != nil {
		return nil, spec, fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return f, spec, nil
}

func (o *Options) unpenalised() bool { return o.Lambda == 0 && o.L1 == 0 }

func inRange(name string, v float64) error {
	if v >= 0 && !math.IsInf(v, 0) {
		return nil
	}
	return fmt.Errorf("%s must be finite and not negative, but is %v", name, v)
}

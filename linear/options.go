// Package linear fits linear models on the decentralized kernel with nothing to
// tune, and stops on a duality gap that bounds the distance from the optimum.
//
// It extends the paper's method with local steps, importance sampling and a
// preconditioner. Functions only read their arguments, and any number of fits
// and predictions may run at once.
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
//	minimise Lambda/2·‖x‖² + L1·‖x‖₁ + Σ_i weight_i·Loss(s_i·x + b, label_i)
//
// and, if wanted, how to solve it. The zero value is logistic regression with an
// intercept and no penalty. LIBLINEAR's C is 1/Lambda, or 1/(2·Lambda) for the
// squared loss.
type Options struct {
	Loss        kernel.Loss
	Lambda, L1  float64
	NoIntercept bool

	// A sample's weight is the product of its entry in Weights, its label's in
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

	// Nodes is the size of the graph; 0 chooses for speed, which means one a rank.
	Nodes int
	// Topology is a spec for graph.New; empty means "regular:4".
	Topology string
	// Shards is the order in which samples are assigned to nodes: "shuffled" (or
	// empty), "contiguous" or "by-label". All but "contiguous" copy the samples
	// if there are several nodes.
	Shards string
	// LocalSteps is the number of steps between exchanges; 0 chooses.
	LocalSteps int

	// These are as in kernel.Options. With a Transport each rank passes its own
	// samples and the same options, and gets the same model.
	Seed      uint64
	Backend   string
	Threads   int
	Transport kernel.Transport

	// Checkpoint, if set, is opened, kept up to date, and saved when Fit ends.
	Checkpoint *checkpoint.File
	// Progress, if set, is told of each stopping check, with the name and the figures
	// of the class being fitted.
	Progress func(Report)
}

// The statuses of a fit, beside kernel.Interrupted and, if a checkpoint could not
// be saved on the way, kernel.Failed. Each comes with a model.
const (
	Converged   kernel.Status = "converged"
	OutOfBudget kernel.Status = "out-of-budget" // the error is ErrBudget
	// Separable means that the logistic loss with no penalty has no optimum, since
	// the model has every sample of some class on the right side. The error is ErrBudget.
	Separable kernel.Status = "separable"
)

// ErrBudget means that the tolerance was not reached: the passes ran out or, as the
// message then says, more would not help.
var ErrBudget = errors.New("stopped short of the tolerance")

// Report says how a fit went. With more than two classes the figures are sums
// over the one-against-the-rest problems.
type Report struct {
	Status kernel.Status
	// Class is, for Options.Progress, the label that is being fitted against the rest.
	// It is empty for regression, and in the report that Fit returns.
	Class string
	// Objective is NaN if a fit with a Start ended before it came to every class.
	Objective float64
	// Gap bounds (f−f*)/f. With no penalty it is +Inf, and the fit stops when
	// Gradient is within the tolerance. That is the gradient's size as Newton's
	// method measures it: (f−f*)/f for samples that differ from the given ones by
	// rounding. It is 1 until the last steps have confirmed it.
	Gap, Gradient float64
	// Passes counts sample gradients, those of the table and of the stopping
	// checks included, as a multiple of the number of samples.
	Passes           float64
	Exchanges, Bytes int
	Backoffs         int // times that the step size was cut

	Nodes, LocalSteps int
	Preconditioner    string // "none", "diagonal" or "whitening"
	Plan              kernel.Plan
	Resumed           bool
}

// defaultTol is far below what shows in a model's predictions.
const defaultTol = 1e-6

// normalise fills in the defaults and checks what needs no data.
func (o *Options) normalise() (loss.Loss, graph.Spec, error) {
	o.Tol, o.Topology, o.Shards = cmp.Or(o.Tol, defaultTol), cmp.Or(o.Topology, "regular:4"), cmp.Or(o.Shards, shard.Shuffled)
	f, err := loss.Parse(string(o.Loss))
	spec, specErr := graph.Parse(o.Topology)
	err = cmp.Or(err, specErr, shard.Check(o.Shards),
		inRange("lambda", o.Lambda), inRange("the L1 penalty", o.L1), inRange("the tolerance", o.Tol),
		inRange("the number of passes", float64(o.MaxPasses)), inRange("the number of nodes", float64(o.Nodes)),
		inRange("the number of local steps", float64(o.LocalSteps)), inRange("the number of threads", float64(o.Threads)))
	if err == nil && !loss.Classifies(f) && (o.Balanced || len(o.ClassWeights) > 0) {
		err = fmt.Errorf("the %s loss has no classes to weigh", f.Name())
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

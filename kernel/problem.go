package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// Problem is a [Linear] or a [FiniteSum]. Mind their scales: a Linear sums the
// losses of all samples, and a FiniteSum averages the functions within each node.
type Problem interface {
	// check returns the problem as it is on a rank with that many nodes.
	check(nodes int, o *Options) (functions, error)
}

// functions is the f_ni of this rank's nodes. The ridge of a linear model is left out.
type functions interface {
	size() extent
	newPass(ops backend.Ops) *pass
	// nodeGradient sets dst to ∇f_n(x), and fills the node's entries of the table
	// unless that is nil.
	nodeGradient(p *pass, dst, x []float64, node int, table []float64)
	// addSquares adds to dst the mean over i of the square of each coordinate of ∇f_ni(x).
	addSquares(p *pass, dst, x []float64, node int)
	nodeValue(p *pass, x []float64, node int) float64
	// total is Σ_n f_n(x). It may be called from the solver's goroutine only.
	total(x []float64, b backend.Backend) float64
	// smoothness bounds the curvature of any f_ni, or if whole of any f_n.
	smoothness(whole bool) float64
	// describe adds what all ranks must agree on, and digest this rank's data.
	describe(settings map[string]string)
	digest(d *frame.Digest)
}

// extent is the size of a problem on this rank.
type extent struct {
	shards      layout.Partition
	dim         int
	rowLength   float64 // values in a gradient, on average
	sampleBytes float64 // that the caller holds
	callback    bool    // gradients come from the caller, who may not expect threads
	bounded     bool    // the smoothness is known
}

func (e extent) size() extent { return e }
func (e extent) samples() int { return e.shards[len(e.shards)-1] }

// pass is one goroutine's scratch for evaluating functions.
type pass struct {
	ops    backend.Ops
	rows   *rows.Pass // these three for a linear model,
	chunk  []float64
	slopes []float64
	spare  []float64 // a gradient
	x      []float64 // an iterate that is stored by panels, or other scratch
}

// iterate returns node n's x in one piece.
func (p *pass) iterate(x *variable, n int) []float64 {
	if x.now != nil {
		return x.now.row(n)
	}
	p.x = x.appendRow(p.x[:0], n)
	return p.x
}

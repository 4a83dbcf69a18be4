package kernel

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/layout"
)

// FiniteSum is the problem
//
//	minimise Σ_n (1/Counts[n]) Σ_i f_ni(x)
//
// for any smooth, convex f_ni. It averages within a node, where [Linear] sums: to
// make every function count alike, multiply f_ni by Counts[n]. Its gradient table
// takes Dim float64s a function. A [CustomLoss] is quicker, where one will do.
type FiniteSum struct {
	Dim int
	// Counts gives each node's number of functions, q_n.
	Counts []int
	// Eval returns f_ni(x) and writes all of its gradient to grad. It must not
	// change x or keep either slice. With Options.Threads above 1 it is called
	// for different nodes at once. node indexes Counts.
	Eval func(grad, x []float64, node, i int) float64
	// Smoothness is L, the greatest Lipschitz constant of any ∇f_ni. It may be
	// left 0 if Options.Alpha is given.
	Smoothness float64
	// Convexity is μ, the least strong convexity of any f_ni, for Theory.
	Convexity float64
}

// finiteSum is a checked FiniteSum.
type finiteSum struct {
	FiniteSum
	extent
}

func (p FiniteSum) check(_ int, o *Options) (functions, error) {
	if err := cmp.Or(p.validate(), nonNegative("Smoothness", p.Smoothness), nonNegative("Convexity", p.Convexity)); err != nil {
		return nil, err
	}
	if p.Smoothness == 0 && o.Alpha == 0 {
		return nil, fmt.Errorf("%w: give FiniteSum.Smoothness or Options.Alpha", ErrOption)
	}
	if o.Preconditioner != nil {
		return nil, fmt.Errorf("%w: a preconditioner needs a Linear problem", ErrOption)
	}
	shards := make(layout.Partition, len(p.Counts)+1)
	for n, q := range p.Counts {
		shards[n+1] = shards[n] + q
	}
	return &finiteSum{p, extent{shards: shards, dim: p.Dim, rowLength: float64(p.Dim), callback: true, bounded: p.Smoothness > 0}}, nil
}

// maxCount keeps the total of all counts within an int.
const maxCount = math.MaxInt32

func (p FiniteSum) validate() error {
	if p.Eval == nil || p.Dim < 1 {
		return fmt.Errorf("%w: a FiniteSum needs Eval and a positive Dim", ErrProblem)
	}
	for n, q := range p.Counts {
		if q < 1 || q > maxCount {
			return fmt.Errorf("%w: node %d has %d functions; it needs from 1 to %d", ErrProblem, n, q, maxCount)
		}
	}
	return nil
}

func (f *finiteSum) smoothness(bool) float64           { return f.Smoothness }
func (*finiteSum) describe(settings map[string]string) { settings["loss"] = "custom" }

// A function cannot be compared, so a checkpoint goes by the sizes alone.
func (*finiteSum) digest(*frame.Digest) {}

func (f *finiteSum) newPass(ops backend.Ops) *pass {
	return &pass{ops: ops, spare: mem.Make[float64](f.dim)}
}

// gradient counts i from the rank's first function, as draws do.
func (f *finiteSum) gradient(dst, x []float64, node, i int) { f.Eval(dst, x, node, i-f.shards[node]) }

func (f *finiteSum) nodeGradient(p *pass, dst, x []float64, node int, table []float64) {
	clear(dst)
	for i := f.shards[node]; i < f.shards[node+1]; i++ {
		f.gradient(p.spare, x, node, i)
		floats.AddScaled(dst, 1/float64(f.Counts[node]), p.spare)
		if table != nil {
			copy(table[i*f.dim:], p.spare)
		}
	}
}

func (f *finiteSum) addSquares(p *pass, dst, x []float64, node int) {
	for i := range f.Counts[node] {
		f.Eval(p.spare, x, node, i)
		for j, g := range p.spare {
			dst[j] += g * g / float64(f.Counts[node])
		}
	}
}

func (f *finiteSum) nodeValue(p *pass, x []float64, node int) (sum float64) {
	for i := range f.Counts[node] {
		sum += f.Eval(p.spare, x, node, i) / float64(f.Counts[node])
	}
	return sum
}

func (f *finiteSum) total(x []float64, _ backend.Backend) (sum float64) {
	p := f.newPass(nil)
	for n := range f.Counts {
		sum += f.nodeValue(p, x, n)
	}
	return sum
}

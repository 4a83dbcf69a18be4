// Package local takes many steps on a node between two exchanges. That extends the
// paper's method, and its theorem does not cover it.
//
// A local step is proximal SAGA with the dual variable held still. With D the
// preconditioner, which memory already includes, and p_i the probability of sample i:
//
//	x      ← shrink(x − α·(memory + D·(ridge·x + change/p_i·a_i)), α·D·l1/N)
//	memory += D·change·a_i
//
// Nothing here checks its arguments: package kernel does.
package local

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// Problem is one rank's part of a linear model. Its rows of x and of memory have the
// intercept last, and are padded as backend.Stride asks.
type Problem struct {
	Samples         *rows.Matrix
	Rows            []int // of Samples, that the labels, weights and table are for; nil for all
	Cols            int   // features, without the intercept
	Labels, Weights []float64
	Loss            loss.Smooth
	Intercept       bool
	L1              float64
	AllNodes        int       // that share the L1 penalty
	Table           []float64 // a slope for each sample, times its weight
	Preconditioner  []float64 // nil for all 1
}

// Linear takes local steps on a linear model.
type Linear struct {
	Problem
	draws  *draw.Source
	shards layout.Partition

	scale          []float64 // D for the features, padded like a row
	uniform        float64   // the value of all of scale, or 0 if they differ
	maxScale       float64
	interceptScale float64   // 0 without an intercept
	ones           []float64 // stands for the values of sparse samples that are all 1
	sizes          []float64
	importance     importance
	arena          *mem.Arena
}

// NewLinear keeps the slices of p, and writes only to its table.
func NewLinear(p Problem, draws *draw.Source, arena *mem.Arena) *Linear {
	count, cols := len(p.Labels), p.Cols
	l, dim := &Linear{Problem: p, draws: draws, shards: draws.Shards, arena: arena}, cols
	if p.Intercept {
		dim++
	}
	l.scale = mem.Cut[float64](arena, backend.Stride(dim))
	floats.AddConst(1, l.scale[:dim])
	copy(l.scale, p.Preconditioner)
	if p.Intercept {
		l.interceptScale, l.scale[cols] = l.scale[cols], 0
	}
	if l.maxScale = slices.Max(l.scale); l.maxScale == slices.Min(l.scale[:cols]) {
		l.uniform = l.maxScale
	}
	if p.Samples.Ones {
		l.ones = slices.Repeat([]float64{1}, cols)
	}
	l.sizes = mem.Cut[float64](arena, count)
	par.For(count, par.Grain(int(p.Samples.RowLength())+1), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			l.sizes[i] = (l.squaredLength(l.row(i)) + l.interceptScale) * loss.Weight(p.Weights, i)
		}
	})
	return l
}

func (l *Linear) row(i int) int {
	if l.Rows == nil {
		return i
	}
	return l.Rows[i]
}

// Sizes is each sample's weight times its squared length, as preconditioned.
func (l *Linear) Sizes() []float64 { return l.sizes }

// MaxScale is the most that the preconditioner multiplies the ridge by.
func (l *Linear) MaxScale() float64 { return l.maxScale }

func (l *Linear) squaredLength(i int) (sum float64) {
	switch index, value := l.Samples.Row(i); {
	case l.ones != nil && l.uniform > 0:
		sum = float64(len(value)) * l.uniform
	case l.uniform > 0:
		sum = floats.Dot(value, value) * l.uniform
	case index == nil:
		for j, v := range value {
			sum += v * v * l.scale[j]
		}
	default:
		for k, v := range value {
			sum += v * v * l.scale[index[k]]
		}
	}
	return sum
}

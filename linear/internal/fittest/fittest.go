// Package fittest makes small seeded problems for the tests of a fit's parts, and evaluates them plainly.
package fittest

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/sparse"
)

// Spec describes a problem. Its classifiers have three classes.
type Spec struct {
	Loss                     string
	Count, Features          int
	Lambda, L1               float64
	Shift                    float64 // of the first column from zero
	Sparse, Weighted         bool
	NoIntercept, Standardize bool
}

// Problem is a Spec, made.
type Problem struct {
	objective.Problem
	Dense  *mat.Dense
	Design *design.Design
	rng    *rand.Rand
}

// Each runs f on every loss, in each of a few forms.
func Each(t *testing.T, lambda, l1 float64, f func(t *testing.T, p *Problem)) {
	for _, family := range loss.Families() {
		for name, s := range map[string]Spec{
			"dense": {}, "sparse and weighted": {Sparse: true, Weighted: true}, "no intercept": {NoIntercept: true}, "centred and standardized": {Shift: 1e3, Standardize: true},
		} {
			s.Loss, s.Count, s.Features, s.Lambda, s.L1 = family.Name(), 120, 5, lambda, l1
			t.Run(s.Loss+", "+name, func(t *testing.T) { f(t, New(t, s)) })
		}
	}
}

// New makes the same problem for the same Spec, on a single node.
func New(t *testing.T, s Spec) *Problem {
	const classes = 3
	family := testenv.Must(loss.ParseFamily(s.Loss))(t)
	p := &Problem{Dense: mat.NewDense(s.Count, s.Features, nil), rng: rand.New(rand.NewPCG(1, 2))}
	csr := &sparse.CSR{Rows: s.Count, Cols: s.Features, Ptr: []int{0}}
	var labels, weights []float64
	for i := range s.Count {
		row := p.Dense.RawRowView(i)
		for j := range row {
			if !s.Sparse || p.rng.IntN(2) == 0 {
				row[j] = p.rng.NormFloat64()
				csr.Index, csr.Value = append(csr.Index, int32(j)), append(csr.Value, row[j])
			}
		}
		labels = append(labels, min(max(math.Round(1+row[0]-row[1]/2+p.rng.NormFloat64()), 0), classes-1))
		if csr.Ptr, row[0] = append(csr.Ptr, len(csr.Index)), row[0]+s.Shift; s.Weighted {
			weights = append(weights, float64(i%4)/2)
		}
	}
	samples := kernel.Samples{Dense: layout.Slab{Rows: s.Count, Cols: s.Features, Stride: s.Features, Data: p.Dense.RawMatrix().Data}}
	if s.Sparse {
		samples = kernel.Samples{Sparse: csr}
	}
	_, width := family.Shape(classes)
	p.Design = testenv.Must(design.New(Machine(nil), design.Form{Width: width, Intercept: !s.NoIntercept, Standardize: s.Standardize}, samples, weights))(t)
	p.Problem = objective.Problem{Loss: family, Labels: family.Encode(func() []float64 { return labels }, labels, 0), Lambda: s.Lambda, L1: s.L1}
	return p
}

// Machine has the best back end.
func Machine(ranks exchange.Group) design.Machine {
	return design.NewMachine(ranks, backend.Available()[0], true, 2)
}

// Random is a model in the user's coordinates whose scores are of about that size.
func (p *Problem) Random(size float64) []float64 {
	d := p.Design
	x := make([]float64, d.Length())
	for j := range x[:d.Cols+d.Width*int(num.Bool(d.Intercept))] {
		x[j] = size * p.rng.NormFloat64()
	}
	return d.ToUser(make([]float64, len(x)), x)
}

// Scores are those of a model in the user's coordinates.
func (p *Problem) Scores(model []float64) (z []float64) {
	d := p.Design
	for at := range d.ScoreCount() {
		z = append(z, floats.Dot(p.Dense.RawRowView(at/d.Width), d.Row(model, at%d.Width))+model[d.Cols+at%d.Width])
	}
	return z
}

// Value is its objective.
func (p *Problem) Value(model []float64) float64 {
	d, z := p.Design, p.Scores(model)
	value := p.Loss.Expand(backend.Plain{}, loss.Batch{Z: z, Labels: p.Labels, Weights: d.Weights, Slopes: make([]float64, len(z)), Seconds: make([]float64, len(z))})
	for j, x := range model[:d.Cols] {
		x = math.Abs(x) * d.Scale(j)
		value += p.Lambda/2*x*x + p.L1*x
	}
	return value
}

// Start returns the objective at the constant model, checked.
func (p *Problem) Start(t *testing.T) *objective.Objective {
	o := objective.New(p.Design)
	testenv.OK(t, cmp.Or(o.Pose(p.Problem), o.Start(nil), o.Check(Status.Tol)))
	return o
}

// WantConsistent fails unless the objective's value is that of its model.
func (p *Problem) WantConsistent(t *testing.T, o *objective.Objective) {
	t.Helper()
	if want := p.Value(o.UserModel()); !(math.Abs(o.Value-want) <= 1e-10*want) {
		t.Fatalf("the objective is given as %v, and is %v", o.Value, want)
	}
}

// Status has passes to spare, and is never interrupted.
var Status = step.Status{Tol: 1e-9, Budget: unlimited{}}

type unlimited struct{}

func (unlimited) PassesLeft() float64               { return math.Inf(1) }
func (unlimited) Interrupted(context.Context) error { return nil }

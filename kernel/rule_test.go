package kernel_test

import (
	"bytes"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// ruleOf has one stage, which sends X and vector 1 of two.
func ruleOf(do func(b *kernel.Block)) *kernel.Rule {
	return &kernel.Rule{Name: "mine", Estimate: kernel.SAGAGradient, Vectors: 2, Stages: []kernel.Stage{{Send: []kernel.Vector{kernel.X, 1}, Do: do}}}
}

// normalised steps along a heavy ball's direction, which it keeps in a vector that it sends and only sometimes changes.
func normalised() *kernel.Rule {
	r := ruleOf(func(b *kernel.Block) {
		if b.Update(kernel.Update{Mix: 1, Gradient: 2}); b.Iteration()%2 == 1 {
			return
		}
		x, ball, g := b.Rows(kernel.X), b.Rows(1), b.Rows(2)
		for k := range x.Rows {
			floats.AddScaledTo(ball.Row(k), g.Row(k), 0.5, ball.Row(k))
			floats.AddScaled(x.Row(k), -b.Alpha()/(1+floats.Norm(ball.Row(k), 2)), ball.Row(k))
		}
	})
	r.WholeRows = true
	return r
}

// trailing keeps X to itself, and sends a vector that follows it.
func trailing() *kernel.Rule {
	r := ruleOf(func(b *kernel.Block) {
		b.Update(kernel.Update{To: 1, From: 1, Mix: 1, Dual: 2})
		b.Update(kernel.Update{Alpha: b.Alpha()})
		b.Combine(1, 0.5, 1, 0.5, kernel.X)
	})
	r.Stages[0].Send = []kernel.Vector{1}
	return r
}

func TestRowsAreWholeAndKeepTheirValues(t *testing.T) {
	const nodes, dim = 9, 100
	p, w := randomProblem(1, nodes, dim), weightsOf(t, "cycle", nodes)
	p.Lambda = 0
	o := kernel.Options{Rule: normalised(), Alpha: 0.1, Start: randomVector(1, nodes*dim, -1, 1), Threads: 2}
	s, r := solverOf(t, p, w, o), newRecursion(asFiniteSum(p), w, o)
	for i := range 6 {
		g := r.gradients(s.Draws())
		if r.x.Mul(r.matrix(s.Down), r.x); i%2 == 0 {
			r.y.Scale(0.5, r.y)
			r.y.Add(r.y, g)
			for n := range nodes {
				floats.AddScaled(r.x.RawRowView(n), -o.Alpha/(1+floats.Norm(r.y.RawRowView(n), 2)), r.y.RawRowView(n))
			}
		}
		steps(t, s, 1)
	}
	near(t, "x", flat(s), r.x.RawMatrix().Data, 1e-12)
}

func TestARuleStopsAtTheOptimumAndCountsEveryExchange(t *testing.T) {
	p, w := randomProblem(1, 6, 3), weightsOf(t, "cycle", 6)
	s := solverOf(t, p, w, kernel.Options{Rule: examples.AugDGM(kernel.SAGAGradient), Tol: 1e-8, Drop: 0.3})
	builtIn := solverOf(t, p, w, kernel.Options{Method: kernel.GTSAGA, Drop: 0.3})
	if status, err := s.Run(t.Context(), 100_000, kernel.Observer{}); status != kernel.Converged {
		t.Fatal(err)
	}
	if want := steps(t, builtIn, s.Stats().Iterations).Stats(); s.Stats() != want || s.Alpha() != builtIn.Alpha() {
		t.Errorf("%+v with α = %g, want %+v", s.Stats(), s.Alpha(), want)
	}
}

func TestABadDeclarationIsRefused(t *testing.T) {
	p, w := randomProblem(1, 3, 2), weightsOf(t, "line", 3)
	for want, spoil := range map[string]func(o *kernel.Options, r *kernel.Rule){
		"needs a Name":        func(_ *kernel.Options, r *kernel.Rule) { r.Name = "" },
		"unknown Estimate 3":  func(_ *kernel.Options, r *kernel.Rule) { r.Estimate = 3 },
		"has 64 Vectors":      func(_ *kernel.Options, r *kernel.Rule) { r.Vectors = 64 },
		"sends vector 1, but": func(_ *kernel.Options, r *kernel.Rule) { r.Vectors = 0 },
		"sends X twice":       func(_ *kernel.Options, r *kernel.Rule) { r.Stages[0].Send[1] = kernel.X },
		"no Do in Stages[0]":  func(_ *kernel.Options, r *kernel.Rule) { r.Stages[0].Do = nil },
		"no stage that sends": func(_ *kernel.Options, r *kernel.Rule) { r.Stages = nil },
		"SafeStep of NaN": func(_ *kernel.Options, r *kernel.Rule) {
			r.SafeStep = func(*graph.Weights) float64 { return math.NaN() }
		},
		"a Method or a Rule":       func(o *kernel.Options, _ *kernel.Rule) { o.Method = kernel.DSA },
		"extend dsa only, not dsa": func(o *kernel.Options, r *kernel.Rule) { o.LocalSteps, r.Name = 2, "dsa" },
	} {
		o := kernel.Options{Rule: ruleOf(func(*kernel.Block) {})}
		spoil(&o, o.Rule)
		if _, err := kernel.New(p, w, o); !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestABadUpdateEndsTheStepOnEveryRank(t *testing.T) {
	type update = kernel.Update
	updates := func(list ...update) *kernel.Rule {
		return ruleOf(func(b *kernel.Block) {
			for _, u := range list {
				b.Update(u)
			}
		})
	}
	twoStages := updates(update{Alpha: 1})
	twoStages.Stages = slices.Repeat(twoStages.Stages, 2)
	p, w, owners := randomProblem(1, 8, 2), weightsOf(t, "line", 8), []int{0, 0, 0, 0, 1, 1, 1, 1}
	for want, rule := range map[string]*kernel.Rule{
		"uses vector 3":                      updates(update{To: 3}),
		"uses vector -1":                     ruleOf(func(b *kernel.Block) { b.Combine(1, 1, 1, 1, -1) }),
		"mixes vector 2 in a stage that":     updates(update{From: 2, Mix: 1}),
		"mixes X after it has changed it":    updates(update{Mix: 1}, update{Mix: 1}),
		"takes the gradient twice":           updates(update{To: 1, Alpha: 1}, update{Alpha: 1}),
		"gradient step from vector 1":        updates(update{From: 1, Alpha: 1}),
		"gradient after it has changed X":    updates(update{Mix: 1}, update{Alpha: 1}),
		"whose To must be another vector":    updates(update{To: 2, Gradient: 2}),
		"whose Dual must be 0":               updates(update{Mix: 1, Dual: 1, Gradient: 2}),
		"needs WholeRows":                    ruleOf(func(b *kernel.Block) { b.Rows(1) }),
		"exactly once in an iteration, by":   updates(update{Mix: 1}),
		"exactly once in an iteration":       twoStages,
		"takes no L1 penalty or other proxi": updates(update{Mix: 1, Alpha: 1}),
	} {
		run := func(p kernel.Linear, o kernel.Options) error {
			o.Rule, o.Prox = rule, kernel.L1(1)
			s, err := kernel.New(p, w, o)
			if err == nil {
				_, err = s.Run(t.Context(), 2, kernel.Observer{})
			}
			return err
		}
		errs := cluster.InProcess(2, func(transport kernel.Transport) error {
			return run(ownShare(p, owners, transport.Rank()), kernel.Options{Transport: transport, Owners: owners})
		})
		for _, err := range append(errs, run(p, kernel.Options{}), run(p, kernel.Options{Threads: 2})) {
			if !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), `"mine" `) || !strings.Contains(err.Error(), want) {
				t.Errorf("want %q, got %v", want, err)
			}
		}
	}
}

func TestARulesOwnPanicReachesTheCaller(t *testing.T) {
	own := errors.New("own")
	s := solverOf(t, randomProblem(1, 8, 2), weightsOf(t, "line", 8), kernel.Options{Threads: 2, Rule: ruleOf(func(*kernel.Block) { panic(own) })})
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, own) {
			t.Errorf("the panic is %v", err)
		}
	}()
	t.Error(s.Step())
}

// The file is from 3 iterations with these options. Every later release must open it, so never write it again.
func TestTheCheckpointOfARuleOpens(t *testing.T) {
	tr, p := loadTrace(t)
	w := testenv.Must(graph.Laplacian(testenv.Must(graph.FromEdges(len(tr.W), tr.Edges))(t)))(t)
	o := kernel.Options{Rule: examples.AugDGM(kernel.SAGAGradient), Alpha: tr.Alpha, Compress: 6}
	file, s := testenv.Must(os.ReadFile("testdata/rule.checkpoint"))(t), solverOf(t, p, w, o)
	testenv.OK(t, s.Restore(bytes.NewReader(file)))
	near(t, "x", flat(steps(t, s, 4)), flat(steps(t, solverOf(t, p, w, o), 7)), 1e-12)
	o.Rule.Estimate = kernel.StochasticGradient
	if err := solverOf(t, p, w, o).Restore(bytes.NewReader(file)); !errors.Is(err, checkpoint.ErrMismatch) {
		t.Errorf("another rule of that name: %v", err)
	}
}

package kernel

import (
	"fmt"

	"github.com/dsa/dsa/graph"
)

// Rule is a method of your own, for [Options.Rule]: the vectors that each node keeps, and what it does
// with them in an iteration. The solver only reads a Rule, so many may share one. docs/rules.md has examples.
type Rule struct {
	// Name stands for the rule in errors, between ranks and in checkpoints.
	Name string
	// Estimate is the gradient g that an [Update] takes.
	Estimate Estimate
	// Vectors is how many a node keeps beside X, up to 63. They are numbered from 1, and start at zero.
	Vectors int
	// Stages are the parts of an iteration. Every node ends one before any begins the next.
	Stages []Stage
	// SafeStep returns the greatest α·L that the rule is stable with, where L is the smoothness. The default
	// step is that, or less if the Estimate needs it. Nil takes the square of w.MinEigenvalue, as GTSAGA does.
	SafeStep func(w *graph.Weights) float64
	// WholeRows allows [Block.Rows]. Without it a block may be only some of the columns, which can be faster.
	WholeRows bool
}

// Stage is an exchange with the neighbours, and the work that follows it.
type Stage struct {
	// Send is the vectors that neighbours get, as they are when the stage begins. It may be empty.
	Send []Vector
	// Do updates a block of nodes. It is called from several goroutines at once, and perhaps several
	// times for a node, so it must keep all its state in the vectors.
	Do func(b *Block)
}

// Vector names one of the vectors that each node keeps.
type Vector int

// X is the iterate. Gradients are taken there, and it is what the solver reports.
const X Vector = 0

func (v Vector) name() string {
	if v == X {
		return "X"
	}
	return fmt.Sprint("vector ", v)
}

// Estimate is a way to estimate ∇f_n.
type Estimate int

// The estimates of the paper's equations 4, 5 and 7.
const (
	FullGradient       Estimate = iota // of all the node's samples
	StochasticGradient                 // of one, drawn uniformly
	SAGAGradient                       // of one, corrected by a table of the last gradient of each
)

var estimators = [...]func(*state, functions) estimator{
	FullGradient: newFullGradient, StochasticGradient: newOneSample, SAGAGradient: newTable,
}

// vectorSet has a bit for each Vector.
type vectorSet uint64

const maxVectors = 63

func (s vectorSet) has(v Vector) bool { return s>>(v&maxVectors)&1 != 0 }
func (s *vectorSet) add(v Vector)     { *s |= 1 << (v & maxVectors) }

// ruleError is a fault in a Rule. A Block panics with one, and Step returns it.
type ruleError struct{ rule, fault string }

func (e ruleError) Error() string {
	return fmt.Sprintf("%v: the rule %q %s", ErrOption, e.rule, e.fault)
}
func (ruleError) Unwrap() error { return ErrOption }

func (r *Rule) validate() error {
	fault := func(text string) error { return ruleError{r.Name, text} }
	switch {
	case r.Name == "":
		return fmt.Errorf("%w: a Rule needs a Name", ErrOption)
	case r.Estimate < 0 || int(r.Estimate) >= len(estimators):
		return fault(fmt.Sprint("has the unknown Estimate ", r.Estimate))
	case r.Vectors < 0 || r.Vectors > maxVectors:
		return fault(fmt.Sprintf("has %d Vectors, but may have from 0 to %d", r.Vectors, maxVectors))
	}
	var anySent bool
	for k, stage := range r.Stages {
		if stage.Do == nil {
			return fault(fmt.Sprintf("has no Do in Stages[%d]", k))
		}
		var sent vectorSet
		for _, v := range stage.Send {
			if v < 0 || int(v) > r.Vectors {
				return fault(fmt.Sprintf("sends vector %d, but its Vectors is %d", v, r.Vectors))
			} else if sent.has(v) {
				return fault(fmt.Sprintf("sends %s twice in Stages[%d]", v.name(), k))
			}
			sent.add(v)
			anySent = true
		}
	}
	if !anySent {
		return fault("has no stage that sends a vector")
	}
	return nil
}

// describe is what ranks and checkpoints can know of a rule.
func (r *Rule) describe() string {
	text := fmt.Sprintf("estimate %d, %d vectors, sends", r.Estimate, r.Vectors)
	for _, stage := range r.Stages {
		text += fmt.Sprint(" ", stage.Send)
	}
	return text
}

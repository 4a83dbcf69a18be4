package kernel

import (
	"fmt"

	"github.com/dsa/dsa/layout"
)

// Block is some nodes in one stage of a [Rule]. Its operations act on each of them, in the order of the
// calls. It lasts until Do returns. An operation that breaks a condition below ends the step with ErrOption.
type Block struct {
	worker *worker
	rule   *Rule
	stage  *stage
	nodes  block

	changed   vectorSet
	given     *gradients // by panels, where they come before the stage
	evaluated bool       // the gradient has been taken
	stale     bool       // X's last value is not from the Update that took it

	vectors [maxVectors + 1]*variable // the worker's views
}

// Update is the fused operation of the built-in methods. With W the mixing weights:
//
//	r   = Mix·(W − I)·From
//	c  -= Dual·r
//	To  = From + r − Alpha·(g + c)
//
// So Mix: 1 multiplies by W, and Mix: 0.5 by (I + W)/2. c is a correction to the gradient that every node
// keeps, from zero: the dual variable of a primal-dual method. A vector that is left out is X.
//
// To mix From, the stage must send it and not have changed it yet. An Update with an Alpha or a Gradient
// evaluates g. Exactly one in each iteration must, and its From is X, which the stage has not changed yet.
type Update struct {
	To, From         Vector
	Mix, Dual, Alpha float64
	// Gradient, unless it is X, is set to g + c. It must differ from To, and Dual must be 0.
	Gradient Vector
	// Prox has To then take the proximal step of any L1 penalty or [Options.Prox], for the step size
	// [Block.Alpha]. With one of those, some Update in each iteration must.
	Prox bool
}

// Alpha is the step size of this iteration.
func (b *Block) Alpha() float64 { return b.worker.step.alpha }

// dualStep is the Dual of the built-in primal-dual methods.
func (b *Block) dualStep() float64 { return b.worker.step.dualShare / b.Alpha() }

// Iteration counts from 0, at New or at the last Restart.
func (b *Block) Iteration() int { return b.worker.step.iteration - b.worker.step.restarted }

// Update does u in one pass.
func (b *Block) Update(u Update) {
	b.check(u.To, u.From, u.Gradient)
	matrix := b.worker.unmixed
	if u.Mix != 0 {
		if matrix = b.stage.matrix; !(b.stage.sends &^ b.changed).has(u.From) {
			b.failToMix(u.From)
		}
	}
	if u.Alpha == 0 && u.Gradient == X {
		b.update(&u, b.worker.noGradient(b.nodes), matrix, b.read(u.From), b.write(u.To))
		return
	}
	if b.evaluated || u.From != X || b.changed.has(X) || u.Gradient != X && (u.Gradient == u.To || u.Dual != 0) {
		b.failToDescend(u.From)
	}
	b.update(&u, b.gradient(), matrix, b.worker.x.now, b.write(u.To))
	b.stale = u.To != X
}

// Combine sets the vector to to s·u + t·v. It may be one of those.
func (b *Block) Combine(to Vector, s float64, u Vector, t float64, v Vector) {
	b.check(to, u, v)
	first, second := b.read(u).rows(b.nodes), b.read(v).rows(b.nodes)
	b.worker.ops.Axpby(b.write(to).rows(b.nodes), first, second, s, t)
}

// Rows returns v with a row for each node, for arithmetic of your own. It needs [Rule.WholeRows], and counts as
// a change to v. Write only within the rows.
func (b *Block) Rows(v Vector) layout.Slab {
	if b.check(v, X, X); !b.rule.WholeRows {
		b.fail("calls Rows, which needs WholeRows")
	}
	s := b.keep(v)
	return layout.Slab{Rows: b.nodes.size(), Cols: s.dim, Stride: s.stride, Data: s.rows(b.nodes)}
}

// read returns the slab that has v's latest value.
func (b *Block) read(v Vector) *slab {
	if (b.changed & b.stage.doubled).has(v) {
		return b.vectors[v&maxVectors].next
	}
	return b.vectors[v&maxVectors].now
}

// write returns the slab for v's new value, which the caller must set.
func (b *Block) write(v Vector) *slab {
	b.changed.add(v)
	b.stale = b.stale || v == X
	return b.read(v)
}

// keep is write with the old value in place.
func (b *Block) keep(v Vector) *slab {
	from := b.read(v)
	to := b.write(v)
	if from != to {
		copy(to.rows(b.nodes), from.rows(b.nodes))
	}
	return to
}

// gradient evaluates the block at X.
func (b *Block) gradient() *gradients {
	w := b.worker
	if b.evaluated, w.evaluated = true, w.evaluated+b.nodes.size(); b.given != nil {
		return b.given
	}
	return w.estimator.estimate(w, b.nodes)
}

// run does the stage on some nodes. given is nil by blocks.
func (b *Block) run(st *stage, nodes block, given *gradients) {
	b.stage, b.nodes, b.given, b.changed, b.evaluated, b.stale = st, nodes, given, 0, false, true
	if st.Do(b); st.doubled&^b.changed != 0 {
		for _, v := range st.Send {
			b.keep(v)
		}
	}
}

func (b *Block) check(t, u, v Vector) {
	if worst := max(uint(t), uint(u), uint(v)); worst > uint(b.rule.Vectors) {
		b.failToFind(Vector(worst))
	}
}

func (b *Block) fail(fault string) { panic(ruleError{b.rule.Name, fault}) }

//go:noinline
func (b *Block) failToFind(v Vector) {
	b.fail(fmt.Sprintf("uses vector %d, but its Vectors is %d", v, b.rule.Vectors))
}

func (b *Block) failToMix(v Vector) {
	if b.stage.sends.has(v) {
		b.fail(fmt.Sprintf("mixes %s after it has changed it; that needs another stage", v.name()))
	}
	b.fail(fmt.Sprintf("mixes %s in a stage that does not send it", v.name()))
}

func (b *Block) failToDescend(from Vector) {
	switch {
	case b.evaluated:
		b.fail("takes the gradient twice in an iteration; keep it with Update.Gradient")
	case from != X:
		b.fail(fmt.Sprintf("takes a gradient step from %s, and not from X", from.name()))
	case b.changed.has(X):
		b.fail("takes the gradient after it has changed X; that needs another stage")
	}
	b.fail("has an Update with a Gradient, whose To must be another vector and whose Dual must be 0")
}

// Package span minimises the objective over the span of the proposed directions, earlier ones and
// earlier steps. That is sequential subspace optimisation, which on a quadratic does at least as well
// as conjugate gradients. It serves problems with no L1 penalty.
package span

import (
	"context"
	"fmt"
	"slices"

	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/symmetric"
	"github.com/dsa/dsa/linear/internal/work"
)

// Step keeps those directions.
type Step struct {
	at      *objective.Objective
	basis   basis
	hessian design.OuterSum // in the directions
	factor  symmetric.Cholesky
}

// New returns the step for an objective.
func New(at *objective.Objective) *Step { return &Step{at: at, basis: basis{data: at.Data}} }

// Reset implements step.Step.
func (s *Step) Reset() { s.basis.size = 0 }

// Take needs a direction. The kind of the last decides how many old ones stay.
func (s *Step) Take(_ context.Context, _ step.Status, proposed []step.Direction) (step.Outcome, error) {
	o, d, b := s.at, s.at.Data, s.basis.ready()
	if copy(b.direction(point), o.X); o.Recomputed {
		b.measure(point)
	}
	kind := proposed[len(proposed)-1].Kind
	limit := s.limit(kind)
	var fresh []int
	for _, direction := range slices.Backward(proposed) {
		place := b.claim(limit)
		copy(b.direction(place), direction.Vector)
		o.CentreClasses(b.direction(place))
		b.measure(place)
		if fresh = append(fresh, place); num.NotFinite(b.terms[place]) { // or it would spoil every search to come
			clear(b.direction(place))
			b.terms[place] = 0
		}
	}
	if d.Joint() && d.Intercept {
		b.setIntercepts(o.Shifts)
		b.measure(intercepts)
	}
	b.refresh(o.Scratch)
	search := search{Step: s, coef: make([]float64, b.size)}
	if err := search.run(fresh); err != nil {
		return step.Outcome{}, err
	}
	// The step can replace a direction that made it. Where all are kept, that would lose their small components.
	b.take(search.coef, o.Move, o.Scratch, fresh[len(fresh)-1], kind != work.Span || limit < leastBlocked)
	o.Accept(b.direction(point))
	return step.Outcome{Line: search.first}, nil
}

// limit is how many directions to keep, when the newest is of that kind.
func (s *Step) limit(kind work.Kind) int {
	const withNewton = 5 // a Hessian leaves little for old directions to add
	switch d := s.at.Data; {
	case kind == work.Span && step.FewSamples(d):
		return mostDirections(d)
	case kind == work.Newton:
		return max(s.basis.size, withNewton)
	default:
		// A slow fit keeps more, and in the end all.
		const cyclesPerDirection, quadraticFrom = 4, 100
		cycles := max(0, s.at.Spent.Steps[kind]-1)
		return int(max(leastDirections, min(3+cycles/cyclesPerDirection*max(1, cycles/quadraticFrom), float64(mostDirections(d)))))
	}
}

// leastDirections is the point, the intercepts, and two cycles' gradients and steps.
const leastDirections = 6

// mostDirections take no more memory than the samples or a Hessian.
func mostDirections(d *design.Design) int {
	const most = 1024 // a search costs their square
	affordable := max(d.AllStored, design.MaxHessian*design.MaxHessian) / (d.AllScores() + float64(d.Cols))
	return int(max(leastDirections, min(affordable, 2*d.AllScores(), most)))
}

// Recent is how many directions the Fields have, beside the point and the intercepts.
func (s *Step) Recent() int { return len(s.basis.ready().recent) }

// Prepare makes room for restoring the Fields of a step with that Recent, and reports whether one can have it.
func (s *Step) Prepare(recent int) bool {
	if recent < 0 || recent > mostDirections(s.at.Data) {
		return false
	}
	s.Reset()
	b := s.basis.ready()
	b.reserve(b.size + recent)
	for range recent {
		b.recent = append(b.recent, b.grow())
	}
	return true
}

// Fields is the state, for a checkpoint. It also returns the names of the directions and their products, in turn.
func (s *Step) Fields() (fields frame.Fields, vectors []string) {
	b := s.basis.ready()
	fields = frame.Fields{"order": frame.Ints(b.recent), "terms": frame.Array(b.terms)}
	for k := point + 1; k < b.size; k++ {
		direction, product := fmt.Sprint("direction ", k), fmt.Sprint("product ", k)
		fields[direction], fields[product], vectors = frame.Array(b.direction(k)), frame.Array(b.product(k)), append(vectors, direction, product)
	}
	return fields, vectors
}

// Valid reports whether restored Fields have each recent direction once.
func (s *Step) Valid() bool {
	b := &s.basis
	return slices.Equal(slices.Sorted(slices.Values(b.recent)), num.UpTo(b.size)[b.size-len(b.recent):])
}

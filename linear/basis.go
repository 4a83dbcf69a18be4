package linear

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// basis is the coordinates that the solver works in: a sample s becomes
// (s − centre)·rotation. Neither part changes the problem, since the intercept
// takes up the centre and the rotation, being orthogonal, keeps ‖x‖².
type basis struct {
	centre   []float64      // empty for none
	rotation []float64      // p×p by rows; empty for none
	scale    []float64      // the kernel's preconditioner
	samples  kernel.Samples // in these coordinates
}

func (b *basis) identity() bool { return len(b.centre) == 0 && len(b.rotation) == 0 }

// apply sets b.samples: to s, or to a copy in the new coordinates.
func (b *basis) apply(s kernel.Samples) error {
	if b.samples = s; b.identity() {
		return nil
	}
	count, cols := s.Dims()
	out, err := layout.New(count, cols)
	if err != nil {
		return err
	}
	const pieceValues = 1 << 15 // fewer than par.Grain takes, since a rotation reads each many times
	par.For(count, max(1, pieceValues/cols), func(lo, hi int) {
		combine, row := combiner(), make([]float64, cols)
		for i := lo; i < hi; i++ {
			b.centred(row, s, i)
			if len(b.rotation) == 0 {
				copy(out.Row(i), row)
			} else {
				combine(out.Row(i), b.rotation, cols, row)
			}
		}
	})
	b.samples = kernel.Samples{Dense: out}
	return nil
}

func (b *basis) centred(dst []float64, s kernel.Samples, i int) {
	clear(dst)
	index, value := s.Row(i)
	rows.Axpy(dst, 1, index, value)
	if len(b.centre) > 0 {
		floats.Sub(dst, b.centre)
	}
}

// combiner returns a backend.Ops.Combine that rounds alike on every machine,
// so that a checkpoint recognises the rotated samples anywhere.
func combiner() func(dst, rows []float64, stride int, coef []float64) {
	if best := backend.Available()[0]; best.Fused {
		return best.New().Combine
	}
	return backend.Plain{}.Combine
}

// toUser turns a model, with the intercept last, into the user's coordinates.
// It may return x itself.
func (b *basis) toUser(x []float64) []float64 {
	if b.identity() {
		return x
	}
	user, cols := slices.Clone(x), len(x)-1
	if len(b.rotation) > 0 {
		for j := range cols {
			user[j] = floats.Dot(b.rotation[j*cols:][:cols], x[:cols])
		}
	}
	user[cols] -= floats.Dot(b.centre, user[:len(b.centre)])
	return user
}

// toSolver is the reverse of toUser.
func (b *basis) toSolver(user []float64) []float64 {
	if b.identity() {
		return user
	}
	x, cols := slices.Clone(user), len(user)-1
	if len(b.rotation) > 0 {
		clear(x[:cols])
		backend.Plain{}.Combine(x[:cols], b.rotation, cols, user[:cols])
	}
	x[cols] += floats.Dot(b.centre, user[:len(b.centre)])
	return x
}

func (b *basis) name(cols int) string {
	switch {
	case len(b.rotation) > 0:
		return "whitening"
	case slices.Min(b.scale[:cols]) != slices.Max(b.scale[:cols]):
		return "diagonal"
	}
	return "none"
}

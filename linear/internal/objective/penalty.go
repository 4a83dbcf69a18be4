package objective

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/duality"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/linear/internal/design"
)

// Ridge is Lambda as the weight of column j has it.
func (o *Objective) Ridge(j int) float64 {
	scale := loss.Weight(o.scales, j)
	return o.Lambda * scale * scale
}

// Threshold is L1 as the weight of column j has it.
func (o *Objective) Threshold(j int) float64 { return o.L1 * loss.Weight(o.scales, j) }

// Penalty is that of the weights of x from lo to hi.
func (o *Objective) Penalty(x []float64, lo, hi int) (sum float64) {
	switch x = x[lo:hi]; {
	case o.scales != nil:
		for j, v := range x {
			v = math.Abs(v) * o.scales[lo+j]
			sum += v * (o.Lambda/2*v + o.L1)
		}
		return sum
	case o.Lambda > 0:
		sum = o.Lambda / 2 * floats.Dot(x, x)
	}
	if o.L1 > 0 {
		sum += o.L1 * floats.Norm(x, 1)
	}
	return sum
}

// PenaltyAlong sets to to X + t·direction, and returns its penalty. At t = 0 a direction that has overflowed does no harm.
func (o *Objective) PenaltyAlong(to, direction []float64, t float64) float64 {
	if copy(to, o.X); t > 0 {
		floats.AddScaled(to, t, direction)
	}
	return o.Penalty(to, 0, o.Data.Cols)
}

// SmoothGradient sets dst, from lo to hi, to the gradient of the losses and the ridge.
func (o *Objective) SmoothGradient(dst []float64, lo, hi int) {
	if o.scales == nil {
		floats.AddScaledTo(dst[lo:hi], o.Gradient[lo:hi], o.Lambda, o.X[lo:hi])
		return
	}
	for j := lo; j < hi; j++ {
		dst[j] = o.Gradient[j] + o.Ridge(j)*o.X[j]
	}
}

// PenaltyGap is duality.Penalty.Gap for a model and a gradient whose entries may be off by
// bound·norms. It returns the factor that the dual point needs too.
func (o *Objective) PenaltyGap(x, gradient, norms []float64, bound float64) (gap, scale float64) {
	d, n := o.Data, o.Data.Cols
	p := duality.Penalty{Lambda: o.Lambda, L1: o.L1, X: x[:n], Gradient: gradient[:n], Norms: norms, Error: bound}
	if o.scales != nil { // as for columns that have been divided by them
		if o.scaled == nil {
			o.scaled = d.Vector(3 * n)
		}
		p.X, p.Gradient = floats.MulTo(o.scaled[:n], p.X, o.scales), floats.DivTo(o.scaled[n:2*n], p.Gradient, o.scales)
		p.Norms = floats.DivTo(o.scaled[2*n:], norms, o.scales)
	}
	p.Sum = func(part func(lo, hi int) (a, b float64)) (a, b float64) {
		sums := d.OverColumns(2, func(lo, hi int, sums []float64) { sums[0], sums[1] = part(lo, hi) })
		return sums[0], sums[1]
	}
	return p.Gap()
}

// CentreClasses makes the intercepts of joint classes sum to zero in a model or a direction, and with
// no L1 penalty each feature's weights too. That changes no probability. It is where a ridge is least,
// along a direction so flat that no step should have to find it.
func (o *Objective) CentreClasses(x []float64) {
	d := o.Data
	if d.CentreScores(x[d.Cols:]); !d.Joint() || o.L1 > 0 {
		return
	}
	d.OverRange(d.Features, func(_, lo, hi int) {
		var room [design.Strip]float64
		sum := room[:hi-lo]
		for k := range d.Width {
			floats.Add(sum, d.Row(x, k)[lo:hi])
		}
		for k := range d.Width {
			floats.AddScaled(d.Row(x, k)[lo:hi], -1/float64(d.Width), sum)
		}
	})
}

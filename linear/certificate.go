package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
)

// For any dual point θ, with Σθ_i = 0 if there is an intercept, and g = Σθ_i s_i,
//
//	f − f* ≤ Σ_i [loss(z_i) + loss*(θ_i) − θ_i z_i] + [R(x) + R*(−g) + g·x]
//
// where R is the penalty and * the conjugate. Each bracket is at least zero, so
// nothing cancels. θ is the slopes of the losses, moved as little as needed.

// certifier evaluates models on the user's own samples, so its bound rests on
// nothing that the solver or the preconditioner did.
type certifier struct {
	kernel.Linear
	loss  loss.Loss
	group collective.Group
	cols  int
	split *rows.Splitter
	// For cancellation: the samples' weight, and the squares of all columns or of each.
	total, trace float64
	squares      []float64

	// As of the last check:
	z, slope, theta []float64 // only theta has the weights in it
	gradient        []float64 // g
	share           []float64 // of each slope in the shift that makes them sum to zero
}

// evaluation is the outcome of a check.
type evaluation struct {
	objective float64
	gap       float64 // absolute; +Inf with no penalty, for which see newton.go
}

// rounding allows for the error in the objective and the gap themselves.
const rounding = 1e-14

// epsilon is the spacing of float64s at 1.
const epsilon = 0x1p-52

func (f *fit) newCertifier(p kernel.Linear) *certifier {
	vector := func() []float64 { return f.vector(len(p.Labels)) }
	c := &certifier{
		Linear: p, loss: f.loss, group: f.Transport, cols: f.cols, split: f.split(p.Samples, max(f.cols, 3)),
		total: f.metric.total, trace: f.metric.trace, squares: f.squares,
		z: vector(), slope: vector(), theta: vector(), gradient: f.vector(f.cols),
	}
	if p.Intercept {
		c.share = vector()
	}
	return c
}

func (f *fit) vector(n int) []float64 { return mem.Cut[float64](&f.arena, n) }

// split prepares passes over s that add up width sums.
func (f *fit) split(s kernel.Samples, width int) *rows.Splitter {
	return rows.NewMatrix(s.Dense, s.Sparse).Split(width, f.Threads, f.backend, &f.arena)
}

// stored is the number of values in the samples.
func stored(s kernel.Samples) int {
	if s.Sparse != nil {
		return len(s.Sparse.Value)
	}
	return s.Dense.Rows * s.Dense.Cols
}

// sum adds up what f finds for each piece, over ranks too.
func (c *certifier) sum(dst []float64, f func(p *rows.Piece)) error {
	c.split.Sum(dst, f)
	return collective.Sum(c.group, dst)
}

// check evaluates the model x, whose last entry is the intercept.
func (c *certifier) check(x []float64) (v evaluation, err error) {
	sums := make([]float64, 3)
	if err = c.sum(sums, func(p *rows.Piece) { c.evaluate(p, x) }); err != nil {
		return v, err
	}
	reach := c.reach(x)
	x = x[:c.cols]
	v.objective = sums[0] + c.Lambda/2*floats.Dot(x, x) + c.L1*floats.Norm(x, 1)
	var shift float64
	if sums[1] != 0 {
		shift = sums[1] / sums[2]
	}
	feasible := c.unlimited() || math.Abs(shift) <= 1
	if !feasible {
		shift = 0
	}
	if err = c.sum(c.gradient, func(p *rows.Piece) { c.addGradient(p, shift) }); err != nil {
		return v, err
	}
	gap, shrink := c.penaltyGap(x)
	if shift != 0 || shrink != 1 {
		err = c.sum(sums, func(p *rows.Piece) { p.Sums[0] = c.lossGap(shift, shrink, p.Lo, p.Hi) })
		gap += sums[0]
	}
	// Σ weight·slope² ≤ 2·curvature·losses, so this bounds what rounding in the
	// predictions does to the losses. It matters if large terms cancel there.
	gap += 2 * epsilon * reach * math.Sqrt(2*c.loss.MaxCurvature()*v.objective)
	// f* ≥ 0, so f itself is a bound too, and the better one far from the optimum.
	if v.gap = gap + rounding*v.objective; !(feasible && v.gap <= v.objective) {
		v.gap = v.objective
	}
	if c.Lambda == 0 && c.L1 == 0 {
		v.gap = math.Inf(1)
	}
	return v, err
}

// reach bounds the weighted norm, over samples, of |b| + Σ|s_j·x_j|.
func (c *certifier) reach(x []float64) float64 {
	sum := math.Abs(x[c.cols]) * math.Sqrt(c.total)
	if c.squares == nil {
		return sum + floats.Norm(x[:c.cols], 2)*math.Sqrt(c.trace)
	}
	for j, squares := range c.squares {
		sum += math.Abs(x[j]) * math.Sqrt(squares)
	}
	return sum
}

// evaluate finds the predictions and slopes, and sums the losses, the slopes and
// their shares.
func (c *certifier) evaluate(p *rows.Piece, x []float64) {
	lo, hi := p.Lo, p.Hi
	z, slope, weights := c.z[lo:hi], c.slope[lo:hi], c.Weights
	if weights != nil {
		weights = weights[lo:hi]
	}
	p.Predict(z, x, lo)
	if c.Intercept {
		floats.AddConst(x[c.cols], z)
	}
	p.Sums[0] = loss.Evaluate(c.loss, p.Ops, slope, z, c.Labels[lo:hi], weights)
	if !c.Intercept {
		return
	}
	// A share is the slope's slack, so that any shift up to 1 keeps the dual feasible.
	share := c.share[lo:hi]
	if c.unlimited() {
		for k := range share {
			share[k] = 1
		}
	} else {
		for k, s := range slope {
			share[k] = c.loss.Slack(s)
		}
	}
	var slopes, shares float64
	for k, s := range slope {
		w := loss.Weight(weights, k)
		slopes, shares = slopes+w*s, shares+w*share[k]
	}
	p.Sums[1], p.Sums[2] = slopes, shares
}

// unlimited reports whether every dual is feasible.
func (c *certifier) unlimited() bool { return math.IsInf(c.loss.Slack(0), 1) }

func (c *certifier) dual(i int, shift float64) float64 {
	if shift == 0 {
		return c.slope[i]
	}
	return c.slope[i] - shift*c.share[i]
}

func (c *certifier) addGradient(p *rows.Piece, shift float64) {
	theta := c.theta[p.Lo:p.Hi]
	if shift == 0 {
		copy(theta, c.slope[p.Lo:])
	} else {
		for k := range theta {
			theta[k] = c.dual(p.Lo+k, shift)
		}
	}
	if c.Weights != nil {
		floats.Mul(theta, c.Weights[p.Lo:p.Hi])
	}
	p.Accumulate(p.Sums, theta, p.Lo)
}

func (c *certifier) lossGap(shift, shrink float64, lo, hi int) (sum float64) {
	for i := lo; i < hi; i++ {
		if w := loss.Weight(c.Weights, i); w != 0 {
			sum += w * c.loss.FenchelGap(c.z[i], c.Labels[i], c.slope[i], shrink*c.dual(i, shift))
		}
	}
	return sum
}

// penaltyGap returns the second bracket, and the factor on θ that it needs: the
// conjugate of an L1 penalty alone is finite only where ‖g‖∞ ≤ L1.
func (c *certifier) penaltyGap(x []float64) (gap, shrink float64) {
	bracket := func(shrink float64) (sum float64) {
		for j, g := range c.gradient {
			g *= shrink
			taken := min(max(g, -c.L1), c.L1) // the part of g that the L1 term answers
			sum += c.L1*math.Abs(x[j]) + taken*x[j]
			if c.Lambda > 0 {
				rest := c.Lambda*x[j] + g - taken
				sum += rest * rest / (2 * c.Lambda)
			}
		}
		return sum
	}
	if c.L1 == 0 {
		return bracket(1), 1
	}
	shrink = min(1, c.L1/floats.Norm(c.gradient, math.Inf(1)))
	gap = bracket(shrink)
	if c.Lambda > 0 {
		const slight = 1e-4 // a greater shrinking would cost more in the first bracket than it saves
		if whole := bracket(1); whole <= gap || 1-shrink > slight {
			return whole, 1
		}
	}
	return gap, shrink
}

package local

import (
	"math"
	"unsafe"
)

// Between exchanges a coordinate that no sample touches follows a fixed
// recurrence, so a step on a sparse sample need visit only its nonzeros. Both
// ways of doing that here give the iterates of stepDense.

func (r *round) nonzeros(p *pick) ([]int32, []float64) {
	csr := r.Samples.Sparse
	if r.ones != nil {
		return csr.Index[p.lo:p.hi], r.ones[:p.hi-p.lo]
	}
	return csr.Index[p.lo:p.hi], csr.Value[p.lo:p.hi]
}

// stepScaled serves when all coordinates decay alike. It keeps x as
// a·w + b·memory, so that the recurrence acts on the two scalars alone.
func (r *round) stepScaled() {
	const leastScale = 1e-100 // a batch cannot underflow from there
	pairs, scale, ops := r.scratch.pairs[:2*r.Cols], r.uniform, r.scratch.ops
	decay := 1 - r.alpha*scale*r.ridge
	for picks := r.nextPicks(); picks != nil; {
		for j := range r.Cols {
			pairs[2*j], pairs[2*j+1] = r.x[j], r.memory[j]
		}
		a, b := 1.0, 0.0
		for ; picks != nil && a > leastScale; picks = r.nextPicks() {
			all := picks[:len(picks)+lookAhead]
			for k := range picks {
				p := &picks[k]
				index, value := r.nonzeros(p)
				aheadIndex, aheadValue := r.nonzeros(&all[k+lookAhead])
				zw, zm := ops.PairDot(pairs, index, value, unsafe.SliceData(aheadIndex), unsafe.SliceData(aheadValue))
				z := a*zw + b*zm
				a, b = decay*a, decay*b-r.alpha
				move := -scale * (r.alpha*p.inverse + b) / a
				if change := r.change(p, z); change != 0 {
					ops.PairAxpy(pairs, index, value, move*change, scale*change)
				}
			}
		}
		for j := range r.Cols {
			r.x[j], r.memory[j] = a*pairs[2*j]+b*pairs[2*j+1], pairs[2*j+1]
		}
	}
}

// coordinate is one feature's state, as of the step it last took.
type coordinate struct{ x, memory, scale, steps float64 }

// recurrence is x ← shrink((1 − decay·scale)·x − alpha·memory, threshold·scale).
type recurrence struct{ alpha, decay, threshold float64 }

// stepLazy serves with an L1 penalty or a preconditioner. Each coordinate
// catches up, in closed form, when a sample next touches it.
func (r *round) stepLazy() {
	coordinates, now := r.scratch.coordinates, 0.0
	rule := recurrence{r.alpha, r.alpha * r.ridge, r.shrink()}
	for j := range coordinates {
		coordinates[j] = coordinate{x: r.x[j], memory: r.memory[j], scale: r.scale[j]}
	}
	for picks := r.nextPicks(); picks != nil; picks = r.nextPicks() {
		for k := range picks {
			p, z := &picks[k], 0.0
			index, value := r.nonzeros(p)
			for e, j := range index {
				c := &coordinates[j]
				if c.steps != now && !rule.resting(c) {
					c.x = rule.repeat(c, now-c.steps)
				}
				z += value[e] * c.x
			}
			change := r.change(p, z)
			now++
			for e, j := range index {
				c := &coordinates[j]
				kept := c.scale * change * value[e]
				c.x = rule.once(c, c.x, c.memory+p.inverse*kept)
				c.memory, c.steps = c.memory+kept, now
			}
		}
	}
	for j := range coordinates {
		c := &coordinates[j]
		r.x[j], r.memory[j] = rule.repeat(c, now-c.steps), c.memory
	}
}

// resting reports whether the threshold holds c at zero.
func (r *recurrence) resting(c *coordinate) bool {
	return c.x == 0 && math.Abs(r.alpha*c.memory) <= r.threshold*c.scale
}

func (r *recurrence) once(c *coordinate, x, gradient float64) float64 {
	y := x - r.decay*c.scale*x - r.alpha*gradient
	size := math.Abs(y) - r.threshold*c.scale
	return math.Copysign(0.5*(size+math.Abs(size)), y)
}

// repeat returns c.x after that many steps. While x keeps its sign the map is
// affine, and x changes sign or reaches zero at most twice.
func (r *recurrence) repeat(c *coordinate, steps float64) float64 {
	x, decay, threshold := c.x, r.decay*c.scale, r.threshold*c.scale
	for ; steps > 0 && x*0 == 0; steps-- {
		if x == 0 && math.Abs(r.alpha*c.memory) <= threshold {
			return 0
		}
		if x != 0 && decay < 1 {
			speed := decay*x + r.alpha*c.memory + math.Copysign(threshold, x)
			if end := x - speed*geometricSum(decay, steps); end*x > 0 || threshold == 0 {
				return end
			}
			// Take the steps that stay short of zero at once, and the next alone.
			short := x / speed
			if decay > 0 {
				short = math.Log1p(-decay*short) / math.Log1p(-decay)
			}
			if short >= 1 {
				short = min(math.Floor(short), steps-1)
				x, steps = x-speed*geometricSum(decay, short), steps-short
			}
		}
		x = r.once(c, x, c.memory)
	}
	return x
}

// geometricSum is Σ (1−decay)^k over 0 ≤ k < n.
func geometricSum(decay, n float64) float64 {
	if decay == 0 {
		return n
	}
	const seriesBelow = 1e-3 // where five terms of the binomial series are within an ulp
	if decay*n < seriesBelow {
		return n * (1 - (n-1)*decay*(1.0/2)*(1-(n-2)*decay*(1.0/3)*(1-(n-3)*decay*(1.0/4)*(1-(n-4)*decay*(1.0/5)))))
	}
	return -math.Expm1(n*math.Log1p(-decay)) / decay
}

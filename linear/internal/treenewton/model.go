package treenewton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/work"
)

// model is a quadratic model of the losses of some nodes, but for its Hessian. That changes less often, and
// travels apart. A model is a gradient at a point, so that it is right there with any Hessian.
type model struct {
	point, gradient []float64
	value           float64 // of those losses, each at its node's own point
	// disagreement bounds the sum, over those nodes, of the squared distance from the point
	// to the node's own, each in the metric of its Hessian.
	disagreement float64
	// curvature is the sum of the samples', and stale that of their changes since the Hessians were built.
	curvature, stale float64
	effort           effort
}

// effort is the passes, Hessians, their arithmetic, the steps and the backoffs of those nodes together.
type effort [5]float64

func effortOf(c *work.Counts) effort {
	return effort{c.Passes, c.Hessians, c.HessianPasses, c.Steps[work.Newton], c.Backoffs}
}

func (e effort) passes() float64 { return e[0] }

func (e effort) mean(nodes int, lasso bool) work.Counts {
	n, kind := float64(nodes), work.Newton
	if lasso {
		kind = work.WorkingSet
	}
	// Each node has measured its arithmetic against a gradient of all samples.
	c := work.Counts{Passes: e.passes() / n, Hessians: math.Round(e[1] / n), HessianPasses: e[2], Backoffs: math.Round(e[4] / n)}
	c.Steps[kind] = math.Round(e[3] / n)
	return c
}

// numbers is all of a model but its vectors.
func (m *model) numbers() []*float64 {
	list := []*float64{&m.value, &m.disagreement, &m.curvature, &m.stale}
	for k := range m.effort {
		list = append(list, &m.effort[k])
	}
	return list
}

func (m *model) clone() *model {
	c := *m
	c.point, c.gradient = slices.Clone(m.point), slices.Clone(m.gradient)
	return &c
}

// add adds a multiple of a model at the same point.
func (m *model) add(factor float64, other *model) {
	floats.AddScaled(m.gradient, factor, other.gradient)
	theirs := other.numbers()
	for k, v := range m.numbers() {
		*v += factor * *theirs[k]
	}
}

// at returns the same model, written for another point.
func (m *model) at(point []float64, h packed) *model {
	c := m.clone()
	move := floats.SubTo(c.point, point, m.point)
	product := h.times(move)
	squared := max(0, floats.Dot(move, product))
	distance := math.Sqrt(max(0, m.disagreement)) + math.Sqrt(squared)
	c.disagreement = distance * distance
	floats.Add(c.gradient, product)
	copy(c.point, point)
	return c
}

// packed is the upper triangle of a symmetric matrix, by rows.
type packed []float64

func newPacked(n int) packed { return make(packed, n*(n+1)/2) }

func (h packed) times(v []float64) []float64 {
	product := make([]float64, len(v))
	for i, x := range v {
		row := h[:len(v)-i]
		product[i] += floats.Dot(row, v[i:])
		floats.AddScaled(product[i+1:], x, row[1:])
		h = h[len(row):]
	}
	return product
}

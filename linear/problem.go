package linear

import (
	"math"

	"github.com/dsa/dsa/internal/loss"
)

// problem is what a cycle minimises on prepared samples.
type problem struct {
	loss       loss.Family
	labels     []float64 // as the loss takes them
	offsets    []float64 // added to the scores; nil for none
	lambda, l1 float64
}

func (p *problem) unpenalised() bool { return p.lambda == 0 && p.l1 == 0 }

func (p *problem) offset(i int) float64 {
	if p.offsets == nil {
		return 0
	}
	return p.offsets[i]
}

// quadratic reports whether the loss has the same curvature everywhere, and unbounded whether that has no bound.
func (p *problem) quadratic() bool { return loss.IsQuadratic(p.loss) }
func (p *problem) unbounded() bool { return math.IsInf(p.loss.MaxCurvature(), 1) }

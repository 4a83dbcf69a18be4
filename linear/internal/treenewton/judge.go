package treenewton

import (
	"math"
	"slices"

	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
)

// judge decides, on the root, when to end with a candidate: once that should pass a check, or the nodes
// have stopped coming closer together. It is the root's point when they were closest.
type judge struct {
	at       *objective.Objective
	settings Settings
	nodes    float64

	best  []float64
	least float64 // the disagreement there
	mark  float64 // that at the last sweep that halved it,
	idle  int     // and the sweeps since
}

func newJudge(o *objective.Objective, from []float64, s Settings, nodes int) *judge {
	return &judge{at: o, settings: s, nodes: float64(nodes), best: slices.Clone(from), least: math.Inf(1), mark: math.Inf(1)}
}

// enough follows a step of the root, and takes the model of all nodes at its point.
func (j *judge) enough(whole *model, swept bool) bool {
	const patience = 3 // sweeps, as many as the loop gives its own Newton steps
	o, s := j.at, &j.settings
	gap, value := j.estimate(whole)
	solved := gap <= s.Tol*value
	if solved || whole.disagreement <= j.least {
		j.least = whole.disagreement
		copy(j.best, o.UserModel())
	}
	if swept {
		if j.idle++; j.least < j.mark/2 {
			j.mark, j.idle = j.least, 0
		}
	}
	separated := o.Unpenalised() && value <= s.Tol*o.Constant.Objective
	return solved || separated || j.idle >= patience || s.MaxPasses > 0 && whole.effort.passes() >= j.nodes*s.MaxPasses
}

// estimate guesses what a check would find. The third derivative of each loss is at most its second, so the
// models' slopes are off by at most half the disagreement in all, and by what their old Hessians add.
func (j *judge) estimate(whole *model) (gap, value float64) {
	o, d := j.at, j.at.Data
	if value = whole.value + o.Value - o.Total.Loss; o.Unpenalised() {
		return whole.disagreement, value
	}
	var slopes float64
	if !o.Traits.Quadratic {
		slopes = whole.disagreement/2 + whole.stale*math.Sqrt(whole.disagreement/(whole.curvature+num.Tiny))
	}
	gap, _ = o.PenaltyGap(o.X, whole.gradient, d.Norms, slopes/math.Sqrt(d.TotalWeight))
	return gap, value
}

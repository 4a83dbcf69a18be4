package treenewton

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/dsa/dsa/linear/internal/objective"
)

func Env(name string, v float64) float64 {
	if s, err := strconv.ParseFloat(os.Getenv(name), 64); err == nil {
		return s
	}
	return v
}

var margin, debug, patience = Env("MARGIN", 1), Env("DEBUG", 0), Env("PATIENCE", 3)

// judge decides, on the root, when a candidate is worth a check.
type judge struct {
	at *objective.Objective
	Settings
	best  []float64 // the candidate
	least float64   // the disagreement there
	mark  float64   // that at the last sweep that made progress,
	idle  float64   // and the sweeps since
	nodes float64
}

func newJudge(o *objective.Objective, from []float64, s Settings) *judge {
	return &judge{at: o, Settings: s, best: slices.Clone(from), least: math.Inf(1), mark: math.Inf(1)}
}

// enough follows a step of the root.
func (j *judge) enough(whole *model, swept bool) bool {
	o := j.at
	value := whole.value + o.Value - o.Total.Loss
	gap := j.gap(whole)
	if debug > 0 {
		fmt.Fprintf(os.Stderr, "f %.8g D %.2g stale %.2g gap %.2g %v\n", value, whole.disagreement/value, whole.stale/whole.curvature, gap/value, swept)
	}
	if gap <= margin*j.Tol*value || whole.disagreement <= j.least {
		j.least = whole.disagreement
		copy(j.best, o.UserModel())
	}
	if swept {
		if j.idle++; j.least < j.mark/2 {
			j.mark, j.idle = j.least, 0
		}
	}
	return gap <= margin*j.Tol*value || j.idle >= patience || o.Unpenalised() && value <= j.Tol*o.Constant.Objective
}

// gap guesses what a check would find.
func (j *judge) gap(whole *model) float64 {
	o, d := j.at, j.at.Data
	if o.Unpenalised() {
		return whole.disagreement
	}
	var slopes float64
	if !o.Traits.Quadratic {
		slopes = whole.disagreement/2 + whole.stale*math.Sqrt(whole.disagreement/whole.curvature)
	}
	gap, _ := o.PenaltyGap(o.X, whole.gradient, d.Norms, slopes/math.Sqrt(d.TotalWeight))
	return gap
}

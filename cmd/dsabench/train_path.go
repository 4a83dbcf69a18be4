package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/linear"
)

type pathFlags struct {
	Path         bool     `help:"Fit a grid of penalties from strong to weak, in place of --lambda and --l1. The model is that of the last."`
	CV           *int     `name:"cv" placeholder:"K" help:"Choose from that grid by K-fold cross-validation."`
	L1Ratio      float64  `name:"l1-ratio" placeholder:"R" help:"The L1 penalty's share of each strength: 0, the default, is ridge and 1 the lasso."`
	PathPoints   *int     `placeholder:"N" help:"The size of the grid; 50 if left out."`
	PathMinRatio *float64 `placeholder:"R" help:"Its last strength over its first; chosen from the data if left out."`
	Plot         string   `placeholder:"FILE" help:"Draw the weights along the path, and the held-out loss, as .png or .svg. With --gossip, draw the error against exchanges and bytes."`
}

func (f pathFlags) wanted() bool { return f.Path || f.CV != nil }

// check takes whether the command has a penalty or a start of its own, and whether it is a gossip fit.
func (f pathFlags) check(a *app, own, gossip bool) error {
	if f.wanted() && own {
		return usage("--lambda, --l1 and --warm-start cannot go with --path or --cv, which choose the penalties and start from zero; --l1-ratio sets their mix")
	}
	for _, flag := range []string{"l1-ratio", "path-points", "path-min-ratio"} {
		if !f.wanted() && a.given(flag) {
			return usage("--" + flag + " needs --path or --cv")
		}
	}
	switch {
	case a.given("plot") && !f.wanted() && !gossip:
		return usage("--plot needs --path or --cv, or else --gossip")
	case valueOr(f.CV, 2) < 2:
		return usage(fmt.Sprintf("--cv needs at least 2 folds, not %d", *f.CV))
	case valueOr(f.PathPoints, 2) < 2:
		return usage(fmt.Sprintf("--path-points must be at least 2, not %d", *f.PathPoints))
	case !(f.L1Ratio >= 0 && f.L1Ratio <= 1):
		return usage(fmt.Sprintf("--l1-ratio must be from 0 to 1, not %v", f.L1Ratio))
	case f.PathMinRatio != nil && !(*f.PathMinRatio > 0 && *f.PathMinRatio < 1):
		return usage(fmt.Sprintf("--path-min-ratio must be between 0 and 1, not %v", *f.PathMinRatio))
	case f.Plot != "" && chart.Check(f.Plot) != nil:
		return usageError{chart.Check(f.Plot)}
	}
	return nil
}

// fit returns no report if no point was finished.
func (f pathFlags) fit(a *app, set *dataset.Set, o linear.Options) (*trainReport, error) {
	along := linear.PathOptions{L1Ratio: f.L1Ratio, Points: valueOr(f.PathPoints, 0), MinRatio: valueOr(f.PathMinRatio, 0), Folds: valueOr(f.CV, 0)}
	bar, done, fits := a.newBar(), 0, 1
	along.Started = func(d, n int) { done, fits = d, n }
	o.Lambda, o.Progress = 0, func(r linear.Report) {
		bar.update(float64(done)/float64(fits), func() string {
			stages := along.Folds + 1
			text := fmt.Sprintf("point %d of %d, ", done/stages+1, fits/stages)
			if fold := done % stages; fold > 0 {
				text += fmt.Sprintf("fold %d, ", fold)
			}
			return text + progressText(r)
		})
	}
	start := time.Now()
	path, err := linear.FitPath(a.ctx, set, o, along)
	elapsed := time.Since(start)
	if bar.clear(); path == nil || path.Best < 0 {
		return nil, err
	}
	a.note(path.Notes...)
	r := newTrainReport(path.Points[path.Best].Model, path.Report, elapsed)
	r.pathReport = newPathReport(path, along.Folds)
	return r, err
}

// pathReport is what a path adds to the report of its chosen model.
type pathReport struct {
	Folds int           `json:"folds,omitempty"`
	Path  []pointReport `json:"path"`

	path *linear.Path
}

type pointReport struct {
	Lambda        float64  `json:"lambda"`
	L1            float64  `json:"l1"`
	Objective     float64  `json:"objective"`
	Gap           float64  `json:"gap"`
	Nonzeros      int      `json:"nonzeros"`
	HeldOut       *float64 `json:"held_out_loss,omitempty"`
	StandardError *float64 `json:"standard_error,omitempty"`
}

func newPathReport(path *linear.Path, folds int) *pathReport {
	r := &pathReport{Folds: folds, path: path}
	for _, p := range path.Points {
		r.Path = append(r.Path, pointReport{p.Model.Lambda, p.Model.L1, p.Report.Objective, p.Report.Gap, nonzeros(p.Model), optional(p.HeldOut), optional(p.StandardError)})
	}
	return r
}

func (r *pathReport) table() string {
	var out strings.Builder
	line := func(lambda, l1, objective, gap, nonzeros, heldOut string) {
		out.WriteString(strings.TrimRight(fmt.Sprintf("%10s %10s %15s %8s %8s  %s", lambda, l1, objective, gap, nonzeros, heldOut), " ") + "\n")
	}
	line("lambda", "l1", "objective", "gap", "nonzeros", strings.Repeat("held-out loss", min(r.Folds, 1)))
	for k, p := range r.Path {
		var heldOut string
		if point := r.path.Points[k]; r.Folds > 0 {
			heldOut = fmt.Sprintf("%#.6g ± %#.2g", point.HeldOut, point.StandardError)
		}
		if r.Folds > 0 && k == r.path.Best {
			heldOut += "  best"
		}
		line(fmt.Sprintf("%.4g", p.Lambda), fmt.Sprintf("%.4g", p.L1), fmt.Sprintf("%.9g", p.Objective), fmt.Sprintf("%.1e", p.Gap), fmt.Sprint(p.Nonzeros), heldOut)
	}
	return out.String()
}

func (r *pathReport) choice() string {
	if r.Folds > 0 {
		return fmt.Sprintf("the best of %s by %d-fold cross-validation", count(len(r.Path), "point"), r.Folds)
	}
	return "the last of " + count(len(r.Path), "point")
}

package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/fit"
)

// PathOptions describe a series of fits, with L1 = L1Ratio·t and Lambda = (1−L1Ratio)·t for
// strengths t that fall evenly in the logarithm. With an L1 penalty, the first leaves every weight zero.
type PathOptions struct {
	L1Ratio float64
	// Points is the number of strengths; 0 means 50.
	Points int
	// MinRatio is the last strength over the first; 0 chooses from the samples.
	MinRatio float64
	// Folds, if not 0, cross-validates each point with so many. Options.Seed draws them.
	Folds int
	// Started, if set, is told as each fit starts how many of them are done.
	Started func(done, fits int)
}

// Path is what FitPath found.
type Path struct {
	// Points are those that were finished, from strong to weak.
	Points []Point
	// Best is the place of the one with the least held-out loss, or with no folds of the last.
	// It is −1 if there is none.
	Best int
	// Report has that point's objective and gap, and the status and the work of the whole path.
	Report Report
	// Folds gives, for each of this rank's samples, the fold that held it out, or −1 if none did.
	Folds []int
	// Notes are warnings, one line each, for the caller to print.
	Notes []string
}

// Point is a fit of all the samples, at one strength.
type Point struct {
	Model  *Model
	Report Report
	// HeldOut is the weighted mean loss of the samples, each under the fit that left its fold out.
	// It and its standard error are NaN with no folds.
	HeldOut, StandardError float64
}

// FitPath is Fit for each penalty of a path, each from where the last ended, on samples that
// are prepared once. Options must have no penalty and no Start of their own.
//
// If the budget of some fit runs out, the context ends or a checkpoint cannot be saved, it
// returns the path together with the error.
func FitPath(ctx context.Context, set *dataset.Set, o Options, along PathOptions) (*Path, error) {
	if isFeatureless(set) {
		return nil, fmt.Errorf("%w: there are no features, and so no weights to choose a penalty for", kernel.ErrProblem)
	}
	exchange.Watch(ctx, o.Transport)
	defer exchange.Unwatch(o.Transport)
	p := &path{job: newJob(o), PathOptions: along}
	if err := p.setUp(set, p.checkOptions()); err != nil {
		return nil, err
	}
	if err := p.allocate(); err != nil {
		return nil, err
	}
	resumed, err := p.open(p, p.begin)
	if err != nil {
		return nil, err
	}
	status, err := p.conclude(p.walk(ctx), p.outcome)
	if status == "" {
		return nil, err
	}
	found := p.found()
	found.Report.Status, found.Report.Resumed = status, resumed
	return found, err
}

const defaultPoints = 50

func (p *path) checkOptions() (err error) {
	const mostPoints = 10_000
	switch p.Points = cmp.Or(p.Points, defaultPoints); {
	case !p.unpenalised():
		err = errors.New("a path chooses lambda and the L1 penalty itself")
	case p.Gossip != nil:
		err = errors.New("a path cannot be fitted by gossip")
	case p.StandardErrors != "":
		err = errors.New("standard errors are for a fit with no penalty, and every point of a path has one")
	case p.Start != nil:
		err = errors.New("a path starts from zero, and not from a model")
	case !(p.L1Ratio >= 0 && p.L1Ratio <= 1):
		err = fmt.Errorf("the L1 ratio must be from 0 to 1, but is %v", p.L1Ratio)
	case !(p.MinRatio >= 0 && p.MinRatio < 1):
		err = fmt.Errorf("the last strength over the first must be between 0 and 1, but is %v", p.MinRatio)
	case p.Points < 2 || p.Points > mostPoints:
		err = fmt.Errorf("a path has from 2 to %d points, not %d", mostPoints, p.Points)
	case p.Folds < 0 || p.Folds == 1:
		err = fmt.Errorf("cross-validation needs at least 2 folds, not %d", p.Folds)
	default:
		p.pathSettings = map[string]string{
			"l1 ratio": fmt.Sprint(p.L1Ratio), "path points": fmt.Sprint(p.Points), "path min ratio": fmt.Sprint(p.MinRatio), "folds": fmt.Sprint(p.Folds),
		}
		return nil
	}
	return fmt.Errorf("%w: %w", kernel.ErrOption, err)
}

// outcome is the status of a path that ran its course.
func (p *path) outcome() (kernel.Status, error) {
	var short []int
	for at, r := range p.fits {
		if !(r.RelativeGap() <= p.Tol) {
			short = append(short, at)
		}
	}
	if short == nil {
		return Converged, nil
	}
	return OutOfBudget, fmt.Errorf("%w in %d of %d fits, the first at point %d", ErrBudget, len(short), len(p.fits), short[0]/p.stages()+1)
}

func (p *path) found() *Path {
	found := &Path{Best: -1, Folds: p.folds.of, Notes: p.folds.notes}
	for k := range p.done / p.stages() {
		first := k * p.stages()
		point := Point{Model: p.models[k].inOrder(p.classOrder), Report: p.report(p.fits[first])}
		if point.Report.Status = Converged; !(p.fits[first].RelativeGap() <= p.Tol) {
			point.Report.Status = OutOfBudget
		}
		point.HeldOut, point.StandardError = p.folds.estimate(p.heldOut[first+1:][:p.Folds])
		if found.Points = append(found.Points, point); k == 0 || p.Folds == 0 || point.HeldOut < found.Points[found.Best].HeldOut {
			found.Best = k
		}
	}
	whole := fit.Result{Objective: math.NaN(), Gap: math.NaN(), Spent: fit.Sum(p.fits[:p.done]).Spent}
	if found.Best >= 0 {
		best := p.fits[found.Best*p.stages()]
		whole.Objective, whole.Gap = best.Objective, best.Gap
	}
	switch found.Report = p.report(whole); {
	case p.Folds == 0 || p.done < len(p.fits):
	case found.Best == 0:
		found.Notes = append(found.Notes, "warning: the best point is the strongest penalty of the grid, so the features seem to predict nothing")
	case found.Best == p.Points-1:
		found.Notes = append(found.Notes, fmt.Sprintf("warning: the best point is the weakest penalty of the grid, and a weaker one may be better; set --path-min-ratio below %.2g", p.strengths[p.Points-1]/p.strengths[0]))
	}
	return found
}

package linear

import (
	"context"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/linear/internal/fit"
)

// FitWithout is Fit, with some kinds of step left out.
func FitWithout(ctx context.Context, set *dataset.Set, o Options, dsa, hessians bool) (*Model, Report, error) {
	f := newJob(o)
	f.without = fit.Ablation{DSA: dsa, Hessians: hessians}
	return f.run(ctx, set)
}

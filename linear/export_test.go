package linear

import (
	"context"

	"github.com/dsa/dsa/dataset"
)

// FitWithout is Fit, with some kinds of step left out.
func FitWithout(ctx context.Context, set *dataset.Set, o Options, dsa, hessians bool) (*Model, Report, error) {
	f := newFit(o)
	f.without = ablation{dsa, hessians}
	return f.run(ctx, set)
}

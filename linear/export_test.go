package linear

import (
	"context"

	"github.com/dsa/dsa/dataset"
)

// FitWithout is Fit, with some kinds of step left out.
func FitWithout(ctx context.Context, set *dataset.Set, o Options, dsa, hessians bool) (*Model, Report, error) {
	return (&fit{Options: o, group: &meter{ranks: o.Transport}, without: ablation{dsa, hessians}}).run(ctx, set)
}

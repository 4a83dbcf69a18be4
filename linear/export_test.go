package linear

import (
	"context"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/gossip/sim"
	"github.com/dsa/dsa/linear/internal/fit"
)

// FitWithout is Fit, with some kinds of step left out.
func FitWithout(ctx context.Context, set *dataset.Set, o Options, dsa, hessians bool) (*Model, Report, error) {
	f := newJob(o)
	f.without = fit.Ablation{DSA: dsa, Hessians: hessians}
	return f.run(ctx, set)
}

// FitDisturbed is Fit with Gossip. It calls disturb before each round.
func FitDisturbed(ctx context.Context, set *dataset.Set, o Options, disturb func(*sim.Network)) (*Model, Report, error) {
	return simulate(ctx, set, o, disturb)
}

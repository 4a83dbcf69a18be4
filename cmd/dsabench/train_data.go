package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear"
)

// read loads this rank's samples, and sets their weights in o.
func (c *trainCommand) read(a *app, o *linear.Options) (*dataset.Set, error) {
	var pick func(total int) ([]int, error)
	if rank, ranks := a.place(); ranks > 1 {
		pick = func(total int) ([]int, error) {
			parts := layout.Even(total, ranks)
			return shard.Order(c.Shards, total, nil, c.Machine.Seed)[parts[rank]:parts[rank+1]], tooFewSamples(ranks, total)
		}
	}
	if o.Start != nil && o.Start.Schema.Format == "libsvm" && o.Start.Schema.IndexBase == 0 {
		c.File.IndexBase = cmp.Or(c.File.IndexBase, "0")
	}
	set, err := a.load(c.Data, c.reading(c.File), pick)
	if err != nil {
		return nil, err
	}
	a.noteIncomplete(set, c.StandardErrors)
	if c.LiblinearModel != "" {
		if err := a.tryLIBLINEAR(set, o.Loss, loss.TraitsOf(c.Loss).Classifies && set.Labels != nil); err != nil {
			return nil, err
		}
	}
	if c.SampleWeights != "" {
		o.Weights, err = c.ownWeights(a, set, pick)
		return set, err
	}
	return set, nil
}

func (a *app) noteIncomplete(set *dataset.Set, standardErrors string) {
	if columns := tabular.Incomplete(set); standardErrors != "" && columns != nil {
		a.note("rows with a missing cell in " + suggest.Some(columns) + " are left out, as standard errors need; --ignore leaves out a column instead")
	}
}

// tryLIBLINEAR finds out now, and not after the work, whether the model can be exported.
func (a *app) tryLIBLINEAR(set *dataset.Set, f kernel.Loss, classifies bool) (err error) {
	if family, err := loss.ParseFamily(string(f)); err == nil && family.Traits().LIBLINEAR == "" {
		return usage(fmt.Sprintf("LIBLINEAR's format has no place for the %s loss; save the model with --model", f))
	}
	trial := linear.Model{Loss: kernel.Squared, Weights: [][]float64{{0}}, Intercepts: []float64{0}}
	if set.Variables != nil {
		trial.Schema = set.Schema()
		trial.Weights[0] = make([]float64, trial.Schema.Features)
		return fmt.Errorf("%w; save it with --model", trial.WriteLIBLINEAR(io.Discard))
	}
	var names []string
	if classifies {
		names, _, err = labels.Classes(set, a.transport(), nil)
	}
	for _, name := range names {
		trial.Loss, trial.Labels = kernel.Logistic, []string{name, "0"}
		err = cmp.Or(err, trial.WriteLIBLINEAR(io.Discard))
	}
	return err
}

// readWeights returns one for each row of the set's file that is not left out.
func (a *app) readWeights(path string, set *dataset.Set) ([]float64, error) {
	column, err := a.load(path, fileFlags{Format: "csv", Label: "none", Strict: true, KeepTotals: true, Encoding: set.Reading.Encoding}, nil)
	if err != nil {
		return nil, err
	}
	weights, err := labels.Weights(set, column, path)
	return weights, a.agree(err)
}

// ownWeights keeps those of this rank's samples.
func (c *trainCommand) ownWeights(a *app, set *dataset.Set, pick func(total int) ([]int, error)) ([]float64, error) {
	weights, err := a.readWeights(c.SampleWeights, set)
	if err != nil || pick == nil || perRank(c.Data) {
		return weights, err
	}
	own, err := pick(set.Total)
	picked := make([]float64, len(own))
	for k, i := range own {
		picked[k] = weights[i]
	}
	return picked, err
}

package linear

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/num"
)

// introduction is all that a rank must tell the others before they can read their samples alike.
type introduction struct {
	Backend  string
	Features int
	Weights  weighting
	Labels   labels.Found
	FromFile bool
	Stage    int // of a gossip node's memory
}

// weighting has no zero value, which a message would leave out: weights of 1 must cost the same bytes as none.
type weighting int

const (
	unweighted weighting = 1 + iota
	weighted
)

// introduce returns every rank's.
func (f *job) introduce(set *dataset.Set, stage int) ([]introduction, error) {
	own := introduction{Backend: f.backend.Name, Weights: unweighted, FromFile: set.Format != "", Stage: stage}
	if f.weights != nil || f.Balanced || len(f.ClassWeights) > 0 {
		own.Weights = weighted
	}
	if _, own.Features = set.Samples.Dims(); f.loss.Traits().Classifies && f.seat == nil {
		own.Labels = labels.Find(set)
	}
	all, err := exchange.Gather(f.meter, own)
	if err != nil {
		return nil, err
	}
	all[f.meter.Rank()] = own
	return all, nil
}

// prepareData has the ranks agree on the problem.
func (f *job) prepareData(set *dataset.Set, all []introduction) (err error) {
	alike := !slices.ContainsFunc(all, func(other introduction) bool { return other.Backend != f.backend.Name })
	m := design.NewMachine(f.meter, f.backend, alike, f.Threads)
	m.MayDrift = f.seat != nil
	widest := slices.MaxFunc(all, func(a, b introduction) int { return a.Features - b.Features })
	if f.seat != nil { // its features are agreed, and no peer's word may size anything
		widest = all[f.meter.Rank()]
	}
	f.samples, err = shard.WidenTo(set.Samples, widest.Features)
	if err = exchange.Agree(f.meter, err); err != nil {
		return err
	}
	count, cols := f.samples.Dims()
	m.Arena.Expect(fit.Bytes(float64(count), float64(cols), 0))
	weights, err := f.shapeModel(set, all, m.Arena)
	if err != nil {
		return err
	}
	form := design.Form{Width: len(f.model.Weights) / len(f.results), Intercept: !f.NoIntercept, Standardize: f.Standardize, HessianLimit: f.hessianLimit}
	if f.seat != nil {
		form.HessianLimit = max(1, f.seat.MostInHessian-form.Width*int(num.Bool(form.Intercept)))
	}
	if f.data, err = design.New(m, form, f.samples, weights); err != nil {
		return err
	}
	if err = f.prepareInference(); err != nil {
		return err
	}
	schema := &f.model.Schema
	if schema.Means, schema.Deviations = f.data.Spread(); schema.Roles == "" { // only a table has missing cells
		schema.Means = nil
	}
	return nil
}

// shapeModel finds the classes, and returns the samples' weights, or nil if all are 1.
func (f *job) shapeModel(set *dataset.Set, all []introduction, arena *mem.Arena) (weights []float64, err error) {
	_, cols := f.samples.Dims()
	f.model = &Model{Loss: kernel.Loss(f.loss.Name()), Lambda: f.Lambda, L1: f.L1, Standardized: f.Standardize, Schema: set.Schema()}
	f.model.Schema.Features = cols
	f.targets, f.offsets, weights = set.Labels, set.Offsets, f.weights
	var declared []string
	if f.loss.Traits().Classifies {
		found, anyWeights := make([]labels.Found, len(all)), false
		for rank, other := range all {
			found[rank], anyWeights = other.Labels, anyWeights || other.Weights == weighted
			if declared == nil {
				declared = other.Labels.Declared
			}
		}
		if f.seat != nil {
			f.model.Labels = f.seat.Classes
		} else {
			f.model.Labels, f.targets, err = found[f.meter.Rank()].Classes(set, found, arena)
		}
		if err == nil && !f.AsClasses && declared == nil && (f.seat != nil || set.Classes == nil) {
			err = f.checkClasses(all[0].FromFile)
		}
		if err == nil && anyWeights {
			weights, err = f.weigh()
		}
		if err != nil {
			return nil, err
		}
	}
	if f.classOrder, err = f.orderClasses(declared); err != nil {
		return nil, err
	}
	f.model.Schema.Classes = f.classOrder
	const vectors = 30 // of the design and the loop
	err = mem.Check(fmt.Sprintf("a model of %d features", cols), 8*float64(cols)*float64(vectors+f.model.rows()))
	if err = exchange.Agree(f.meter, cmp.Or(err, f.Start.suits(f.model))); err != nil {
		return nil, err
	}
	problems, _ := f.loss.Shape(len(f.model.Labels))
	f.results, f.model = make([]fit.Result, problems), f.model.blank()
	return weights, nil
}

// checkClasses refuses numbers that were meant as quantities. Whole ones that a program made up itself are taken as they are.
func (f *job) checkClasses(fromFiles bool) error {
	values := labels.Numbers(f.model.Labels)
	if values == nil {
		return nil
	}
	if err := labels.CheckWhole(values); err != nil || !fromFiles {
		return err
	}
	rows := make([]float64, len(values))
	for _, class := range f.targets {
		rows[int(class)]++
	}
	if err := f.meter.Sum(rows); err != nil {
		return err
	}
	return labels.CheckSpread(values, rows, f.model.Schema.LabelColumn)
}

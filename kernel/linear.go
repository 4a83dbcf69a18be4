package kernel

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// Linear is the problem
//
//	minimise Lambda/2·‖x‖² + L1·‖x‖₁ + Σ_i Weights[i]·Loss(Samples[i]·x + b, Labels[i])
//
// The losses are summed, and not averaged. Its gradient table takes one float64 a sample.
type Linear struct {
	Samples Samples
	Labels  []float64
	Weights []float64        // nil for all 1
	Shards  layout.Partition // each node's rows; nil splits them evenly
	Loss    Loss
	Custom  *CustomLoss // in place of Loss
	Lambda  float64
	L1      float64

	// Intercept needs Options.LocalSteps. b is never penalised, and is one more
	// coordinate at the end of x.
	Intercept bool
}

// linear is a checked Linear.
type linear struct {
	Linear
	extent
	matrix *rows.Matrix
	loss   loss.Smooth
	cols   int       // features, without the intercept
	sizes  []float64 // of the samples, if local steps precondition them
}

func (p Linear) check(nodes int, o *Options) (functions, error) {
	f, err := p.checkLoss(o)
	if err = cmp.Or(err, nonNegative("lambda", p.Lambda), nonNegative("the L1 penalty", p.L1)); err != nil {
		return nil, err
	}
	if p.Intercept && o.LocalSteps == 0 {
		return nil, fmt.Errorf("%w: an intercept needs local steps", ErrOption)
	}
	if err := p.Samples.Validate(); err != nil {
		return nil, err
	}
	count, cols := p.Samples.Dims()
	if count < nodes {
		return nil, fmt.Errorf("%w: %d nodes but only %d samples; every node needs one", ErrProblem, nodes, count)
	}
	if p.Shards == nil {
		p.Shards = layout.Even(count, nodes)
	}
	if err := cmp.Or(p.Shards.Validate(count), p.checkTargets(f, count)); err != nil {
		return nil, wrap(ErrProblem, err)
	}
	m := &linear{Linear: p, matrix: rows.NewMatrix(p.Samples.Dense, p.Samples.Sparse), loss: f, cols: cols}
	length := m.matrix.RowLength()
	m.extent = extent{shards: p.Shards, dim: cols, rowLength: length, sampleBytes: 8 * float64(count) * (length + 1), bounded: f.MaxCurvature() > 0}
	if p.Intercept {
		m.dim++
	}
	return m, nil
}

func (p *Linear) checkTargets(f loss.Smooth, count int) error {
	if len(p.Labels) != count {
		return fmt.Errorf("%d labels for %d samples", len(p.Labels), count)
	}
	if p.Weights != nil && len(p.Weights) != count {
		return fmt.Errorf("%d weights for %d samples", len(p.Weights), count)
	}
	if err := loss.CheckLabels(f, p.Labels); err != nil {
		return err
	}
	for i, w := range p.Weights {
		if w < 0 || !finite(w) {
			return fmt.Errorf("weight %d is %v", i, w)
		}
	}
	return nil
}

func (m *linear) describe(settings map[string]string) {
	settings["loss"], settings["intercept"] = m.loss.Name(), strconv.FormatBool(m.Intercept)
	settings["lambda"], settings["l1"] = fmt.Sprint(m.Lambda), fmt.Sprint(m.L1)
}

func (m *linear) digest(d *frame.Digest) {
	for i := range m.Labels {
		d.Row(m.matrix.Row(i))
	}
	d.Row(nil, m.Labels)
	d.Row(nil, m.Weights)
}

package linear

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// Prediction is what a model says of some samples.
type Prediction struct {
	// Scores has a row for each sample and a column for each row of the model.
	// For regression the one column is the prediction itself.
	Scores layout.Slab

	model      *Model
	likelihood loss.Loss // nil if the loss gives no probabilities
	set        *dataset.Set
}

// Predict scores the samples, which must have the model's features. The result
// refers to m and set. It checks the whole model, so for one sample at a time use
// [Model.PredictDense] or [Model.PredictSparse].
func (m *Model) Predict(set *dataset.Set) (*Prediction, error) {
	if set == nil {
		return nil, fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	if err := cmp.Or(m.validate(), set.Samples.Validate()); err != nil {
		return nil, err
	}
	count, cols := set.Samples.Dims()
	if cols != len(m.Weights[0]) {
		return nil, fmt.Errorf("%w: it has %d features and the data %d", ErrModel, len(m.Weights[0]), cols)
	}
	if ours := m.Schema.Columns; len(ours) > 0 && len(set.Columns) > 0 && !slices.EqualFunc(ours, set.Columns, strings.EqualFold) {
		return nil, fmt.Errorf("%w: the data has other columns, or another order; read it with dataset.Options.Like", ErrModel)
	}
	scores, err := layout.New(count, m.rows())
	if err != nil {
		return nil, err
	}
	const grain = 4096 // samples; enough to repay a goroutine
	par.For(count, grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := set.Samples.Row(i)
			for k, w := range m.Weights {
				scores.Row(i)[k] = rows.Dot(w, index, value) + m.Intercepts[k]
			}
		}
	})
	return &Prediction{scores, m, m.likelihood(), set}, nil
}

// Label is the label predicted for sample i, or for regression the number.
func (p *Prediction) Label(i int) string {
	if len(p.model.Labels) == 0 {
		return fmt.Sprint(p.Scores.Row(i)[0])
	}
	return p.model.Labels[p.Class(i)]
}

// Class is that label as an index into the model's Labels, or −1 for regression.
func (p *Prediction) Class(i int) int {
	row := floats.MaxIdx(p.Scores.Row(i))
	return p.model.classOf(row, p.Scores.Row(i)[row])
}

// Probabilities returns sample i's probability of each of the model's labels. With
// more than two, each one's probability against the rest is scaled so that they sum
// to 1. It returns nil unless the loss is logistic.
func (p *Prediction) Probabilities(i int) []float64 {
	if p.likelihood == nil {
		return nil
	}
	values := p.logProbabilities(i)
	for k, v := range values {
		values[k] = math.Exp(v)
	}
	return values
}

func (p *Prediction) logProbabilities(i int) []float64 {
	scores, f := p.Scores.Row(i), p.likelihood
	if len(p.model.Labels) == 2 {
		return []float64{-f.Value(scores[0], -1), -f.Value(scores[0], 1)}
	}
	logs := make([]float64, len(scores))
	for k, z := range scores {
		logs[k] = -f.Value(z, 1)
	}
	floats.AddConst(-floats.LogSumExp(logs), logs)
	return logs
}

// Metrics compares predictions with labels. One that does not apply is NaN.
type Metrics struct {
	Accuracy float64
	// LogLoss is the mean of −ln(the probability given to the true label).
	LogLoss float64
	// AUC is the area under the ROC curve; with more than two labels, the mean
	// over those that occur.
	AUC  float64
	RMSE float64
	// Unknown counts samples with a label that the model lacks. They count as
	// wrong in Accuracy, and are left out of LogLoss and AUC.
	Unknown int
}

// Metrics compares the predictions with the labels of their set, leaving out the rows that
// its file had no label for.
func (p *Prediction) Metrics() (Metrics, error) {
	p = p.labelled()
	m, set := Metrics{Accuracy: math.NaN(), LogLoss: math.NaN(), AUC: math.NaN(), RMSE: math.NaN()}, p.set
	if err := labels.Check(set, len(p.model.Labels) == 0); err != nil {
		return m, err
	}
	count := float64(len(set.Labels))
	if len(p.model.Labels) == 0 {
		m.RMSE = floats.Distance(p.Scores.Data, set.Labels, 2) / math.Sqrt(count)
		return m, nil
	}
	truth := labels.Places(set, p.model.Labels)
	var right, logLoss float64
	for i, class := range truth {
		right += boolean(p.Class(i) == int(class))
		if class < 0 {
			m.Unknown++
		} else if p.likelihood != nil {
			logLoss -= p.logProbabilities(i)[int(class)]
		}
	}
	if m.Accuracy, m.AUC = right/count, p.auc(truth); p.likelihood != nil {
		m.LogLoss = logLoss / (count - float64(m.Unknown))
	}
	return m, nil
}

// labelled keeps the labels and the scores of the samples that have a label.
func (p *Prediction) labelled() *Prediction {
	if len(p.set.Unlabelled) == 0 || len(p.set.Labels) != p.Scores.Rows {
		return p
	}
	set, scores := *p.set, layout.Slab{Cols: p.Scores.Cols, Stride: p.Scores.Cols}
	set.Labels = nil
	for i, label := range p.set.Labels {
		if !math.IsNaN(label) {
			set.Labels, scores.Data = append(set.Labels, label), append(scores.Data, p.Scores.Row(i)...)
		}
	}
	scores.Rows = len(set.Labels)
	set.Samples = kernel.Samples{Dense: scores} // only their number is read
	return &Prediction{scores, p.model, p.likelihood, &set}
}

func (p *Prediction) auc(truth []float64) float64 {
	var sum, curves float64
	for row := range p.Scores.Cols {
		var scores []float64
		var positive []bool
		for i, class := range truth {
			if class >= 0 {
				scores, positive = append(scores, p.Scores.Row(i)[row]), append(positive, int(class) == p.model.positive(row))
			}
		}
		if slices.Contains(positive, true) && slices.Contains(positive, false) && !floats.HasNaN(scores) {
			stat.SortWeightedLabeled(scores, positive, nil)
			tpr, fpr, _ := stat.ROC(nil, scores, positive, nil)
			sum, curves = sum+integrate.Trapezoidal(fpr, tpr), curves+1
		}
	}
	return sum / curves
}

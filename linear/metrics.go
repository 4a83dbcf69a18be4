package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/num"
)

// Metrics compares predictions with labels. One that does not apply is NaN.
type Metrics struct {
	Accuracy float64
	// LogLoss is the mean of −ln(the probability given to the true label).
	LogLoss float64
	// AUC is the area under the ROC curve; with more than two labels, the mean
	// over those that occur.
	AUC  float64
	RMSE float64
	// Deviance is the mean Poisson deviance, which is twice the mean of that loss.
	Deviance float64
	// Unknown counts samples with a label that the model lacks. They count as
	// wrong in Accuracy, and are left out of LogLoss and AUC.
	Unknown int
}

// Metrics compares the predictions with the labels of their set, leaving out the rows that
// its file had no label for.
func (p *Prediction) Metrics() (Metrics, error) {
	p = p.labelled()
	m, set := Metrics{Accuracy: math.NaN(), LogLoss: math.NaN(), AUC: math.NaN(), RMSE: math.NaN(), Deviance: math.NaN()}, p.set
	if err := cmp.Or(labels.Check(set, len(p.model.Labels) == 0), checkCounts(p.loss, set.Labels)); err != nil {
		return m, err
	}
	count := float64(len(set.Labels))
	if len(p.model.Labels) == 0 {
		m.RMSE = floats.Distance(p.Scores.Data, set.Labels, 2) / math.Sqrt(count)
		m.Deviance = 0
		for i, prediction := range p.Scores.Data {
			m.Deviance += p.loss.Deviance(prediction, set.Labels[i]) / count
		}
		return m, nil
	}
	truth := labels.Places(set, p.model.Labels)
	var right, logLoss float64
	for i, class := range truth {
		right += num.Bool(p.Class(i) == int(class))
		if class < 0 {
			m.Unknown++
		} else if p.loss.Traits().Probabilities {
			logLoss -= p.logProbabilities(i)[int(class)]
		}
	}
	if m.Accuracy, m.AUC = right/count, p.auc(truth); p.loss.Traits().Probabilities {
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
	return &Prediction{scores, p.model, p.loss, &set}
}

func (p *Prediction) auc(truth []float64) float64 {
	var sum, curves float64
	ranked := p.Scores
	if _, scores := p.loss.Shape(len(p.model.Labels)); scores > 1 { // a score means nothing without the sample's others
		ranked.Data = nil
		for i := range ranked.Rows {
			ranked.Data = append(ranked.Data, p.logProbabilities(i)...)
		}
	}
	for row := range p.Scores.Cols {
		var scores []float64
		var positive []bool
		for i, class := range truth {
			if class >= 0 {
				scores, positive = append(scores, ranked.Row(i)[row]), append(positive, int(class) == p.model.positive(row))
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

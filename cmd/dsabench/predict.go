package main

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

type predictCommand struct {
	Data          string    `arg:"" name:"file" help:"Samples, with or without labels; - is standard input."`
	Model         string    `required:"" placeholder:"FILE" help:"A model from train, or from LIBLINEAR."`
	Out           string    `placeholder:"FILE" help:"Write a line for each sample; - is standard output, which is the default if there are no labels to score."`
	Probabilities bool      `help:"Write CSV: the label, then the probability of each label. Logistic and multinomial models only."`
	Exposure      string    `placeholder:"COL" help:"For a Poisson model: the column of exposures, if not the one that it was trained with, or none for an exposure of 1."`
	Offset        string    `placeholder:"COL" help:"In its place: a column of their logarithms."`
	File          fileFlags `group:"Reading files" embed:""`
}

func (*predictCommand) Help() string {
	return `Prints accuracy, log loss and AUC, or RMSE and for counts the mean deviance, if the file has labels.

Example:

	dsabench predict a9a.t --model a9a.json --out predictions.txt`
}

func (c *predictCommand) Run(a *app) error {
	if c.Out == "-" && a.json {
		return usage("--json and --out - both want standard output")
	}
	model, err := linear.Load(c.Model)
	if err != nil {
		return err
	}
	traits := loss.TraitsOf(string(model.Loss))
	if c.Probabilities && !traits.Probabilities {
		return usage(fmt.Sprintf("only the logistic and multinomial losses give probabilities, and this model has the %s loss", model.Loss))
	}
	if c.File.Strict && len(model.Schema.Variables) > 0 {
		return usage("--strict takes only numbers, and the model was trained on more; leave it out")
	}
	c.File.offset, c.File.exposure, c.File.counts = c.Offset, c.Exposure, traits.Counts
	if !traits.Counts && cmp.Or(c.Offset, c.Exposure) != "" {
		flag := "--offset"
		if c.Offset == "" {
			flag = "--exposure"
		}
		return usage(fmt.Sprintf("%s is for a Poisson model, and this one has the %s loss", flag, model.Loss))
	}
	o := c.File.options()
	o.Like, o.Regression = &model.Schema, isRegression(string(model.Loss))
	set, err := dataset.Load(a.ctx, c.Data, o)
	if err != nil {
		return err
	}
	a.note(set.Notes...)
	p, err := model.Predict(set)
	if err != nil {
		return err
	}
	if c.File.counts {
		a.warnOfOverflows(p.Scores.Data)
	}
	switch {
	case c.Out == "-" || c.Out == "" && !a.json && (set.Labels == nil || c.Probabilities):
		out := bufio.NewWriter(a.stdout)
		if err = c.write(out, model, p); err == nil {
			err = out.Flush()
		}
		a.stdout = a.stderr
	case c.Out != "":
		err = atomicfile.Write(c.Out, func(w io.Writer) error { return c.write(w, model, p) })
	}
	if err != nil {
		return err
	}
	return score(a, set, model, p)
}

func (a *app) warnOfOverflows(means []float64) {
	if n := floats.Count(func(v float64) bool { return math.IsInf(v, 0) }, means); n > 0 {
		a.note(fmt.Sprintf("warning: the mean overflows in %s, whose features or offset are far beyond those of training", count(n, "row")))
	}
}

func (c *predictCommand) write(w io.Writer, model *linear.Model, p *linear.Prediction) error {
	if !c.Probabilities && !slices.Contains([]string{".csv", ".tsv"}, strings.ToLower(filepath.Ext(c.Out))) {
		for i := range p.Scores.Rows {
			if _, err := fmt.Fprintln(w, table.Text(p.Label(i))); err != nil {
				return err
			}
		}
		return nil
	}
	var t table.Table
	if c.Probabilities {
		t.Add("label")
		for _, label := range model.Labels {
			t[0] = append(t[0], table.Text(label))
		}
	}
	for i := range p.Scores.Rows {
		row := []string{table.Text(p.Label(i))}
		if c.Probabilities {
			row = append(row, table.Exact(p.Probabilities(i)...)...)
		}
		t.Add(row...)
	}
	return csv.NewWriter(w).WriteAll(t)
}

type predictReport struct {
	Samples  int      `json:"samples"`
	Accuracy *float64 `json:"accuracy,omitempty"`
	LogLoss  *float64 `json:"log_loss,omitempty"`
	AUC      *float64 `json:"auc,omitempty"`
	RMSE     *float64 `json:"rmse,omitempty"`
	Deviance *float64 `json:"deviance,omitempty"`
}

func score(a *app, set *dataset.Set, model *linear.Model, p *linear.Prediction) error {
	r := predictReport{Samples: p.Scores.Rows}
	if set.Labels != nil {
		m, err := p.Metrics()
		if err != nil {
			return err
		}
		if n := len(set.Unlabelled); n > 0 {
			a.note(fmt.Sprintf("the scores leave out %s with no label", count(n, "row")))
		}
		if err = a.checkUnknown(set, model, m.Unknown, r.Samples-len(set.Unlabelled)); err != nil {
			return err
		}
		r.Accuracy, r.LogLoss, r.AUC, r.RMSE = optional(m.Accuracy), optional(m.LogLoss), optional(m.AUC), optional(m.RMSE)
		r.Deviance = optional(m.Deviance)
	}
	return show(a, r)
}

// checkUnknown takes how many of the labelled rows have a class that the model lacks. A new class is a miss, but
// labels that are coded otherwise, as 0 and 1 for −1 and 1, would make the scores wrong.
func (a *app) checkUnknown(set *dataset.Set, model *linear.Model, unknown, labelled int) error {
	if unknown == 0 {
		return nil
	}
	text := fmt.Sprintf("%d of %d labels are not among the model's: the file has %s, and the model %s", unknown, labelled, firstFew(labels.Unknown(set, model.Labels)), firstFew(model.Labels))
	places := labels.Places(set, model.Labels)
	if lacksOne := len(model.Labels) == 2 && !(slices.Contains(places, 0) && slices.Contains(places, 1)); lacksOne || 2*unknown > labelled {
		return errors.New(text + "; to score the predictions, spell them as in training, and to do without scores set --label none")
	}
	a.note("warning: " + text + "; they count as wrong")
	return nil
}

func firstFew(labels []string) string {
	const most = 5
	if len(labels) > most {
		return fmt.Sprintf("%.40q and %d more", labels[:most], len(labels)-most)
	}
	return fmt.Sprintf("%.40q", labels)
}

func (r predictReport) String() string {
	var s summary
	s.add("samples", fmt.Sprint(r.Samples))
	for k, v := range []*float64{r.Accuracy, r.LogLoss, r.AUC, r.RMSE, r.Deviance} {
		if v != nil {
			s.add([]string{"accuracy", "log loss", "AUC", "RMSE", "mean deviance"}[k], fmt.Sprintf("%.6g", *v))
		}
	}
	return s.String()
}

package party

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/wire"
)

// Printable makes text that may have come from a peer short, and safe to print.
func Printable(text string) string {
	const most = 2000 // bytes
	if len(text) > most {
		text = text[:most] + "…"
	}
	return table.Printable(text)
}

// Failure is a verdict with no model.
func Failure(cause string) *wire.Verdict { return &wire.Verdict{Error: Printable(cause)} }

// Success takes what linear.Fit returned with a model, and the fingerprints of the sites' data.
func Success(model *linear.Model, report linear.Report, short error, fingerprints [][]byte) *wire.Verdict {
	var file bytes.Buffer
	report.Gap = min(report.Gap, 1) // with no penalty it is infinite, which Open puts back
	text, err := json.Marshal(report)
	if err = errors.Join(err, model.Write(&file)); err != nil {
		return Failure(err.Error())
	}
	v := &wire.Verdict{Model: file.Bytes(), Report: text, Fingerprints: fingerprints}
	if short != nil {
		v.Error = Printable(short.Error())
	}
	return v
}

// Open reads a verdict that has a model.
func Open(v *wire.Verdict) (model *linear.Model, report linear.Report, err error) {
	if model, err = linear.Read(bytes.NewReader(v.Model)); err != nil {
		return nil, report, err
	}
	if err = json.Unmarshal(v.Report, &report); err != nil {
		return nil, report, err
	}
	if !slices.Contains([]kernel.Status{linear.Converged, linear.OutOfBudget, linear.Separable}, report.Status) || (report.Status == linear.Converged) != (v.Error == "") {
		return nil, report, fmt.Errorf("its status is %q", report.Status)
	}
	if report.Preconditioner = Printable(report.Preconditioner); model.Lambda == 0 && model.L1 == 0 {
		report.Gap = math.Inf(1)
	}
	report.Class, report.Plan.Backend, report.Plan.Reason = "", Printable(report.Plan.Backend), Printable(report.Plan.Reason)
	return model, report, nil
}

func (p *Party) check(v *wire.Verdict) error {
	if v.Model == nil && v.Error == "" {
		return errors.New("it has neither a model nor a cause")
	} else if v.Model == nil {
		return nil
	}
	model, _, err := Open(v)
	switch o := p.Plan.Problem(); {
	case err != nil:
		return err
	case model.Loss != o.Loss || model.Lambda != o.Lambda || model.L1 != o.L1 || len(v.Fingerprints) != len(p.Plan.Sites):
		return errors.New("it is not for this plan")
	}
	return nil
}

package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
)

// Flags that several commands share.

type problemFlags struct {
	Loss           string             `default:"logistic" help:"${families}."`
	Lambda         float64            `default:"1" help:"The L2 penalty, lambda/2·‖x‖². LIBLINEAR's C is 1/lambda, or 1/(2·lambda) for the squared loss."`
	L1             float64            `name:"l1" placeholder:"L" help:"The L1 penalty, L·‖x‖₁. Add --lambda 0 for that alone."`
	NoIntercept    bool               `help:"Fit no intercept."`
	Standardize    bool               `help:"Penalise each weight in units of its feature's standard deviation. The model stays in the file's units."`
	StandardErrors string             `placeholder:"model|robust" help:"Fit with no penalty, and give each weight a standard error, a test and an interval."`
	ReferenceLevel levelList          `placeholder:"COL=LEVEL" help:"With --standard-errors: the level that a column's others are compared with. The column may be the label's."`
	Positive       string             `placeholder:"LABEL" help:"Of two classes, the event. The default is the last that the file declares, or else the greater."`
	AsClasses      bool               `help:"Take numeric labels for classes, even if they look like counts, proportions or measurements."`
	Exposure       string             `placeholder:"COL" help:"For the poisson loss: the column of each row's time at risk, or other exposure."`
	Offset         string             `placeholder:"COL" help:"In its place: a column that holds the logarithm of the exposure."`
	Groups         string             `placeholder:"COL" help:"The column that says which rows belong together. A group stays in one fold of --cv, and robust standard errors are clustered by them."`
	Weight         string             `placeholder:"COL" help:"The column of sample weights."`
	SampleWeights  string             `placeholder:"FILE" help:"A weight for each sample, one a line."`
	ClassWeight    map[string]float64 `mapsep:"," placeholder:"LABEL=W,..." help:"Weights for classes."`
	Balanced       bool               `help:"Make all classes weigh alike."`
}

// settle checks the flags against each other, and takes away the default penalty if standard errors are wanted.
func (p *problemFlags) settle(a *app) error {
	family, err := loss.ParseFamily(p.Loss)
	if err != nil {
		return usageError{err}
	}
	if p.StandardErrors != "" && !a.given("lambda") {
		p.Lambda = 0
	}
	if err = loss.CheckStandardErrors(p.StandardErrors, family, p.Lambda != 0 || p.L1 != 0); err != nil {
		return usageError{err}
	}
	if err = loss.CheckModelErrors(p.StandardErrors, p.Groups != "", p.Balanced || len(p.ClassWeight) > 0); err != nil {
		return usageError{err}
	}
	switch {
	case p.ReferenceLevel != nil && p.StandardErrors == "":
		return usage("--reference-level needs --standard-errors; any other fit gives each level a weight")
	case family.Traits().Counts:
	case p.Offset != "":
		return usage("--offset is the logarithm of a count's exposure, and needs --loss poisson")
	case p.Exposure != "":
		return usage("--exposure is that of a count, and needs --loss poisson")
	}
	return nil
}

// reading adds what the problem asks of a file.
func (p *problemFlags) reading(f fileFlags) fileFlags {
	f.offset, f.exposure, f.weight, f.groups = p.Offset, p.Exposure, p.Weight, p.Groups
	f.counts, f.regression = loss.TraitsOf(p.Loss).Counts, isRegression(p.Loss)
	f.complete, f.intercept = p.StandardErrors != "", !p.NoIntercept
	return f
}

type fileFlags struct {
	Format      string   `placeholder:"F" help:"libsvm, csv, arff, parquet, xlsx, npy or npz. Like the rest of these, inferred if left out."`
	Label       string   `placeholder:"COL" help:"The label's column, by name or number, or none. The default is the last."`
	Labels      string   `placeholder:"FILE" help:"Take the labels from this file, one for each row."`
	Ignore      []string `placeholder:"COL" help:"Columns to leave out, by name or number."`
	Categorical []string `placeholder:"COL" help:"Columns whose values are levels, though they are numbers, dates or nearly all different."`
	Numeric     []string `placeholder:"COL" help:"Columns of numbers, though they look like codes, dates, ids or levels."`
	KeepCase    []string `placeholder:"COL" help:"Columns whose levels stay apart if they differ in letter case alone, as genotypes do."`
	Missing     wordList `placeholder:"WORD" help:"What marks a missing cell, in place of NA, NaN, null and the like; '' for nothing. An empty cell is always missing."`
	DateOrder   string   `placeholder:"dmy|mdy|ymd" help:"The order of day, month and year, which dates must then fit."`
	FirstYear   int      `placeholder:"YEAR" help:"The start of the century of two-digit years; 1969 if left out."`
	KeepTotals  bool     `help:"Fit rows that hold the sums of other rows."`
	Strict      bool     `help:"Refuse words, TRUE/FALSE, dates, amounts and missing cells."`
	Sheet       string   `placeholder:"NAME" help:"The sheet of a workbook."`
	IndexBase   string   `placeholder:"0|1" help:"The index of the first feature in a LIBSVM file."`
	Header      string   `placeholder:"yes|no" help:"Whether the first row holds names."`
	Delimiter   string   `placeholder:"D" help:"comma, semicolon, tab, pipe, space or one character."`
	Decimal     string   `placeholder:"point|comma" help:"The decimal mark."`
	Encoding    string   `placeholder:"NAME" help:"The text encoding, such as utf-16le or windows-1252."`

	// Only some commands set these.
	offset, exposure, weight, groups        string
	counts, regression, complete, intercept bool
}

func (f fileFlags) options() dataset.Options {
	return dataset.Options{
		Format: f.Format, Label: f.Label, Ignore: f.Ignore, IndexBase: f.IndexBase,
		Header: f.Header, Delimiter: f.Delimiter, Decimal: f.Decimal, Encoding: f.Encoding,
		Labels: f.Labels, Mixed: !f.Strict, Categorical: f.Categorical, DateOrder: f.DateOrder, Counts: f.counts,
		Offset: f.offset, Exposure: f.exposure, Weight: f.weight, Groups: f.groups, KeepCase: f.KeepCase, Complete: f.complete, Intercept: f.intercept,
		Regression: f.regression, Numeric: f.Numeric, Missing: f.Missing, FirstYear: f.FirstYear, KeepTotals: f.KeepTotals, Sheet: f.Sheet,
	}
}

// wordList is a list whose items may start with a hyphen, as -999 does, or be empty.
type wordList []string

func (w *wordList) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	if token.IsEOL() || token.Type != kong.FlagValueToken && strings.HasPrefix(token.String(), "--") && strings.Trim(token.String(), "-") != "" {
		return errors.New("give the words, with commas between them, or '' for none")
	}
	*w = append(append(wordList{}, *w...), kong.SplitEscaped(fmt.Sprint(token.Value), ',')...)
	return nil
}

// levelList gives columns a level each. A comma parts two of them, unless no column follows it.
type levelList map[string]string

func (l *levelList) Decode(ctx *kong.DecodeContext) error {
	var text, column string
	if err := ctx.Scan.PopValueInto("COL=LEVEL", &text); err != nil {
		return err
	}
	if *l == nil {
		*l = levelList{}
	}
	for _, part := range kong.SplitEscaped(text, ',') {
		switch name, level, found := strings.Cut(part, "="); {
		case found && name != "" && (*l)[name] == "":
			column, (*l)[name] = name, level
		case found || column == "":
			return fmt.Errorf("give COL=LEVEL, once for a column, and not %q", part)
		default:
			(*l)[column] += "," + part
		}
	}
	return nil
}

// isRegression reports whether a loss is known, and takes quantities for labels.
func isRegression(name string) bool {
	f, err := loss.ParseFamily(name)
	return err == nil && !f.Traits().Classifies
}

type machineFlags struct {
	Backend string `default:"auto" help:"auto, ${backends}."`
	Threads int    `placeholder:"K" help:"Worker threads; chosen if left out. The result is the same on any number."`
	Seed    uint64 `default:"1" help:"Seeds the samples, the graph and the draws."`
}

type checkpointFlags struct {
	Checkpoint      string        `placeholder:"FILE" help:"Keep the state here: at intervals, on SIGINT or SIGTERM, and at the end."`
	CheckpointEvery time.Duration `default:"1m" help:"The time between checkpoints."`
	Resume          bool          `help:"Go on from the checkpoint, or start afresh if there is none yet."`
}

// file is nil if no checkpoint is wanted.
func (f checkpointFlags) file(a *app) (*checkpoint.File, error) {
	switch {
	case f.Resume && f.Checkpoint == "":
		return nil, usage("--resume needs --checkpoint FILE")
	case f.CheckpointEvery < 0:
		return nil, usage("--checkpoint-every cannot be negative")
	case f.Checkpoint == "":
		return nil, nil
	}
	for _, path := range []string{f.Checkpoint, f.Checkpoint + ".rank0"} {
		if _, err := os.Stat(path); err == nil && !f.Resume {
			a.note(fmt.Sprintf("without --resume this run begins afresh; %s is kept, with .old and a number after its name", path))
		}
	}
	return &checkpoint.File{Path: f.Checkpoint, Every: f.CheckpointEvery, Resume: f.Resume, Transport: a.transport()}, nil
}

func (f checkpointFlags) noteResume(a *app, resumed bool) {
	if resumed {
		a.note("resumed from " + f.Checkpoint)
	} else if f.Resume {
		a.note("there was no checkpoint at " + f.Checkpoint + ", so this run began afresh")
	}
}

func methodNames() (names []string) {
	for _, m := range kernel.Methods() {
		names = append(names, string(m))
	}
	return names
}

// listed writes two or more choices for a flag's help.
func listed(names []string, conjunction string) string {
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " " + conjunction + " " + names[last]
}

// given tells a flag that was typed from one left at its default.
func (a *app) given(flag string) bool {
	return slices.ContainsFunc(a.parsed.Path, func(p *kong.Path) bool { return p.Flag != nil && p.Flag.Name == flag })
}

// positive checks a flag that may be left out.
func positive[T int | float64](flag string, v *T) error {
	if v == nil || *v > 0 && *v*0 == 0 {
		return nil
	}
	return usage(fmt.Sprintf("%s must be positive and finite, not %v", flag, *v))
}

func valueOr[T int | float64](v *T, otherwise T) T {
	if v == nil {
		return otherwise
	}
	return *v
}

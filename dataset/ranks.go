package dataset

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/exchange"
)

// With Options.Transport, each rank reads its own file. Every meeting starts with agree,
// and so does the end of a reading, so a rank that fails anywhere releases the others.

// agreed is an error that all ranks have.
type agreed struct{ error }

func (a agreed) Unwrap() error { return a.error }

func isAgreed(err error) bool {
	_, known := err.(agreed) //nolint:errorlint // it is never wrapped
	return known
}

func (j *job) agree(err error) error {
	if isAgreed(err) || j.Transport == nil {
		return err
	}
	if err != nil {
		err = inFile(j.name, err)
	}
	if err = exchange.Agree(j.Transport, err); err != nil {
		return agreed{err}
	}
	return nil
}

// share returns every rank's value, by rank.
func share[T shape | []int | [2]int64 | findings | map[int][]string | map[string]int | map[int]map[string]int | map[int]trend | sums](j *job, own T) ([]T, error) {
	if j.Transport == nil {
		return []T{own}, nil
	}
	if err := j.agree(nil); err != nil {
		return nil, err
	}
	all, err := exchange.Gather(j.Transport, own)
	if err != nil {
		return nil, agreed{err}
	}
	return all, nil
}

// shape is what the files of all ranks must have in common.
type shape struct {
	Format  string
	Width   int // 0 for LIBSVM, where a file may lack the last features
	Columns []string
	Label   string
}

func (s shape) String() string {
	if s.Width == 0 {
		return s.Format
	}
	return strings.TrimSpace(fmt.Sprintf("%s of %s %s", s.Format, plural(s.Width, "feature"), strings.Join(append(s.Columns, s.Label), " ")))
}

// agreeOnColumns is the first meeting, in every format.
func (j *job) agreeOnColumns(width int) error {
	all, err := share(j, shape{j.set.Format, width, j.set.Columns, j.set.LabelColumn})
	for rank, s := range all {
		if first := all[0]; s.Format != first.Format || s.Width != first.Width || s.Label != first.Label || !slices.Equal(s.Columns, first.Columns) {
			return agreed{fmt.Errorf("rank %d has other columns than rank 0: %s, against %s", rank, s, first)}
		}
	}
	return err
}

// union lists the inputs that any rank picks.
func (t *table) union(pick func(k int) bool) ([]int, error) {
	var own []int
	for k := range t.inputs {
		if pick(k) {
			own = append(own, k)
		}
	}
	all, err := share(t.job, own)
	return slices.Concat(all...), err
}

// findings is what a rank's survey found, without the columns that have only numbers.
type findings struct {
	Rows      int
	ByInput   map[int]*finding
	Labels    *labelFinding
	SureMarks [len(cells.Marks)]bool
}

func (t *table) shareFindings() error {
	own := findings{ByInput: map[int]*finding{}, Labels: t.findLabels(), SureMarks: t.findSureMarks()}
	for i := range t.pieces {
		if own.Rows += len(t.pieces[i].sizes); !t.keepsUnlabelled() {
			own.Rows -= len(t.pieces[i].unlabelled)
		}
	}
	none := new(finding)
	for k := range t.inputs {
		in := &t.inputs[k]
		if in.all = none; in.own.padded.count > 0 || slices.ContainsFunc(in.own.seen[:], func(s sighting) bool { return s.count > 0 }) {
			own.ByInput[k] = in.own.finding()
		}
	}
	all, err := share(t.job, own)
	t.rows, t.allLabels, t.sureMarks = 0, new(labelFinding), [len(cells.Marks)]bool{}
	t.target.all = &t.allLabels.Column
	for _, theirs := range all {
		t.rows += theirs.Rows
		t.allLabels.merge(theirs.Labels)
		for m, sure := range theirs.SureMarks {
			t.sureMarks[m] = t.sureMarks[m] || sure
		}
		for k, f := range theirs.ByInput {
			if t.inputs[k].all == none {
				t.inputs[k].all = new(finding)
			}
			t.inputs[k].all.merge(f)
		}
	}
	return err
}

func addCounts(to, from map[string]int) {
	for text, n := range from {
		to[text] += n
	}
}

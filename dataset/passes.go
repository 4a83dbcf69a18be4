package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/exact"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/textfile"
)

// Every format is read in two parallel passes over the same pieces. The survey
// counts rows and entries; the fill parses into arrays of the final size.

// piece is a run of whole rows.
type piece struct {
	span       textfile.Span
	lines      int     // how many it has
	above      int     // how many lines the file has before it
	sizes      []int32 // the entries in each of its rows
	row        int     // the number of its first row in the file
	unlabelled []int32 // which of its rows lack a label, or are left out as those are
	weightless int     // how many of those have a weight of 0
	roleless   int     // and how many lack a cell with a role

	badRole *ParseError // the first of its rows

	labels labelTally
	extent extent    // LIBSVM only
	marks  markTally // tables only
}

// worker holds buffers that pieces reuse, and what it has found in a table.
type worker struct {
	text  []byte
	row   cells.Row
	sizes []int32
	index []int32
	value []float64
	roles roleValues // of the row that those are the entries of

	reached  int // the first piece of its latest run in this pass
	reader   cells.Reader
	verbatim cells.Reader // for declared levels, none of which is missing
	visited  []int32
	tallies  []*tally     // by input; nil for one that has had only numbers
	sums     []*exact.Sum // by input
	moments  []moments    // by input, and then the label's
	last     sighting     // the latest row that counts
	labels   labelValues
	usage    usage
}

func (j *job) cut(spans []textfile.Span) {
	j.pieces = make([]piece, len(spans))
	for i, span := range spans {
		j.pieces[i].span = span
	}
}

// cutRows is for a format whose spans count rows, or groups of them.
func (j *job) cutRows(rows, step int) {
	var spans []textfile.Span
	for lo := 0; lo < rows; lo += step {
		spans = append(spans, textfile.Span{Lo: int64(lo), Hi: int64(min(lo+step, rows))})
	}
	j.cut(spans)
}

// each runs f on all pieces and returns the error of the earliest that fails.
// Lines count from 1 in every piece.
func (j *job) each(ctx context.Context, f func(*worker, *piece) error) error {
	var (
		mu     sync.Mutex
		failed = len(j.pieces)
		first  error
	)
	// Neighbouring pieces fill the same huge pages, and two workers that fault on
	// one page both pay to clear it.
	const leastRuns, longestRun = 16, 64 // enough runs to share out evenly
	grain := min(max(len(j.pieces)/leastRuns, 1), longestRun)
	par.For(len(j.pieces), grain, func(lo, hi int) {
		w := j.hire(lo)
		defer j.release(w)
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			err := f(w, &j.pieces[i])
			mu.Lock()
			if err != nil && i < failed {
				failed, first = i, err
			}
			stop := failed <= i
			mu.Unlock()
			if stop {
				return
			}
		}
	})
	for _, w := range j.idle {
		w.reached = 0
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if parse, ok := errors.AsType[*ParseError](first); ok && parse.Line > 0 {
		parse.Line += j.above
		for i := range failed {
			parse.Line += j.pieces[i].lines
		}
	}
	return first
}

// hire finds a worker for the pieces from first on. A worker meets its pieces in order, so what
// it sees first comes first in the file.
func (j *job) hire(first int) *worker {
	j.mu.Lock()
	defer j.mu.Unlock()
	w := new(worker)
	if k := slices.IndexFunc(j.idle, func(w *worker) bool { return w.reached <= first }); k >= 0 {
		w = j.idle[k]
		j.idle = slices.Delete(j.idle, k, k+1)
	}
	w.reached = first
	return w
}

func (j *job) release(w *worker) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.idle = append(j.idle, w)
}

// surveyPieces is each for a pass that counts. It forgets any earlier one.
func (j *job) surveyPieces(ctx context.Context, f func(*worker, *piece) error) error {
	j.labels.words = nil
	return j.each(ctx, func(w *worker, p *piece) error {
		*p = piece{span: p.span, row: p.row, sizes: w.sizes[:0]}
		if err := f(w, p); err != nil {
			return err
		}
		w.sizes, p.sizes = p.sizes, slices.Clone(p.sizes)
		return j.labels.collect(&p.labels)
	})
}

// loadText reads a piece of text into w.text.
func (j *job) loadText(w *worker, p *piece) (err error) {
	w.text, err = j.file.Text(w.text, p.span)
	p.lines = bytes.Count(w.text, []byte{'\n'})
	return err
}

// count numbers the rows and lines after a survey.
func (j *job) count() error {
	rows, above := 0, j.above
	for i := range j.pieces {
		p := &j.pieces[i]
		p.row, p.above = rows, above
		rows, above = rows+len(p.sizes), above+p.lines
	}
	switch j.set.Total = rows; {
	case rows == 0:
		return errNoRows()
	case j.outside != nil && j.outside.Total != rows:
		return fault(0, fmt.Sprintf("the file has %s, but %s has %s", plural(rows, "row"), j.Labels, plural(j.outside.Total, "label")))
	}
	return nil
}

func errNoRows() error { return fault(0, "the file has no rows of data") }

// prepare selects rows and allocates the set. Dense takes 8 bytes a cell and CSR
// 12 an entry, so from half full dense is at most a third larger, and faster.
func (j *job) prepare(cols int, labelled bool) error {
	left := j.settleUnlabelled(labelled)
	if labelled = labelled || j.outside != nil; j.chosen == nil {
		chosen, err := newSelection(j.set.Total, left, j.Select)
		if err != nil {
			return err
		}
		j.chosen = &chosen
	}
	j.set.Total -= len(left)
	rows, entries := j.set.Total, int64(0)
	if !j.chosen.all() {
		rows = len(j.chosen.rows)
	}
	for i := range j.pieces {
		for _, n := range j.pieces[i].sizes {
			entries += int64(n)
		}
	}
	roles := j.set.Roles
	beside := perSample{labelled, offsetIn(roles) != nil, strings.IndexByte(roles, weightRole.letter) >= 0, strings.IndexByte(roles, groupRole.letter) >= 0}
	if 2*float64(entries) >= float64(j.set.Total)*float64(cols) {
		return j.set.allocate(rows, cols, beside, nil)
	}
	sizes := make([]int32, rows)
	for i := range j.pieces {
		p := &j.pieces[i]
		for k, n := range p.sizes {
			for at := j.chosen.place(p.row + k); at >= 0; at = j.chosen.again(at) {
				sizes[at] = n
			}
		}
	}
	return j.set.allocate(rows, cols, beside, func(i int) int { return int(sizes[i]) })
}

// put stores the worker's entries as row k of a piece, if that is selected.
func (j *job) put(w *worker, p *piece, k int, label float64) error {
	if k >= len(p.sizes) || int(p.sizes[k]) != len(w.index) {
		return errChanged
	}
	if j.outside != nil {
		if _, left := slices.BinarySearch(p.unlabelled, int32(k)); !left {
			label = j.outside.Labels[p.row+k]
		}
	}
	for at := j.chosen.place(p.row + k); at >= 0; at = j.chosen.again(at) {
		j.set.setRow(at, w.index, w.value)
		if j.set.Labels != nil {
			j.set.Labels[at] = label
		}
		if j.set.Offsets != nil {
			j.set.Offsets[at] = w.roles.offset
		}
		if j.set.Weights != nil {
			j.set.Weights[at] = w.roles.weight
		}
		if j.set.Groups != nil {
			j.set.Groups[at] = w.roles.group
		}
	}
	return nil
}

// done checks that the fill found as many rows as the survey.
func (p *piece) done(rows int) error {
	if rows != len(p.sizes) {
		return errChanged
	}
	return nil
}

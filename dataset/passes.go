package dataset

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/textfile"
)

// Every format is read in two parallel passes over the same pieces. The survey
// counts rows and entries; the fill parses into arrays of the final size.

// piece is a run of whole rows.
type piece struct {
	span  textfile.Span
	lines int     // how many it has
	sizes []int32 // the entries in each of its rows
	row   int     // the number of its first row in the file

	labels labelTally
	extent extent    // LIBSVM only
	marks  markTally // CSV only
}

// worker holds buffers that pieces reuse.
type worker struct {
	text  []byte
	cells [][]byte
	index []int32
	value []float64
}

func (j *job) cut(spans []textfile.Span) {
	j.pieces = make([]piece, len(spans))
	for i, span := range spans {
		j.pieces[i].span = span
	}
}

// each runs f on all pieces and returns the error of the earliest that fails.
// Lines count from 1 in every piece; above is how many precede the first.
func (j *job) each(ctx context.Context, above int, f func(*worker, *piece) error) error {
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
		w, ok := j.workers.Get().(*worker)
		if !ok {
			w = new(worker)
		}
		defer j.workers.Put(w)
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
	if err := ctx.Err(); err != nil {
		return err
	}
	if parse, ok := errors.AsType[*ParseError](first); ok && parse.Line > 0 {
		parse.Line += above
		for i := range failed {
			parse.Line += j.pieces[i].lines
		}
	}
	return first
}

// surveyText is each for a first pass over text, which w.text holds.
func (j *job) surveyText(ctx context.Context, above int, f func(*worker, *piece) error) error {
	j.labels.words = nil
	return j.eachText(ctx, above, func(w *worker, p *piece) error {
		lines := bytes.Count(w.text, []byte{'\n'})
		*p = piece{span: p.span, lines: lines, sizes: make([]int32, 0, lines)}
		if err := f(w, p); err != nil {
			return err
		}
		if len(p.sizes) < lines/2 { // blank lines must not cost memory
			p.sizes = append([]int32(nil), p.sizes...)
		}
		return j.labels.collect(&p.labels)
	})
}

func (j *job) eachText(ctx context.Context, above int, f func(*worker, *piece) error) error {
	return j.each(ctx, above, func(w *worker, p *piece) (err error) {
		if w.text, err = j.file.Text(w.text, p.span); err != nil {
			return err
		}
		return f(w, p)
	})
}

// count numbers the rows after a survey.
func (j *job) count() error {
	j.set.Total = 0
	for i := range j.pieces {
		j.pieces[i].row = j.set.Total
		j.set.Total += len(j.pieces[i].sizes)
	}
	if j.set.Total == 0 {
		return errNoRows()
	}
	return nil
}

func errNoRows() error { return fault(0, "the file has no rows of data") }

// prepare selects rows and allocates the set. Dense takes 8 bytes a cell and CSR
// 12 an entry, so from half full dense is at most a third larger, and faster.
func (j *job) prepare(cols int, labelled bool) error {
	if j.chosen == nil {
		chosen, err := newSelection(j.set.Total, j.Select)
		if err != nil {
			return err
		}
		j.chosen = &chosen
	}
	rows, entries := j.set.Total, int64(0)
	if !j.chosen.all() {
		rows = len(j.chosen.rows)
	}
	for i := range j.pieces {
		for _, n := range j.pieces[i].sizes {
			entries += int64(n)
		}
	}
	if 2*float64(entries) >= float64(j.set.Total)*float64(cols) {
		return j.set.allocate(rows, cols, labelled, nil)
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
	return j.set.allocate(rows, cols, labelled, func(i int) int { return int(sizes[i]) })
}

// put stores the worker's entries as row k of a piece, if that is selected.
func (j *job) put(w *worker, p *piece, k int, label float64) error {
	if k >= len(p.sizes) || int(p.sizes[k]) != len(w.index) {
		return errChanged
	}
	for at := j.chosen.place(p.row + k); at >= 0; at = j.chosen.again(at) {
		j.set.setRow(at, w.index, w.value)
		if j.set.Labels != nil {
			j.set.Labels[at] = label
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

// sighting is how often something occurs, and where first.
type sighting struct {
	count, line int
	text        string
}

func (s *sighting) see(line int, text []byte) {
	if s.count == 0 {
		s.line, s.text = line, quote(text)
	}
	s.count++
}

// add takes in a later sighting, whose line counts from below so many others.
func (s *sighting) add(later sighting, above int) {
	if s.count == 0 {
		s.line, s.text = later.line+above, later.text
	}
	s.count += later.count
}

package dataset

import (
	"context"
	"errors"
	"math"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// survey tallies the columns and counts the entries of each row. Those depend on whether
// a column is read as text, so it looks again if it finds that one should have been. The
// first rows nearly always settle that.
func (t *table) survey(ctx context.Context) error {
	if t.outside != nil && t.outside.Unlabelled != nil { // a piece must know its first row, to leave those out
		if err := t.countRows(ctx); err != nil {
			return err
		}
	}
	if all := t.pieces; (len(all) > 1 || len(all) > 0 && t.binary) && t.infers() {
		t.pieces = all[:1]
		err := t.tallyPieces(ctx, rowGrain)
		if t.pieces = all; err != nil {
			return err
		}
		for k := range t.inputs {
			in := &t.inputs[k]
			in.asText = in.asText || !in.declared && in.own.finding().mayBeText(len(all[0].sizes)-len(all[0].unlabelled))
		}
	}
	asText, err := t.union(func(k int) bool { return t.inputs[k].asText })
	if err != nil {
		return err
	}
	for _, k := range asText {
		t.inputs[k].asText = true
	}
	for again := true; again; again = t.reconsider() {
		if err := t.tallyPieces(ctx, math.MaxInt); err != nil {
			return err
		}
		if err := t.count(); err != nil {
			return err
		}
		if err := t.shareFindings(); err != nil {
			return err
		}
	}
	return nil
}

// infers reports whether columns may turn out to be other than numbers.
func (t *table) infers() bool { return t.Mixed && t.Like == nil }

// reconsider reports whether some column must be surveyed in another way.
func (t *table) reconsider() (again bool) {
	if f := t.allLabels; !t.target.dotted && f.Numbers > 0 && f.Column.Dotted > 0 && f.Column.Dotted == f.Words+f.Others {
		t.target.dotted, again = true, true
	}
	t.onlySuspects = t.hasOnlySuspects()
	for k := range t.inputs {
		in := &t.inputs[k]
		if !in.asText {
			if t.infers() && !in.declared && !in.notCodes && (in.all.mayBeText(t.rows) || in.all.Dotted > 0 && in.all.filled(t.rows) == 0) {
				in.asText, again = true, true
			}
			continue
		}
		switch verdict := t.judge(in); {
		case verdict == plain:
			in.asText, in.notCodes, in.suspicion, again = false, true, unsuspected, true
		case verdict == measured:
			in.Kind, in.asText, in.declared, in.amounts, again = kindNumber, false, true, true, true
		case verdict == periods:
			in.Kind, in.asText, in.declared, in.periods, again = kindDate, false, true, true, true
		case verdict == keep && in.all.Full && in.room < maxLevels:
			in.room, again = maxLevels, true
		}
	}
	return again
}

var errEnough = errors.New("enough rows")

// firstRows is how many show what a column may be.
const firstRows = 100

// sample shows look the first rows other than totals, while it wants more. The survey reports any error.
func (t *table) sample(rows int, look func(*cells.Reader, *cells.Row) (more bool)) {
	w := t.hire(0)
	defer t.release(w)
	t.prepareReaders(w)
	for i, p := range t.pieces { // a copy, since a scan counts its lines
		err := t.scan(w, &p, func(row *cells.Row) error {
			if t.isTotal[place{&t.pieces[i], row.Line}] {
				return nil
			}
			if rows--; !look(&w.reader, row) || rows == 0 {
				return errEnough
			}
			return nil
		})
		if err != nil {
			return
		}
	}
}

func (t *table) countRows(ctx context.Context) error {
	err := t.each(ctx, func(w *worker, p *piece) error {
		return t.scan(w, p, func(*cells.Row) error { p.sizes = append(p.sizes, 0); return nil })
	})
	if err != nil {
		return err
	}
	return t.count()
}

// tallyPieces looks at so many rows of each.
func (t *table) tallyPieces(ctx context.Context, rows int) error {
	t.setRoutes()
	t.surveyed.Store(0)
	for _, w := range t.idle {
		w.tallies, w.moments, w.last, w.labels, w.usage = nil, nil, sighting{}, labelValues{}, usage{}
	}
	err := t.surveyPieces(ctx, func(w *worker, p *piece) error { return t.tallyPiece(w, p, rows) })
	none := new(tally) // one for all plain columns, of which there may be millions
	for k := range t.inputs {
		in := &t.inputs[k]
		in.own = none
		for _, w := range t.idle {
			switch {
			case w.tallies == nil || w.tallies[k] == nil:
				continue
			case in.own == none:
				in.own = w.tallies[k]
			default:
				in.own.merge(w.tallies[k])
			}
			w.tallies[k] = nil
		}
	}
	var labels labelValues
	for _, w := range t.idle {
		labels.merge(&w.labels.tally)
		for _, v := range w.labels.few {
			labels.add(v, t.mostLabelValues())
		}
	}
	t.target.own, t.fewLabels = &labels.tally, labels.few
	return err
}

func (t *table) tallyPiece(w *worker, p *piece, rows int) error {
	if w.tallies == nil {
		w.tallies, w.moments = make([]*tally, len(t.inputs)), make([]moments, len(t.inputs)+1)
	}
	t.prepareReaders(w)
	err := t.scan(w, p, func(row *cells.Row) (err error) {
		if len(p.sizes) == rows {
			return errEnough
		}
		labelled, entries := false, 0
		if (t.totals == nil || !t.isTotal[place{p, row.Line}]) && !t.leavesOut(w, p, row) {
			labelled, err = t.tallyLabel(w, p, row)
		}
		if !labelled {
			p.unlabelled = append(p.unlabelled, int32(len(p.sizes)))
		}
		if labelled || t.keepsUnlabelled() {
			if entries = t.tallyRow(w, p, row); t.roles != nil && p.badRole == nil {
				p.badRole, _ = errors.AsType[*ParseError](t.tallyRoles(w, p, row))
			}
			if w.usage.stored++; row.Listed == nil { // the moments lack the last cells of a sparse row
				w.last = sighting{place: place{p, row.Line}, count: 1}
			}
		}
		if p.sizes = append(p.sizes, int32(entries)); err != nil {
			return err
		}
		return t.checkSurveyFits(&w.usage)
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

// tallyRow returns the number of entries that the row will have.
func (t *table) tallyRow(w *worker, p *piece, row *cells.Row) (entries int) {
	r, at, nonzeros := &w.reader, place{p, row.Line}, 0
	for _, k := range t.visited(w, row) {
		route := &t.routes[k]
		c := int(route.column)
		if route.asText {
			text := r.Spelling(row, c)
			if own := w.tallies[k]; own != nil && !own.full {
				if at, again := own.places.Get(text); again {
					use := &own.uses[at]
					use.rows++
					if own.seen[use.class].count++; use.class == cells.Missing {
						entries++
					} else {
						nonzeros++ // hardly a cell of ids comes again, so it is as good as sure to be stored
					}
					continue
				}
			}
			entries += t.tallyText(w, k, at, text)
			continue
		}
		text := row.Text[c]
		v, ok := row.Stored(c)
		if !ok {
			v, ok = r.Float(text)
		}
		if !ok || route.wary {
			var class cells.Class
			if class, v = t.readOdd(r, row, k); class != cells.Number {
				entries += t.tallyOdd(w, k, at, r.Spelling(row, c), class, v)
				continue
			}
			if route.notNumbers {
				w.tally(k).seen[cells.Number].see(p, row.Line, r.Spelling(row, c))
			}
		}
		if w.moments[k].add(v); v != 0 {
			nonzeros++
		}
		if t.mark == 0 && len(text) > 1 && (!r.Plain || !p.marks.point.certain) { // or it shows nothing new
			p.marks.see(p, row.Line, text)
		}
		if cells.HasLeadingZero(text) && cells.IsDigits(text) {
			w.tally(k).padded.see(p, row.Line, text)
		}
	}
	w.usage.nonzeros += nonzeros
	return entries + nonzeros
}

// tallyOdd is for a cell that is not a plain number, and returns the entries that it makes.
func (t *table) tallyOdd(w *worker, k int32, at place, text []byte, class cells.Class, v float64) int {
	own := w.tally(k)
	if own.seen[class].see(at.piece, at.line, text); class == cells.Missing && t.markers.IsDotted(text) {
		own.dotted++
	}
	switch w.moments[k].last = math.NaN(); {
	case class == cells.Missing && (t.routes[k].marked || t.Like == nil):
		return 2
	case class == cells.Date:
		own.dates.see(&w.reader.Date, at, text)
	case class == cells.Measured:
		own.amounts.see(at, text, &w.reader.Quantity)
		w.moments[k].add(v)
	}
	if v == 0 && (class == cells.Boolean || class == cells.Measured) {
		return 0
	}
	return 1
}

// tallyText returns the number of entries that the cell makes.
func (t *table) tallyText(w *worker, k int32, at place, text []byte) int {
	in := &t.inputs[k]
	switch r := w.readerOf(in); {
	case in.Reference != "" && in.isReference(r, text):
		return 0
	case t.Like == nil:
		w.tally(k).seeText(r, at, text, in.room)
	default:
		if _, known := in.level(r, text); !known {
			w.tally(k).seen[cells.Word].see(at.piece, at.line, text)
			return 0
		}
	}
	return 1
}

func (w *worker) tally(k int32) *tally {
	if w.tallies[k] == nil {
		w.tallies[k] = new(tally)
	}
	return w.tallies[k]
}

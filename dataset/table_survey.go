package dataset

import (
	"cmp"
	"context"
	"math"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// survey tallies the columns and counts the entries of each row. Those depend on whether
// a column is read as text, so it looks again if it finds that one should have been. The
// first piece nearly always settles that.
func (t *table) survey(ctx context.Context) error {
	if t.outside != nil && t.outside.Unlabelled != nil { // a piece must know its first row, to leave those out
		if err := t.countRows(ctx); err != nil {
			return err
		}
	}
	if all := t.pieces; len(all) > 1 && t.infers() {
		t.pieces = all[:1]
		err := t.tallyPieces(ctx)
		if t.pieces = all; err != nil {
			return err
		}
		for k := range t.inputs {
			in := &t.inputs[k]
			in.asText = in.asText || !in.declared && in.own.finding().isMixed(len(all[0].sizes)-len(all[0].unlabelled))
		}
	}
	if err := t.agreeOnText(); err != nil {
		return err
	}
	for again := true; again; again = t.reconsider() {
		if err := t.tallyPieces(ctx); err != nil {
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
	for k := range t.inputs {
		switch in := &t.inputs[k]; {
		case t.infers() && !in.asText && !in.declared && in.all.isMixed(t.rows):
			in.asText, again = true, true
		case in.all.Full && in.room < maxLevels && t.judge(in) == keep:
			in.room, again = maxLevels, true
		}
	}
	return again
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

func (t *table) tallyPieces(ctx context.Context) error {
	t.setRoutes()
	err := t.surveyPieces(ctx, t.tallyPiece)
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
	return err
}

func (t *table) tallyPiece(w *worker, p *piece) error {
	if w.tallies == nil {
		w.tallies = make([]*tally, len(t.inputs))
	}
	r := t.readerFor(w)
	return t.scan(w, p, func(row *cells.Row) error {
		labelled, err := t.tallyLabel(r, p, row)
		if !labelled {
			p.unlabelled = append(p.unlabelled, int32(len(p.sizes)))
		}
		entries := 0
		if labelled || t.keepsUnlabelled() {
			entries, err = t.tallyRow(w, p, row), cmp.Or(err, t.tallyOffset(r, p, row))
		}
		p.sizes = append(p.sizes, int32(entries))
		return err
	})
}

func (t *table) tallyLabel(r *cells.Reader, p *piece, row *cells.Row) (labelled bool, err error) {
	if t.label < 0 {
		return t.outside == nil || t.outside.Unlabelled == nil || !math.IsNaN(t.outsideLabel(p.row+len(p.sizes))), nil
	}
	cell := row.Text[t.label]
	label, ok := r.Number(row, t.label)
	if ok {
		if err := t.checkCount(row.Line, label); err != nil {
			return true, err
		}
		if p.labels.number.count == 0 {
			cell = r.Spelling(row, t.label)
		}
		if row.Numbers == nil {
			p.marks.see(p, row.Line, cell)
		}
	} else if len(cell) > 0 && cell[len(cell)-1]-'0' < 10 && cell[0] <= '9' && cells.MarkFor(cell) != 0 {
		return true, fault(row.Line, t.describe(t.label)+" has "+needsMark(quote(cell), cells.MarkFor(cell)))
	}
	return p.labels.add(p, row.Line, cell, ok)
}

// tallyRow returns the number of entries that the row will have.
func (t *table) tallyRow(w *worker, p *piece, row *cells.Row) (entries int) {
	r := &w.reader
	for k, c := range t.features {
		if t.routes[k].asText {
			entries += t.tallyText(&t.inputs[k], w.tally(k), r, place{p, row.Line}, r.Spelling(row, c))
			continue
		}
		text := row.Text[c]
		v, ok := row.Stored(c)
		if !ok {
			v, ok = r.Float(text)
		}
		if ok {
			if v != 0 {
				entries++
			}
			if t.mark == 0 && len(text) > 1 {
				p.marks.see(p, row.Line, text)
			}
			if t.routes[k].notNumbers {
				w.tally(k).seen[cells.Number].see(p, row.Line, r.Spelling(row, c))
			}
			continue
		}
		class, v := r.Other(text)
		own := w.tally(k)
		own.seen[class].see(p, row.Line, text)
		switch {
		case class == cells.Missing && (t.routes[k].marked || t.Like == nil):
			entries += 2
		case class == cells.Date:
			own.seeDate(&r.Date, place{p, row.Line}, text)
			entries++
		case class != cells.Boolean || v != 0:
			entries++
		}
	}
	return entries
}

// tallyText returns the number of entries that the cell makes.
func (t *table) tallyText(in *input, own *tally, r *cells.Reader, at place, text []byte) int {
	if t.Like == nil {
		own.seeText(r, at, text, in.room)
		return 1
	}
	if _, known := in.level(r, text); !known {
		own.seen[cells.Word].see(at.piece, at.line, text)
		return 0
	}
	return 1
}

func (w *worker) tally(k int) *tally {
	if w.tallies[k] == nil {
		w.tallies[k] = new(tally)
	}
	return w.tallies[k]
}

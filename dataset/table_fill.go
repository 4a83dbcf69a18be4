package dataset

import (
	"context"
	"math"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/exact"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
)

// sums are those of the inputs that need a mean.
type sums map[int]*exact.Sum

// fill stores the rows. It also finds the means, so it first puts NaN where they go.
func (t *table) fill(ctx context.Context) error {
	t.setRoutes()
	if err := t.each(ctx, t.fillPiece); err != nil || t.Like != nil {
		return err
	}
	own := sums{}
	for k := range t.inputs {
		if t.inputs[k].Marked && !t.inputs[k].left {
			own[k] = new(exact.Sum)
		}
	}
	if len(own) == 0 {
		return nil
	}
	for _, w := range t.idle {
		for k, sum := range w.sums {
			if sum != nil {
				own[k].Merge(sum)
			}
		}
	}
	all, err := share(t.job, own)
	if err != nil {
		return err
	}
	_, width := t.set.Samples.Dims()
	means := make([]float64, width)
	for k := range own {
		var total exact.Sum
		for _, theirs := range all {
			total.Merge(theirs[k])
		}
		in := &t.inputs[k]
		total.Count = int64(in.all.filled(t.rows)) // with the zeros that sparse rows leave out
		in.Mean = total.Mean()
		means[in.first] = in.Mean
	}
	t.set.replaceNaN(means)
	return nil
}

func (s *Set) replaceNaN(byFeature []float64) {
	count, _ := s.Samples.Dims()
	par.For(count, rowGrain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := s.Samples.Row(i)
			for k, v := range value {
				if math.IsNaN(v) {
					value[k] = byFeature[rows.Column(index, k)]
				}
			}
		}
	})
}

func (t *table) fillPiece(w *worker, p *piece) error {
	if w.sums == nil {
		w.sums = make([]*exact.Sum, len(t.inputs))
	}
	t.prepareReaders(w)
	k, unlabelled := -1, p.unlabelled
	err := t.scan(w, p, func(row *cells.Row) error {
		label := math.NaN()
		switch k++; {
		case len(unlabelled) > 0 && int(unlabelled[0]) == k:
			if unlabelled = unlabelled[1:]; !t.keepsUnlabelled() {
				return nil
			}
		case t.label >= 0:
			label = t.labelOf(w, row)
		}
		if t.readRoles(w, row); !t.encode(w, row) {
			return errChanged
		}
		return t.put(w, p, k, label)
	})
	if err != nil {
		return err
	}
	return p.done(k + 1)
}

// encode makes a row the worker's entries, unless it has a cell that the survey did not see.
func (t *table) encode(w *worker, row *cells.Row) bool {
	r, index, value := &w.reader, w.index[:0], w.value[:0]
	for _, k := range t.visited(w, row) {
		in, route := &t.inputs[k], &t.routes[k]
		c := int(route.column)
		if route.left {
			continue
		}
		if route.asText {
			text := r.Spelling(row, c)
			feature, known := in.levels.Get(text) // as level does, which is too long to be inlined
			if !known {
				feature, known = in.level(w.readerOf(in), text)
			}
			if known {
				index, value = append(index, feature), append(value, 1)
			}
			continue
		}
		v, ok := row.Stored(c) // Reader.Number is too long to be inlined
		if !ok {
			v, ok = r.Float(row.Text[c])
		}
		stored := v != 0
		if !ok || route.wary {
			var class cells.Class
			switch class, v = t.readOdd(r, row, k); {
			case class == cells.Number, class == cells.Boolean:
				stored = v != 0
			case class == cells.Measured:
				v, stored = r.Quantity.Values[in.mark], v != 0
			case class == cells.Date:
				v, stored = r.Date.Days[in.order], true // the survey counted it before it knew the order
			case class == cells.Missing && route.marked:
				index, value = append(index, route.first, route.first+1), append(value, in.filler, 1)
				continue
			case class == cells.Missing && !math.IsNaN(in.filler):
				v, stored = in.filler, true
			default:
				return false
			}
		}
		if stored {
			index, value = append(index, route.first), append(value, v)
		}
		if route.marked && t.Like == nil {
			if w.sums[k] == nil {
				w.sums[k] = new(exact.Sum)
			}
			w.sums[k].Add(v)
		}
	}
	w.index, w.value = index, value
	return true
}

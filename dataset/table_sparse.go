package dataset

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// A sparse row takes time for its entries, and not for the cells that it leaves out.

// visited lists the inputs of a row that may have an entry, in order.
func (t *table) visited(w *worker, row *cells.Row) []int32 {
	const worthSorting = 8 // one input in so many
	if row.Listed == nil || worthSorting*(len(row.Listed)+len(t.loud)) > len(t.every) {
		return t.every
	}
	w.visited = append(w.visited[:0], t.loud...)
	for _, c := range row.Listed {
		if k := t.inputOf[c]; k >= 0 {
			w.visited = append(w.visited, k)
		}
	}
	slices.Sort(w.visited)
	return slices.Compact(w.visited)
}

// findLoud lists the inputs that have an entry even where their cell is left out.
func (t *table) findLoud() {
	if t.declared == nil {
		return
	}
	t.loud, t.inputOf = nil, slices.Repeat([]int32{-1}, len(t.declared))
	var w worker
	t.prepareReaders(&w)
	for k := range t.inputs {
		in := &t.inputs[k]
		r, omitted := w.readerOf(in), t.declared[in.column].omitted
		class, v := r.Read(omitted)
		silent := v == 0 && (class == cells.Number && !t.routes[k].notNumbers || class == cells.Boolean && in.Kind == kindBoolean)
		if in.asText {
			silent = in.isReference(r, omitted)
		}
		if t.inputOf[in.column] = int32(k); !silent {
			t.loud = append(t.loud, int32(k))
		}
	}
}

// chooseReferences takes away the feature of the level that sparse rows leave out, if those
// features would dwarf the file. A smaller file gives the same model as its dense form.
func (t *table) chooseReferences(ctx context.Context) error {
	const mostImplied, mostGrowth = 1 << 22, 8
	if t.declared == nil || !t.infers() {
		return nil
	}
	var nominal []*input
	for k := range t.inputs {
		in := &t.inputs[k]
		d := &t.declared[in.column]
		if _, v := new(cells.Reader).Read(d.omitted); d.nominal && !in.chosen && (in.asText || v != 0) {
			nominal = append(nominal, in)
		}
	}
	var rows, entries atomic.Int64
	sparse := false
	t.sample(1, func(_ *cells.Reader, row *cells.Row) bool { sparse = row.Listed != nil; return false })
	if sparse && nominal != nil {
		err := t.each(ctx, func(w *worker, p *piece) error {
			return t.scan(w, p, func(row *cells.Row) error {
				if row.Listed != nil {
					rows.Add(1)
					entries.Add(int64(len(row.Listed)))
				}
				return nil
			})
		})
		if err != nil {
			return err
		}
	}
	all, err := share(t.job, [2]int64{rows.Load() * int64(len(nominal)), entries.Load()})
	var implied, listed int64
	for _, theirs := range all {
		implied, listed = implied+theirs[0], listed+theirs[1]
	}
	if implied <= max(mostImplied, mostGrowth*listed) {
		return err
	}
	var w worker
	t.prepareReaders(&w)
	for _, in := range nominal {
		_, level := w.readerOf(in).Level(t.declared[in.column].omitted)
		in.Kind, in.asText, in.Reference = kindCategory, true, string(level)
	}
	t.note(fmt.Sprintf("the level that sparse rows leave out has no feature in %s, as it would add %d entries to the file's %d; --categorical keeps it",
		plural(len(nominal), "nominal attribute"), implied, listed))
	return nil
}

func (in *input) isReference(r *cells.Reader, text []byte) bool {
	if in.Reference == "" || string(text) == in.Reference {
		return in.Reference != ""
	}
	_, level := r.Level(text)
	return string(level) == in.Reference
}

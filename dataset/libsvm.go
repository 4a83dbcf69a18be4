package dataset

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/textfile"
)

// extent is the range of the feature indices in LIBSVM rows.
type extent struct {
	zero    bool // index 0 occurs
	end     int  // one past the largest index
	dropped int  // entries beyond the model's features
}

func (e *extent) see(index int) {
	if index >= 0 {
		e.zero, e.end = e.zero || index == 0, max(e.end, index+1)
	}
}

// libsvm reads rows of the form: label [qid:N] [sid:N] [cost:C] index:value… [# comment].
type libsvm struct {
	*job
	// thorough makes the survey read every index. Otherwise it reads a row's first
	// and last, which is enough unless the fill finds one outside their range.
	thorough bool
	fixed    bool // the index base is not ours to infer
	base     int
	end      int // one past the largest index to keep
}

var errUnsorted = errors.New("an index lies outside the surveyed range")

func (j *job) readLIBSVM(ctx context.Context) error {
	if len(j.Ignore)+len(j.Categorical) > 0 || (j.Label != "" && j.Label != noLabel) {
		return fault(0, "--label, --ignore and --categorical choose columns of a table, but this is a LIBSVM file; leave them out, or if it is a table set --format csv")
	}
	if named := j.namedRoles(); named != nil {
		return fault(0, named[0].flag+" chooses a column of a table, but this is a LIBSVM file, which has no place for one")
	}
	if err := j.withoutOffset(); err != nil {
		return err
	}
	if err := j.agreeOnColumns(0); err != nil {
		return err
	}
	spans, err := j.file.Lines(ctx)
	if err != nil {
		return err
	}
	j.cut(spans)
	before := j.set
	err = (&libsvm{job: j, thorough: j.Like != nil}).read(ctx)
	if errors.Is(err, errUnsorted) {
		const worthACollection = 32 << 20 // bytes
		if j.set = before; j.file.Size() > worthACollection {
			debug.FreeOSMemory() // or the peak would hold both attempts
		}
		if err = (&libsvm{job: j, thorough: true}).read(ctx); errors.Is(err, errUnsorted) {
			return errChanged
		}
	}
	return err
}

func (r *libsvm) read(ctx context.Context) error {
	r.base, r.end, r.fixed = 1, maxFeatures+1, r.IndexBase != "" || r.Like != nil
	if r.IndexBase == "0" || (r.IndexBase == "" && r.Like != nil && r.Like.IndexBase == 0) {
		r.base = 0
	}
	if r.Like != nil {
		r.end = r.base + r.Like.Features
	}
	if err := r.surveyPieces(ctx, r.survey); err != nil {
		return err
	}
	if err := r.count(); err != nil {
		return err
	}
	var all extent
	for i := range r.pieces {
		e := r.pieces[i].extent
		all = extent{all.zero || e.zero, max(all.end, e.end), all.dropped + e.dropped}
	}
	if all.zero && !r.fixed {
		r.base = 0
	}
	if r.Like == nil {
		r.end = max(all.end, r.base)
	}
	r.set.IndexBase = r.base
	r.note(fmt.Sprintf("LIBSVM format, feature indices from %d", r.base))
	if r.IndexBase == "" && r.Like != nil && r.Like.Format == "" && r.base == 0 && !all.zero {
		return fault(0, "the model is not from a LIBSVM file and this one has no index 0, so its features may count from 0 or from 1; set --index-base")
	}
	if all.dropped > 0 {
		r.note(fmt.Sprintf("ignored %s of features that the model has not seen: indices reach %d, the model's %d",
			plural(all.dropped, "value"), all.end-1, r.end-1))
	}
	labelled, err := r.settleLabels("the label", "correct or remove the row", false)
	if err != nil {
		return err
	}
	if err := r.prepare(r.end-r.base, labelled); err != nil {
		return err
	}
	if err := r.each(ctx, r.fill); err != nil {
		return err
	}
	if r.end == r.base {
		return fault(0, "no row has a feature; a row is a label and then index:value pairs, or cells with --delimiter between them")
	}
	return nil
}

// survey leaves malformed pairs for the fill to report.
func (r *libsvm) survey(w *worker, p *piece) error {
	if err := r.loadText(w, p); err != nil {
		return err
	}
	rows := newRowScanner(w.text)
	for rows.next() {
		if rows.cost != nil && r.Like == nil {
			return fault(rows.line, quote(rows.cost)+" is a weight, which is not read from this format; take the costs out, and give them to train with --sample-weights")
		}
		if r.Label != noLabel {
			label, number := parsenum.Float(rows.label)
			if err := r.checkCount(rows.line, label); number && err != nil {
				return err
			}
			if !number && bytes.IndexByte(rows.label, ',') >= 0 {
				return fault(rows.line, fmt.Sprintf("%s is a list of labels, and multilabel rows are not supported; keep one label a row (for a table, set --format csv)", quote(rows.label)))
			}
			if !number && r.markers.Has(rows.label) {
				p.labels.absent.see(p, rows.line, rows.label)
			} else if err := p.labels.add(p, rows.line, rows.label, number); err != nil {
				return err
			}
		}
		pairs := rows.pairs
		n := bytes.Count(pairs, []byte{':'})
		if r.thorough {
			for at := skipBlanks(pairs, 0); at < len(pairs); at = skipBlanks(pairs, skipToken(pairs, at)) {
				index, _ := scanIndex(pairs, at)
				p.extent.see(index)
				if index >= r.end {
					p.extent.dropped++
					n--
				}
			}
		} else if n > 0 {
			at := bytes.LastIndexByte(pairs, ':')
			for at > 0 && !textfile.IsBlank(pairs[at-1]) {
				at--
			}
			first, _ := scanIndex(pairs, 0)
			last, _ := scanIndex(pairs, at)
			p.extent.see(first)
			p.extent.see(last)
		}
		p.sizes = append(p.sizes, int32(n))
	}
	return nil
}

func (r *libsvm) fill(w *worker, p *piece) error {
	if err := r.loadText(w, p); err != nil {
		return err
	}
	k := 0
	for rows := newRowScanner(w.text); rows.next(); k++ {
		if problem := w.parsePairs(rows.pairs, r.base); problem != "" {
			return fault(rows.line, problem)
		}
		if len(w.index) > 0 && w.index[0] < 0 {
			if !r.fixed {
				return errUnsorted
			}
			return fault(rows.line, r.zeroIndex())
		}
		n := len(w.index)
		for n > 0 && int(w.index[n-1]) >= r.end-r.base {
			n--
		}
		if n < len(w.index) && r.Like == nil {
			return errUnsorted
		}
		w.index, w.value = w.index[:n], w.value[:n]
		label, number := parsenum.Float(rows.label)
		if !number {
			label = r.labels.class[string(rows.label)]
		}
		if err := r.put(w, p, k, label); err != nil {
			return err
		}
	}
	return p.done(k)
}

func (r *libsvm) zeroIndex() string {
	if r.IndexBase == "" {
		return "index 0, but the model was trained on indices from 1; if only this file counts from 0, set --index-base 0, and if both do, train again with it"
	}
	return "index 0, but --index-base is 1; set --index-base 0"
}

package dataset

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/lexicon"
	"github.com/dsa/dsa/internal/spelling"
)

// settleLevels lists the levels of all ranks, and takes the entries of the columns that
// are left out off the survey's counts.
func (t *table) settleLevels() error {
	var w worker
	t.prepareReaders(&w)
	own, unused := map[int]map[string]int{}, int32(0)
	for k := range t.inputs {
		switch in := &t.inputs[k]; {
		case in.left && in.Reference != "":
		case in.left && in.asText:
			unused++
		case in.left:
			unused += 2 // a mean and its mark
		case in.asText:
			own[k] = map[string]int{}
			for i, text := range in.own.spellings {
				_, level := w.readerOf(in).Level([]byte(text))
				own[k][string(level)] += in.own.uses[i].rows
			}
		}
		t.inputs[k].own.spellings, t.inputs[k].own.uses, t.inputs[k].own.places = nil, nil, lexicon.Table{} // before the set is allocated
	}
	for i := 0; unused > 0 && i < len(t.pieces); i++ {
		for k, n := range t.pieces[i].sizes {
			t.pieces[i].sizes[k] = max(n-unused, 0) // a row that is left out has none
		}
	}
	all, err := share(t.job, own)
	if err != nil {
		return err
	}
	var faults []columnFault
	for k := range t.inputs {
		in := &t.inputs[k]
		if !in.asText || in.left {
			continue
		}
		rows := map[string]int{}
		for _, theirs := range all {
			addCounts(rows, theirs[k])
		}
		var f columnFault
		if in.Levels = slices.Sorted(maps.Keys(rows)); len(in.Levels) > maxLevels {
			f = tooManyLevels
		} else if !t.respell(in, w.readerOf(in)) {
			f = t.mergeLevels(in, rows)
		}
		if in.Levels, f.column = slices.Clip(in.Levels), in.column; f.text != "" {
			faults = append(faults, f)
		}
	}
	return t.columnError(faults, len(faults) < len(t.inputs))
}

// respell gives levels the names that they have in every format, if all are numbers, dates,
// times or UUIDs. Numbers that differ only in final zeros, as versions 1.1 and 1.10 do, keep theirs.
func (t *table) respell(in *input, r *cells.Reader) (done bool) {
	if in.Reference != "" {
		return false
	}
	order := t.orderOfLevels(in, r)
	names, spellings := make([]string, len(in.Levels)), map[string][]int{}
	for k, level := range in.Levels {
		name := r.Canonical([]byte(level), order)
		if names[k] = string(name); name == nil && level != "" {
			return false
		}
		if _, number := r.Float([]byte(level)); number && !strings.ContainsAny(level, "eE") {
			spellings[names[k]] = append(spellings[names[k]], k)
		}
	}
	noted := false
	for k := range names {
		alike := spellings[names[k]]
		if len(alike) < 2 || !slices.Contains(alike, k) {
			continue
		}
		if names[k] = in.Levels[k]; !noted {
			t.note(fmt.Sprintf("%s and %s are different levels of %s, as versions are", quote(in.Levels[alike[0]]), quote(in.Levels[alike[1]]), t.brief(in.column)))
			noted = true
		}
	}
	if in.Levels = slices.Compact(slices.Sorted(slices.Values(names))); order >= 0 {
		in.DateOrder = date.Names[order]
	}
	return true
}

// orderOfLevels is −1 unless the levels are dates that depend on the order, and it is known.
func (t *table) orderOfLevels(in *input, r *cells.Reader) date.Order {
	fitting, depends := []date.Order{date.DMY, date.MDY, date.YMD}, false
	for _, level := range in.Levels {
		if class, _ := r.Read([]byte(level)); class == cells.Date {
			fitting = slices.DeleteFunc(fitting, func(o date.Order) bool { return !r.Date.Fits[o] })
			depends = depends || r.Date.InDoubt() || len(fitting) < date.Orders
		} else if class != cells.Missing {
			return -1
		}
	}
	switch given := orderNamed(t.DateOrder); {
	case depends && slices.Contains(fitting, given):
		return given
	case len(fitting) == 1:
		return fitting[0]
	}
	return -1
}

// orderNamed is −1 for no name.
func orderNamed(name string) date.Order { return date.Order(slices.Index(date.Names[:], name)) }

// placeLevels numbers them from a first feature, and finds in which other spellings they may come.
func (t *table) placeLevels(in *input, r *cells.Reader) {
	in.order, in.respelled = orderNamed(in.DateOrder), !t.past.Legacy && in.Reference == ""
	if t.Like != nil && t.DateOrder != "" {
		in.order = orderNamed(t.DateOrder)
	}
	var codes tally
	for i, level := range in.Levels {
		if t.wasFitted(in.first + int32(i)) {
			in.levels.Put([]byte(level), in.first+int32(i))
		}
		if in.respelled && level != "" {
			in.respelled = r.Canonical([]byte(level), orderNamed(in.DateOrder)) != nil
			codes.seeDigits(place{}, []byte(level))
		}
	}
	t.placeVariants(in)
	if in.respelled && codes.padded.count > 0 {
		in.digits = codes.digits
	}
}

// level finds the feature of a cell. Most cells are spelled as their level is.
func (in *input) level(r *cells.Reader, text []byte) (feature int32, known bool) {
	if feature, known = in.levels.Get(text); known {
		return feature, true
	}
	_, text = r.Level(text)
	if feature, known = in.levels.Get(text); !known && in.byKey != nil {
		feature, known = in.byKey[spelling.Key(string(text))]
		return feature, known && feature >= 0
	}
	if known || !in.respelled {
		return feature, known
	}
	if text = r.Canonical(text, in.order); len(text) < in.digits && cells.IsDigits(text) { // a code that was saved as a number
		text = append(bytes.Repeat([]byte("0"), in.digits-len(text)), text...)
	}
	feature, known = in.levels.Get(text)
	return feature, known && text != nil
}

// wasFitted is false for a level whose rows were all left out of a fit with contrasts, as incomplete ones are.
// Its weight of 0 is the reference's, and no estimate.
func (t *table) wasFitted(feature int32) bool {
	return t.Like == nil || !t.Like.Contrasts || !t.Like.hasMeans() || t.Like.Means[feature] != 0
}

// checkUnseen refuses a level that is new to the model, where all zeros would stand for the reference.
func (t *table) checkUnseen(in *input) columnFault {
	s := in.own.seen[cells.Word]
	if s.count == 0 || !t.Like.Contrasts && in.Reference == "" {
		return columnFault{}
	}
	what := "the level " + quote(s.raw)
	if t.markers.Has([]byte(s.raw)) {
		what = fmt.Sprintf("a missing cell (%s)", quote(s.raw))
	}
	return faultAt(s, "has "+what+", which no fitted row had, so the model has no estimate for it")
}

package dataset

import (
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/lexicon"
)

// settleLevels lists the levels of all ranks, and takes the entries of the columns that
// are left out off the survey's counts.
func (t *table) settleLevels() error {
	var r cells.Reader
	r.Mark = t.mark
	own, unused := map[int][]string{}, int32(0)
	for k := range t.inputs {
		switch in := &t.inputs[k]; {
		case in.left && in.asText:
			unused++
		case in.left:
			unused += 2 // a mean and its mark
		case in.asText:
			for _, text := range in.own.spellings {
				_, level := r.Level([]byte(text))
				own[k] = append(own[k], string(level))
			}
			slices.Sort(own[k])
			own[k] = slices.Compact(own[k])
			t.legacy = t.legacy || in.own.legacy
		}
		t.inputs[k].own.spellings, t.inputs[k].own.classes = nil, lexicon.Table{} // before the set is allocated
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
		for _, theirs := range all {
			in.Levels = append(in.Levels, theirs[k]...)
		}
		slices.Sort(in.Levels)
		if in.Levels = slices.Clip(slices.Compact(in.Levels)); len(in.Levels) > maxLevels {
			faults = append(faults, columnFault{column: in.column, text: tooManyLevels.text})
		}
	}
	return t.columnError(faults, len(faults) < len(t.inputs))
}

// level finds the feature of a cell. Most cells are spelled as their level is.
func (in *input) level(r *cells.Reader, text []byte) (feature int32, known bool) {
	if feature, known = in.levels.Get(text); !known {
		_, text = r.Level(text)
		feature, known = in.levels.Get(text)
	}
	return feature, known
}

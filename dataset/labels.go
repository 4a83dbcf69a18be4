package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

const maxClasses = 1 << 16

// labelTally is what the survey learns of the labels in one piece.
type labelTally struct {
	number, word, absent sighting
	words                map[string]*sighting // by spelling
}

// add counts a label that is not missing.
func (t *labelTally) add(p *piece, line int, text []byte, number bool) error {
	if number {
		t.number.see(p, line, text)
		return nil
	}
	rows := t.words[string(text)]
	if rows == nil {
		if cells.IsInfinite(text) {
			return fault(line, fmt.Sprintf("the label %s is not a finite number; correct or remove the row", quote(text)))
		}
		if t.words == nil {
			t.words = map[string]*sighting{}
		}
		rows = new(sighting)
		t.words[string(text)] = rows
	}
	rows.see(p, line, text)
	t.word.see(p, line, text)
	return nil
}

// labelTable holds the word labels of the whole file.
type labelTable struct {
	mu    sync.Mutex
	words map[string]*sighting // by spelling
	class map[string]float64   // index into Classes by spelling; nil if labels are numeric
	mixed bool                 // the numbers among them are in words too
	exact bool                 // the file declares them, so letter case counts
}

func (t *labelTable) collect(from *labelTally) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.words == nil {
		t.words = map[string]*sighting{}
	}
	for word, rows := range from.words {
		if all := t.words[word]; all != nil {
			rows.add(*all)
		}
		t.words[word] = rows
	}
	from.words = nil
	if len(t.words) > maxClasses {
		return fault(0, fmt.Sprintf("there are over %d different word labels; choose the right column with --label", maxClasses))
	}
	return nil
}

// settleLabels decides after the survey whether there are labels and of what
// kind. where names their place in a row, and advice is for one that does not belong.
func (j *job) settleLabels(where, advice string, mayLack bool) (labelled bool, err error) {
	var number, word, absent sighting
	for i := range j.pieces {
		own := &j.pieces[i].labels
		number.add(own.number)
		word.add(own.word)
		absent.add(own.absent)
	}
	switch none := number.count+word.count == 0; {
	case none && (absent.count == 0 || j.Like != nil):
		return false, nil
	case none:
		return false, fault(absent.fileLine(), where+" is missing in every row; name the labels' place with --label or --labels")
	case absent.count > 0 && !mayLack:
		return false, fault(absent.fileLine(), fmt.Sprintf("%s is missing (%s); fill it in or remove the row", where, quote(absent.raw)))
	case j.labels.mixed:
		j.nameClasses()
	case word.count > 0 && number.count >= word.count:
		word = j.labels.rarest()
		return false, fault(word.fileLine(), fmt.Sprintf("%s is the word %s among numeric labels; %s", where, quote(word.raw), advice))
	case word.count > 0 && number.count > 0:
		return false, fault(number.fileLine(), fmt.Sprintf("%s is the number %s among word labels, such as %s on line %d; %s",
			where, quote(number.raw), quote(word.raw), word.fileLine(), advice))
	case word.count > 0:
		j.nameClasses()
	}
	return true, nil
}

// rarest is the likeliest of the words to be a slip.
func (t *labelTable) rarest() (word sighting) {
	for _, s := range t.words {
		if word.count == 0 || s.count < word.count || s.count == word.count && s.isBefore(word) {
			word = *s
		}
	}
	return word
}

// keepsUnlabelled reports whether every row of the file counts.
func (j *job) keepsUnlabelled() bool { return j.Like != nil || j.onlyLabels }

// settleUnlabelled lists the rows that lack a label or count for nothing, and returns those to leave out.
func (j *job) settleUnlabelled(labelled bool) (left []int) {
	var rows []int
	for i := 0; (labelled || !j.keepsUnlabelled()) && i < len(j.pieces); i++ {
		for _, k := range j.pieces[i].unlabelled {
			rows = append(rows, j.pieces[i].row+int(k))
		}
	}
	if o := j.outside; o != nil {
		rows = slices.Compact(slices.Sorted(slices.Values(append(rows, o.Unlabelled...))))
		j.set.Classes, j.set.ClassOrder, j.set.LabelColumn = o.Classes, o.ClassOrder, o.LabelColumn
	}
	weightless, roleless := j.leftForRoles()
	j.set.Unlabelled, j.set.Incomplete = rows, max(len(rows)-len(j.totals)-weightless, 0)
	if len(rows) == 0 || j.keepsUnlabelled() {
		return nil
	}
	if n := j.set.Incomplete - roleless; n == len(rows) {
		j.note(fmt.Sprintf("left out %s with no label; the first is row %d of the data", plural(n, "row"), rows[0]+1))
	} else if n > 0 {
		j.note(fmt.Sprintf("left out %s with no label", plural(n, "row")))
	}
	if roleless > 0 {
		j.note(fmt.Sprintf("left out %s with no %s", plural(roleless, "row"), j.roleNouns()))
	}
	if weightless > 0 {
		j.note(fmt.Sprintf("left out %s of weight 0", plural(weightless, "row")))
	}
	return rows
}

// nameClasses merges spellings and names each class by its commonest.
func (j *job) nameClasses() {
	t := &j.labels
	spellings := map[string]int{}
	for raw, rows := range t.words {
		spellings[textfile.Clean(raw)] += rows.count
	}
	fold := fold
	if t.exact {
		fold = strings.Clone
	}
	names, rows := map[string]string{}, map[string]int{}
	var merged, odd []string
	for _, word := range slices.SortedFunc(maps.Keys(spellings), func(a, b string) int {
		return cmp.Or(spellings[b]-spellings[a], strings.Compare(a, b))
	}) {
		key := fold(word)
		rows[key] += spellings[word]
		if name, ok := names[key]; ok {
			merged = append(merged, quote(word)+" as "+quote(name))
		} else {
			names[key] = word
		}
	}
	j.set.Classes = slices.Sorted(maps.Values(names))
	t.class = make(map[string]float64, len(t.words))
	for raw := range t.words {
		i, _ := slices.BinarySearch(j.set.Classes, names[fold(textfile.Clean(raw))])
		t.class[raw] = float64(i)
	}
	for _, name := range j.set.Classes {
		key := fold(name)
		if bare := strings.TrimRight(key, ".,;!'\""); bare != key && rows[bare] > 0 {
			j.warn(fmt.Sprintf("the labels %s and %s are different classes; if they are one, correct the file", quote(name), quote(names[bare])))
		} else if rows[key] == 1 && j.Like == nil && len(names) > 2 {
			odd = append(odd, quote(name))
		}
	}
	if len(merged) > 0 {
		j.note("labels that differ only in case are one: read " + suggest.Some(merged))
	}
	if len(odd) > 0 {
		j.warn("only one row has the label " + suggest.Some(odd) + "; check for typing errors, and for a header (--header yes)")
	}
}

// fold is equal for clean texts that differ only in letter case or width.
func fold(text string) string { return cases.Fold().String(norm.NFKC.String(text)) }

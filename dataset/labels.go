package dataset

import (
	"cmp"
	"fmt"
	"slices"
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
	mu          sync.Mutex
	words       map[string]*sighting // by spelling
	class       map[string]float64   // index into Classes by spelling; nil if labels are numeric
	mixed       bool                 // the numbers among them are in words too
	exact       bool                 // each spelling is a class
	mayBeHeader bool                 // the first row is taken for data, with nothing to say so
	column      string               // what --keep-case calls them; empty in LIBSVM
	like        *Schema              // the model that they are read for, or nil
	notes       []string             // on them, which a file of labels hands on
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
	spellings, err := j.shareSpellings()
	if err != nil {
		return false, err
	}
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
		return true, j.settleClasses(spellings)
	case word.count > 0 && number.count >= word.count:
		word = j.labels.rarest()
		return false, fault(word.fileLine(), fmt.Sprintf("%s is the word %s among numeric labels; %s", where, quote(word.raw), advice))
	case word.count > 0 && number.count > 0:
		return false, fault(number.fileLine(), fmt.Sprintf("%s is the number %s among word labels, such as %s on line %d; %s",
			where, quote(number.raw), quote(word.raw), word.fileLine(), advice))
	case word.count > 0:
		return true, j.settleClasses(spellings)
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
	j.set.Unlabelled = rows
	if len(rows) == 0 || j.keepsUnlabelled() {
		return nil
	}
	if n := len(rows) - len(j.totals) - weightless - roleless; n == len(rows) {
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

// shareSpellings counts the rows of each word on all ranks, so that all name their classes alike.
func (j *job) shareSpellings() (map[string]int, error) {
	own, rows := map[string]int{}, map[string]int{}
	for raw, s := range j.labels.words {
		own[textfile.Clean(raw)] += s.count
	}
	all, err := share(j, own)
	for _, theirs := range all {
		addCounts(rows, theirs)
	}
	return rows, err
}

// settleClasses takes those counts.
func (j *job) settleClasses(spellings map[string]int) error {
	t := &j.labels
	if t.like = cmp.Or(t.like, j.Like); t.column == "" {
		t.column, t.exact = anyLabel, len(j.KeepCase) > 0
	}
	names, err := j.nameClasses(spellings, t.column)
	if err != nil {
		return err
	}
	t.class = make(map[string]float64, len(t.words))
	for raw := range t.words {
		i, _ := slices.BinarySearch(j.set.Classes, names[textfile.Clean(raw)])
		t.class[raw] = float64(i)
	}
	if t.like != nil {
		return nil
	}
	rows := map[string]int{}
	for text, name := range names {
		rows[name] += spellings[text]
	}
	return j.checkLoneClasses(rows)
}

// checkLoneClasses is for those of one row. If that is the first and the others are common, it may be a header.
func (j *job) checkLoneClasses(rows map[string]int) error {
	var lone []string
	total := 0
	for _, name := range j.set.Classes {
		if total += rows[name]; rows[name] == 1 {
			lone = append(lone, name)
		}
	}
	if len(lone) == 1 && j.labels.mayBeHeader && total >= few*len(rows) {
		if s := j.labels.words[lone[0]]; s != nil && s.piece != nil && s.fileLine() == j.above+1 {
			return fault(s.fileLine(), fmt.Sprintf("no other row has the label %s, so this could be column names; set --header yes or --header no", quote(s.raw)))
		}
	}
	if lone != nil && len(rows) > 2 {
		for k, name := range lone {
			lone[k] = quote(name)
		}
		j.noteOfLabels("only one row has the label " + suggest.Some(lone))
	}
	return nil
}

func (j *job) noteOfLabels(text string) {
	if j.note(text); !slices.Contains(j.labels.notes, text) {
		j.labels.notes = append(j.labels.notes, text)
	}
}

// fold is equal for clean texts that differ only in letter case or width.
func fold(text string) string { return cases.Fold().String(norm.NFKC.String(text)) }

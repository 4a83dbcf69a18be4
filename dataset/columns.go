package dataset

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

// columns says what the columns of a table, CSV or NumPy, are for.
type columns struct {
	width    int
	names    []string // nil without a header
	label    int      // -1 if there is none
	roles    []roleColumn
	features []int  // the column of each feature
	filled   []bool // nil, or by column whether the first rows have something in it
	hidden   []int  // those that a sheet does not show, in order
}

// leadingUnnamed counts the first columns that have no name, as the levels of an index do.
func (t *columns) leadingUnnamed() (n int) {
	for n < len(t.names) && textfile.IsUnnamed(t.names[n]) {
		n++
	}
	return n
}

func (t *columns) isRowNumbers(c, leading int) bool {
	return t.names != nil && (c < leading || textfile.IsRowNumbers(c, t.names[c]))
}

// leavesHidden reports whether column c is hidden, and is none of those that the options ask for.
func (t *columns) leavesHidden(c int, asked []string) bool {
	_, hidden := slices.BinarySearch(t.hidden, c)
	return hidden && !slices.ContainsFunc(asked, func(value string) bool {
		named := t.named(textfile.Clean(value))
		return slices.Contains(named, c) || named == nil && value == strconv.Itoa(c+1)
	})
}

// used lists the columns of the features, the label and the other roles.
func (t *columns) used() []int {
	used := slices.Clone(t.features)
	if t.label >= 0 {
		used = append(used, t.label)
	}
	for _, r := range t.roles {
		used = append(used, r.column)
	}
	return used
}

// describe names column c for a message.
func (t *columns) describe(c int) string {
	if t.names == nil || t.names[c] == "" {
		return fmt.Sprintf("column %d", c+1)
	}
	return fmt.Sprintf("column %d (%s)", c+1, quote(t.names[c]))
}

var plainName = textfile.Pattern(`^[A-Za-z_][\w.]{0,39}$`)

// flagValue is what to type after --label or --ignore for column c.
func (t *columns) flagValue(c int) string {
	if t.names != nil && t.names[c] != noLabel {
		if name := t.names[c]; len(t.named(name)) == 1 && (plainName().MatchString(name) || len(t.named(strconv.Itoa(c+1))) > 0) {
			return name
		}
	}
	return strconv.Itoa(c + 1)
}

// named lists the columns with this name, or failing that, with it in another case.
func (t *columns) named(name string) []int {
	var exact, loose []int
	for c, have := range t.names {
		if have == name {
			exact = append(exact, c)
		} else if strings.EqualFold(have, name) {
			loose = append(loose, c)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

// find resolves the value of a flag. A name wins over a number.
func (j *job) find(t *columns, flag, value string) (int, error) {
	value = textfile.Clean(value)
	found := t.named(value)
	number, err := strconv.Atoi(value)
	numbered := err == nil && number >= 1 && number <= t.width
	absent := func(why string) error {
		return &ParseError{Message: fmt.Sprintf("%s %s: %s", flag, quote(value), why), Column: value, Absent: true}
	}
	switch {
	case len(found) > 1:
		return 0, fault(0, fmt.Sprintf("%s %s fits both column %d and column %d; give its number", flag, quote(value), found[0]+1, found[1]+1))
	case len(found) == 1:
		if numbered && found[0] != number-1 {
			j.note(fmt.Sprintf("%s %s is taken as the name of column %d, not as a column number", flag, value, found[0]+1))
		}
		return found[0], nil
	case numbered:
		return number - 1, nil
	case t.names == nil:
		return 0, absent(fmt.Sprintf("the file has no header, so give a number from 1 to %d (or set --header yes)", t.width))
	}
	names := make([]string, t.width)
	for c, name := range t.names {
		names[c] = quote(name)
	}
	return 0, absent(fmt.Sprintf("no such column; give a number from 1 to %d or a name: %s", t.width, suggest.Some(names)))
}

// assign chooses the label and the features.
func (j *job) assign(t *columns) error {
	taken := make([]bool, t.width)
	for _, value := range j.Ignore {
		c, err := j.find(t, "--ignore", value)
		if err != nil {
			return err
		}
		taken[c] = true
	}
	t.label = -1
	if j.Label != "" && j.Label != noLabel {
		c, err := j.find(t, "--label", j.Label)
		if err != nil {
			return err
		}
		if taken[c] {
			return fault(0, t.describe(c)+" is given to both --label and --ignore")
		}
		t.label, taken[c] = c, true
	}
	assign := j.assignByPosition
	byName := t.names != nil && (j.modelNames() != nil || j.modelIsIntercept() && j.Like.LabelColumn+j.Like.OffsetColumn != "")
	if err := j.assignRoles(t, taken, byName); err != nil {
		return err
	}
	switch {
	case j.onlyLabels:
		assign = j.assignOnlyLabel
	case byName:
		assign = j.assignByName
	case j.Like != nil && (j.Label == "" || j.outside != nil) && len(j.Ignore) == 0:
		if err := j.followRoles(t, taken); err != nil {
			return err
		}
	}
	if err := assign(t, taken); err != nil {
		return err
	}
	if j.outside != nil {
		t.label = -1
	}
	roles := bytes.Repeat([]byte("i"), t.width)
	for _, c := range t.features {
		roles[c] = 'f'
	}
	if t.label >= 0 {
		roles[t.label] = 'l'
	}
	if err := j.publishRoles(t, roles); err != nil {
		return err
	}
	if byName { // the model's spelling, so that it knows them
		j.set.Columns = slices.Clone(j.modelNames())
	} else if t.names != nil {
		for _, c := range t.features {
			j.set.Columns = append(j.set.Columns, t.names[c])
		}
	}
	switch {
	case t.label >= 0 && t.names != nil:
		j.set.LabelColumn = t.names[t.label]
		fallthrough
	case t.label >= 0:
		j.note("the label is " + t.describe(t.label))
	case j.Label == "":
		j.note("there is no label column")
	}
	return nil
}

// modelNames is nil if there is no model, or it has no names.
func (j *job) modelNames() (names []string) {
	if j.Like != nil {
		_, names = j.Like.inputs()
	}
	if len(names) == 0 {
		return nil
	}
	return names
}

func (j *job) modelIsIntercept() bool { return j.Like != nil && j.Like.Features == 0 }

// mayLackFeatures reports whether there would still be a model.
func (j *job) mayLackFeatures(t *columns) bool {
	return j.modelIsIntercept() || j.Intercept && (t.label >= 0 || j.outside != nil)
}

func errNoFeatures() error {
	return fault(0, "no column is left for features; check --delimiter, --label and --ignore")
}

func (j *job) modelWidth() int {
	count, _ := j.Like.inputs()
	return count
}

// followRoles takes the label and the ignored columns from where the training
// file had them, if the width says that this file is laid out alike.
func (j *job) followRoles(t *columns, taken []bool) error {
	// The file may lack the label and, if it is not wanted, the offset.
	roles, due := j.Like.Roles, j.modelWidth()+1
	if r := offsetIn(roles); r != nil && cmp.Or(j.Offset, j.Exposure) == noLabel && t.width != len(roles) {
		roles = strings.Replace(roles, string(r.letter), "", 1)
	}
	if offsetIn(roles) != nil {
		due++
	}
	if unlabelled := strings.Replace(roles, "l", "", 1); t.width != len(roles) {
		if roles = unlabelled; t.width != len(roles) {
			return nil
		}
		if t.width == due && j.outside == nil && !j.modelIsIntercept() {
			return fault(0, "the file has one column more than the model has features: a label, or the column that training ignored? Say which with --label or --ignore")
		}
	}
	for _, r := range t.roles {
		if strings.IndexByte("fli", roles[r.column]) >= 0 { // so it is laid out otherwise
			return nil
		}
	}
	inherited := j.inheritedOffset()
	for c, role := range []byte(roles) {
		if taken[c] = role != 'f'; role == 'l' {
			t.label = c
		} else if inherited != nil && role == inherited.letter {
			t.roles = append(t.roles, roleColumn{inherited, c})
		}
	}
	return nil
}

func (j *job) assignByPosition(t *columns, taken []bool) error {
	leading := t.leadingUnnamed()
	if j.past.Legacy {
		leading = 0
	}
	for c := range t.width {
		switch {
		case taken[c]:
		case j.Like == nil && t.leavesHidden(c, slices.Concat(j.Numeric, j.Categorical)):
			j.note(fmt.Sprintf("left out %s, which is hidden; to use it, add --numeric %s or --categorical %[2]s", t.describe(c), t.flagValue(c)))
		case !t.isRowNumbers(c, leading) || j.Like == nil && slices.Contains(slices.Concat(j.Numeric, j.Categorical), strconv.Itoa(c+1)):
			t.features = append(t.features, c)
		case c < len(t.filled) && !t.filled[c]:
			j.note(fmt.Sprintf("left out %s, which has no name and starts empty", t.describe(c)))
		default:
			j.note(fmt.Sprintf("%s has no name, like the row numbers that pandas and R save, and is left out; to use it, add --numeric %d or --categorical %[2]d", t.describe(c), c+1))
		}
	}
	if n := len(t.features); j.Label == "" && n > 0 && (j.Like == nil || n == j.modelWidth()+1) {
		t.label, t.features = t.features[n-1], t.features[:n-1]
		if err := j.checkLastAsLabel(t); err != nil {
			return err
		}
	}
	if k := slices.IndexFunc(t.features, func(c int) bool {
		return t.names != nil && t.names[c] == "" && c >= leading && c < len(t.filled) && t.filled[c]
	}); k >= 0 && j.Like == nil {
		j.note(fmt.Sprintf("%s has no name, and is used as a feature; to leave it out, add --ignore %d", t.describe(t.features[k]), t.features[k]+1))
	}
	switch n := len(t.features); {
	case j.modelIsIntercept():
		t.features = nil
	case j.Like != nil && n != j.modelWidth():
		noun := "feature"
		if len(j.Like.Variables) > 0 {
			noun = "variable"
		}
		return fault(0, fmt.Sprintf("the model has %s and the file %s for them; choose with --label and --ignore", plural(j.modelWidth(), noun), plural(n, "column")))
	case n == 0 && !j.mayLackFeatures(t):
		return errNoFeatures()
	case j.modelNames() != nil:
		j.note("the file has no column names, so its columns are taken to be in the model's order")
	}
	return nil
}

var labelName = textfile.Pattern(`(?i)^(y|labels?|class|target|outcome|response)$`)

// checkLastAsLabel refuses the default where the names speak against it.
func (j *job) checkLastAsLabel(t *columns) error {
	if t.names == nil || j.Like != nil || labelName().MatchString(t.names[t.label]) {
		return nil
	}
	for _, c := range t.features {
		coordinate := strings.EqualFold(t.names[c], "y") && c > 0 && strings.EqualFold(t.names[c-1]+t.names[c+1], "xz")
		if labelName().MatchString(t.names[c]) && !coordinate {
			return fault(0, fmt.Sprintf("%s is named like a label, but is not the last column; set --label %s, or --label %s for the last", t.describe(c), t.flagValue(c), t.flagValue(t.label)))
		}
	}
	if idName().MatchString(t.names[t.label]) {
		return fault(0, fmt.Sprintf("the last column is the label unless --label names one, but %s is named as an id", t.describe(t.label)))
	}
	return nil
}

func (j *job) assignByName(t *columns, taken []bool) error {
	// Exact names come first, and columns that share a name match in their order.
	exact, loose := map[string][]int{}, map[string][]int{}
	for c, name := range t.names {
		exact[name] = append(exact[name], c)
		loose[fold(name)] = append(loose[fold(name)], c)
	}
	take := func(name string) int {
		for _, c := range slices.Concat(exact[name], loose[fold(name)]) {
			if !taken[c] {
				taken[c] = true
				return c
			}
		}
		return -1
	}
	// Row numbers are passed over, as in training.
	surplus := len(exact[""]) - len(slices.DeleteFunc(slices.Clone(j.modelNames()), func(name string) bool { return name != "" }))
	if j.past.Legacy {
		surplus = min(len(exact[""])-1, 1)
	}
	for c := 0; c < surplus && t.names[c] == ""; c++ {
		taken[c] = true
	}
	var missing, extra []string
	for _, name := range j.modelNames() {
		c := take(name)
		if t.features = append(t.features, c); c < 0 {
			missing = append(missing, quote(name))
		}
	}
	if missing != nil {
		return fault(0, fmt.Sprintf("the model needs the column %s, which the file lacks or --label or --ignore takes; add or rename it", suggest.Some(missing)))
	}
	if j.Label == "" && j.Like.LabelColumn != "" {
		t.label = take(j.Like.LabelColumn)
	}
	for c := range t.width {
		if !taken[c] {
			extra = append(extra, t.describe(c))
		}
	}
	if extra != nil {
		j.note("ignored what the model does not use: " + suggest.Some(extra))
	}
	return nil
}

package graph

import (
	"cmp"
	"fmt"
	"slices"
)

// Whether a line is a header, a comment or an edge may show only once all nodes are known.

// reconsider reports whether the file must be read again.
func (l *edgeList) reconsider() (found findings, again bool) {
	found = l.findings
	switch {
	case slices.ContainsFunc(l.ifNoNode, l.isNode):
		found.noLetters = true
	case l.hashtags == nil && len(l.hashed) > 0:
		if found.hashtags = l.findHashtags(); len(found.hashtags) > 0 {
			break
		}
		fallthrough
	default:
		switch {
		case l.titles != "":
			return found, false
		case l.startsWithColumnNumbers() && (l.firstStandsAlone() || len(l.first.cells) > 2 && l.wholeThirds == 1 && len(l.edges) > 2):
			found.titles = "the first line has the column numbers that pandas writes, and is unlike the edges"
		case l.firstStandsAlone() && l.mayHaveHeader():
			found.titles = "warning: no edge joins the names on the first line to the rest, so they are not taken for nodes"
		default:
			return found, false
		}
	}
	return found, true
}

func (l *edgeList) isNode(name string) bool {
	_, ok := l.index[0][name]
	return ok
}

// firstStandsAlone reports whether the first of several edges has nodes that no other has.
func (l *edgeList) firstStandsAlone() bool {
	return len(l.edges) > 1 && l.rows == 0 && l.edges[0] == [2]int32{0, 1} &&
		!slices.ContainsFunc(l.edges[1:], func(e [2]int32) bool { return min(e[0], e[1]) < 2 })
}

// startsWithColumnNumbers reports whether the first line is 0,1 or 0,1,2 and so on.
func (l *edgeList) startsWithColumnNumbers() bool {
	return l.rows == 0 && len(l.edges) > 1 && l.first.cells[0] == "0" && countsUp(l.first.cells) && (l.separator != ' ' || len(l.edges) > 3)
}

// mayHaveHeader holds for a table of named nodes. Words between blanks seldom have one.
func (l *edgeList) mayHaveHeader() bool {
	return l.separator != ' ' && len(l.edges) > 2 && !isNumeric(l.cells[l.edges[1][0]].text)
}

func (l *edgeList) headerDoubt() string {
	if !l.firstStandsAlone() {
		return ""
	}
	return fmt.Sprintf("; if line %d is a header, remove it", l.first.line)
}

// findHashtags picks the nodes among the first cells of lines that start as comments do. Such a
// line is an edge if it has the form of the others and touches them, and is not one of theirs
// with a mark put before it.
func (l *edgeList) findHashtags() map[string]bool {
	found, bare := map[string]bool{}, 0
	waiting := map[string][]row{} // by the names that would join them to the graph
	var take func(r row)
	take = func(r row) {
		found[r.cells[0]] = true
		for _, name := range r.cells[:2] {
			joined := waiting[name]
			delete(waiting, name)
			for _, r := range joined {
				take(r)
			}
		}
	}
	var sure []row
	for _, r := range l.hashed {
		name, other := r.cells[0], r.cells[1]
		_, titled := nodeColumns(append([]string{name[1:]}, r.cells[1:]...), slices.Concat(headings, letters))
		switch {
		case len(l.edges) > 0 && len(r.cells) != len(l.first.cells) && r.width != l.first.width:
		case l.isNode(name):
			sure = append(sure, r)
		case titled || isNumeric(name[1:]) || isNumeric(other):
		case l.isNode(name[1:]):
			bare = cmp.Or(bare, r.line)
		case l.isNode(other) || len(l.edges) == 0 && other != "" && other[0] == name[0]:
			sure = append(sure, r)
		default:
			waiting[name], waiting[other] = append(waiting[name], r), append(waiting[other], r)
		}
	}
	for _, r := range sure {
		take(r)
	}
	if bare > 0 {
		l.in.note(fmt.Sprintf("line %d is taken as a comment; if it is an edge, quote its first node", bare))
	}
	return found
}

package graph

import (
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// row is the cells of a line.
type row struct {
	cells  []string // up to the last that is filled
	width  int      // with the empty ones after it
	line   int
	remark string // what was dropped from its end
	quoted bool   // its first cell is
	twoWay bool   // a dash or a double arrow joins its nodes
}

// dropArrow takes out what joins the first two nodes, and puts the sender first.
func (r *row) dropArrow() {
	if len(r.cells) < 3 {
		return
	}
	switch r.cells[1] {
	case "-", "--", "<->":
		r.twoWay = true
	case "<-":
		r.cells[0], r.cells[2] = r.cells[2], r.cells[0]
	case "->":
	default:
		return
	}
	r.cells, r.width = slices.Delete(r.cells, 1, 2), r.width-1
}

// rows yields the lines of a file as cells, with the separator that most of the first use.
type rows struct {
	*lines
	row
	separator byte
	scanner   textfile.Scanner
	// isEdge may claim a line of several cells that starts as a comment does.
	isEdge func(r row) bool
	fault  error
}

func newRows(in *lines) *rows {
	const voters = 8
	r := &rows{lines: in}
	var head, comments []string
	for in.rewind(); len(head) < voters && in.next(); {
		if !isComment(in.text) {
			head = append(head, in.text)
		} else if len(comments) < voters {
			comments = append(comments, in.text)
		}
	}
	if head == nil {
		head = comments
	}
	r.separator = usualSeparator(head)
	if in.rewind(); in.next() {
		if declared, _ := textfile.DeclaredDelimiter([]byte(in.text)); declared != 0 {
			r.separator = declared
			return r
		}
	}
	in.rewind()
	return r
}

// nextRow is false at the end, or once there is a fault.
func (r *rows) nextRow() bool {
	for r.fault == nil && r.next() {
		comment := isComment(r.text)
		if comment && (r.isEdge == nil || !mayBeName(strings.TrimSpace(r.text))) {
			continue
		}
		flaw := r.split(!comment)
		switch {
		case comment && (flaw != "" || len(r.cells) < 2 || r.cells[0] == "" || !r.isEdge(r.row)):
		case flaw != "":
			r.fault = r.failAt(r.line, flaw)
		case len(r.cells) > 0:
			return true
		}
	}
	return false
}

// mayBeName reports whether a line that starts with a comment's mark could start with a hashtag.
func mayBeName(line string) bool {
	return len(line) > 1 && line[0] != '`' && !strings.ContainsAny(line[1:2], " \t#%")
}

// split cuts the line into cells. If it may, it reads on to the end of a quoted one.
func (r *rows) split(mayReadOn bool) (flaw string) {
	text := r.text
	r.row = row{line: r.number, quoted: text[0] == '"'}
	for s := &r.scanner; ; {
		line, remark, separator := trimLine(text, r.separator)
		r.remark = remark
		*s = textfile.Scanner{Text: append(append(s.Text[:0], quoteGroups(line, separator)...), '\n'), Delimiter: separator, Cells: s.Cells}
		if !s.Next() {
			return ""
		}
		if s.Flaw != textfile.Unclosed || !mayReadOn {
			r.cells, r.width = tidyCells(s.Cells), len(s.Cells)
			r.dropArrow()
			return strings.TrimSuffix(s.Flaw, ", or check --delimiter")
		}
		var more strings.Builder
		for closed := false; !closed; closed = strings.Count(r.text, `"`)%2 == 1 {
			if !r.nextRaw() {
				return s.Flaw
			}
			more.WriteString(" " + r.text)
		}
		text += more.String()
	}
}

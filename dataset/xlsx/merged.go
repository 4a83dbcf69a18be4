package xlsx

import (
	"fmt"
	"slices"
	"strings"
)

// merger copies the value of merged cells to the rest of their span. It makes no new row or
// column, so a span of any size costs no more than the table.
type merger struct {
	spans  []span // that have not begun, by row
	to     []int  // the place of each column of the sheet in the table, or −1
	covers []cover
	filled string // the first span that gave its value to a cell

	headed int  // rows of several cells so far
	inBody bool // the header has passed
}

// cover is the latest span over a column of the table.
type cover struct {
	span
	text   string
	across bool // the span starts in another column
}

func newMerger(spans []span, to []int, width int) *merger {
	if spans == nil {
		return new(merger)
	}
	slices.SortStableFunc(spans, func(a, b span) int { return a.from.row - b.from.row })
	return &merger{spans: spans, to: to, covers: make([]cover, width)}
}

// fill takes the rows that have a value, in order.
func (m *merger) fill(number int, row []string) error {
	if m.covers == nil || !slices.ContainsFunc(row, func(text string) bool { return text != "" }) {
		return nil
	}
	for ; len(m.spans) > 0 && m.spans[0].from.row <= number; m.spans = m.spans[1:] {
		if err := m.begin(m.spans[0], number, row); err != nil {
			return err
		}
	}
	m.copy(number, row, false)
	// A title, a heading over several names and a band across the table stay one cell.
	values, numbers := 0, false
	for _, text := range row {
		if text != "" {
			values, numbers = values+1, numbers || strings.Trim(text, "0123456789.,-") == ""
		}
	}
	if values > 1 {
		const longestHeader = 3
		m.headed, m.inBody = m.headed+1, m.inBody || m.headed > 0 && numbers || m.headed >= longestHeader
	}
	if m.inBody && values > 1 {
		m.copy(number, row, true)
	}
	return nil
}

func (m *merger) begin(s span, number int, row []string) error {
	first := s.from.column
	if s.from.row != number || first >= len(m.to) || m.to[first] < 0 || row[m.to[first]] == "" {
		return nil
	}
	for c := first; c <= s.to.column && c < min(len(m.to), first+len(row)); c++ {
		if m.to[c] < 0 {
			continue
		}
		over := &m.covers[m.to[c]]
		if over.to.row >= number {
			return damage.Describe(fmt.Errorf("the merged cells %s and %s overlap", over.name(), s.name()))
		}
		*over = cover{s, row[m.to[first]], c > first}
	}
	return nil
}

func (m *merger) copy(number int, row []string, across bool) {
	for c := range m.covers {
		if over := &m.covers[c]; over.to.row >= number && over.across == across && row[c] != over.text {
			if row[c] = over.text; m.filled == "" {
				m.filled = over.name()
			}
		}
	}
}

func (s span) name() string { return s.from.name() + ":" + s.to.name() }

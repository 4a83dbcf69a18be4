package graph

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// lines yields the lines of a text file that are not blank, as often as it is rewound.
type lines struct {
	file  *textfile.File
	name  string
	spans []textfile.Span
	err   error
	notes []string

	span   int    // the next to read
	rest   string // of the last one
	buffer []byte
	number int
	text   string
}

func newLines(file *textfile.File, name string) *lines {
	in := &lines{file: file, name: name}
	var err error
	if in.spans, err = file.Lines(context.Background()); err != nil {
		in.stop(err)
	}
	return in
}

func (in *lines) stop(err error) {
	if long, ok := errors.AsType[*textfile.LongLineError](err); ok {
		in.err = in.failAt(long.Line, long.Error())
	} else if bad, ok := errors.AsType[*textfile.EncodingError](err); ok {
		in.err = in.failAt(bad.Line, bad.Message)
	} else {
		in.err = fmt.Errorf("%s: %w", in.name, err)
	}
}

// rewind also forgets the notes of the reading so far.
func (in *lines) rewind() { in.span, in.rest, in.number, in.notes = 0, "", 0, nil }

// nextRaw yields blank lines too.
func (in *lines) nextRaw() bool {
	for in.rest == "" && in.err == nil && in.span < len(in.spans) {
		var err error
		if in.buffer, err = in.file.Text(in.buffer, in.spans[in.span]); err != nil {
			in.stop(err)
		}
		in.span, in.rest = in.span+1, string(in.buffer)
	}
	if in.rest == "" || in.err != nil {
		return false
	}
	in.number++
	in.text, in.rest, _ = strings.Cut(in.rest, "\n")
	// Tabs stay, as they may mark empty cells. Joined files carry inner
	// byte-order marks, and DOS ends a file with Ctrl-Z.
	in.text = strings.Trim(in.text, " \ufeff\x1a")
	if strings.ContainsFunc(in.text, func(r rune) bool { return r < '\t' }) {
		in.err = in.fail("this is not text: save the graph as a plain edge list")
	}
	return in.err == nil
}

func (in *lines) next() bool {
	for in.nextRaw() {
		if strings.TrimSpace(in.text) != "" {
			return true
		}
	}
	return false
}

// nextData skips comments.
func (in *lines) nextData() bool {
	for in.next() {
		if !isComment(in.text) {
			return true
		}
	}
	return false
}

// isComment takes in the fences around text pasted from Markdown.
func isComment(line string) bool {
	line = strings.TrimSpace(line)
	return line[0] == '#' || line[0] == '%' || strings.HasPrefix(line, "```")
}

func (in *lines) fail(reason string) error { return in.failAt(in.number, reason) }

func (in *lines) failAt(line int, reason string) error {
	return fmt.Errorf("%s:%d: %s", in.name, line, reason)
}

func (in *lines) note(text string) { in.notes = append(in.notes, text) }

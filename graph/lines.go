package graph

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLine = 1 << 20

// lines yields the lines of a text file that are not blank.
type lines struct {
	scanner *bufio.Scanner
	name    string
	number  int
	text    string
	again   bool // makes next stay on this line
	err     error
	notes   []string
}

func newLines(r io.Reader, name string) *lines {
	in := &lines{name: name}
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		in.err = fmt.Errorf("%s: %w", name, err)
	}
	var unmarked transform.Transformer = transform.Nop
	switch {
	case len(head) < 2:
	case string(head) == "\x1f\x8b":
		in.err = fmt.Errorf("%s is compressed with gzip: unpack it first", name)
	case head[0] != 0 && head[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case head[0] == 0 && head[1] != 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	in.scanner = bufio.NewScanner(transform.NewReader(buffered, unicode.BOMOverride(unmarked)))
	in.scanner.Buffer(nil, maxLine)
	in.scanner.Split(splitLines)
	return in
}

// splitLines is bufio.ScanLines that also takes a lone CR as a line end.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end >= 0 && data[end] == '\r' && end+1 < len(data) && data[end+1] != '\n' {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (in *lines) next() bool {
	if in.again {
		in.again = false
		return true
	}
	for in.err == nil && in.scanner.Scan() {
		in.number++
		// Tabs stay, as they may mark empty cells. Joined files carry inner
		// byte-order marks, and DOS ends a file with Ctrl-Z.
		in.text = strings.Trim(in.scanner.Text(), " \ufeff\x1a")
		if strings.ContainsFunc(in.text, func(r rune) bool { return r < '\t' }) {
			in.err = in.fail("this is not text in UTF-8 or UTF-16: save the graph as a plain edge list")
		} else if strings.TrimSpace(in.text) != "" {
			return true
		}
	}
	if err := in.scanner.Err(); in.err == nil && err != nil {
		if errors.Is(err, bufio.ErrTooLong) {
			err = fmt.Errorf("the line is longer than %d bytes", maxLine)
		}
		in.err = fmt.Errorf("%s:%d: %w", in.name, in.number+1, err)
	}
	return false
}

// nextData skips comments, and the fences around text pasted from Markdown.
func (in *lines) nextData() bool {
	for in.next() {
		if text := strings.TrimSpace(in.text); text[0] != '#' && text[0] != '%' && !strings.HasPrefix(text, "```") {
			return true
		}
	}
	return false
}

func (in *lines) fail(reason string) error { return in.failAt(in.number, reason) }

func (in *lines) failAt(line int, reason string) error {
	return fmt.Errorf("%s:%d: %s", in.name, line, reason)
}

func (in *lines) note(text string) { in.notes = append(in.notes, text) }

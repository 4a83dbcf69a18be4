package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/dsa/dsa/internal/mem"
)

// Span is the bytes from Lo up to Hi.
type Span struct{ Lo, Hi int64 }

// LongLineError reports a line that is over the limit.
type LongLineError struct{ Line, Limit int }

func (e *LongLineError) Error() string {
	return fmt.Sprintf("the line is longer than the limit of %d bytes; check the line ends and the quotes", e.Limit)
}

// Text reads a span of whole lines into buf, which it grows as needed. Every kind of line end
// comes back as a line feed, with a space for the CR of CRLF so that offsets
// hold, and one is added if the file does not end with one. Bytes that are not text
// give an [EncodingError].
func (f *File) Text(buf []byte, s Span) ([]byte, error) {
	text, err := f.unchecked(buf, s)
	if err == nil {
		err = f.check(text, s.Lo)
	}
	if err != nil {
		return nil, err
	}
	return text, nil
}

// unchecked is Text for a span that may cut a character.
func (f *File) unchecked(buf []byte, s Span) ([]byte, error) {
	n := int(s.Hi - s.Lo)
	if n >= max(cap(buf), plenty) {
		if err := mem.Check("a long line", 1.25*float64(n)); err != nil { // as slices grow
			return nil, err
		}
	}
	buf = slices.Grow(buf[:0], n+1)[:n+1]
	got, err := f.ReadAt(buf, s.Lo) // one more, to see what follows a final CR
	if got < n {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return nil, err
	}
	for rest := buf[:got]; ; {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 {
			break
		}
		rest[i] = '\n'
		if i+1 < len(rest) && rest[i+1] == '\n' {
			rest[i] = ' '
		}
		rest = rest[i+1:]
	}
	buf = buf[:n]
	if s.Hi == f.Size() && n > 0 && buf[n-1] != '\n' {
		buf = append(buf, '\n')
	}
	return buf, nil
}

// plenty is more text than usual lines need.
const plenty = 4 << 20

// Head returns the first lines of the file, enough to infer its layout from.
func (f *File) Head(ctx context.Context) ([]byte, error) {
	const lines = 64
	for size := int64(16 << 10); ctx.Err() == nil; size *= 2 {
		text, err := f.unchecked(nil, Span{0, min(size, f.Size())})
		if err != nil {
			return nil, err
		}
		n := bytes.Count(text, []byte{'\n'})
		blank := len(bytes.TrimSpace(text)) == 0
		if size >= f.Size() || (n >= lines && !blank) || (n > 3 && size >= plenty) || (n > 0 && size > int64(f.limits.Line)) {
			text = text[:wholeLines(text)]
			return text, f.check(text, 0)
		}
		if size > int64(f.limits.Line) {
			return nil, &LongLineError{1, f.limits.Line}
		}
		end, err := f.lineEnd(ctx, nil, int64(wholeLines(text)), size) // refuses an endless line without holding it
		if err != nil {
			return nil, err
		}
		size = max(size, end/2+1)
	}
	return nil, ctx.Err()
}

func wholeLines(text []byte) int { return bytes.LastIndexByte(text, '\n') + 1 }

// Lines cuts the file into spans of whole lines, reading only near the cuts.
func (f *File) Lines(ctx context.Context) ([]Span, error) {
	var spans []Span
	buf := make([]byte, 0, probe+1)
	for lo := int64(0); lo < f.Size(); {
		hi, err := f.lineEnd(ctx, buf, lo, lo+int64(f.limits.Chunk))
		if err != nil {
			return nil, err
		}
		spans, lo = append(spans, Span{lo, hi}), hi
	}
	return spans, nil
}

const probe = 4 << 10

// lineEnd finds the first line end from at on, in a span that starts at lo.
func (f *File) lineEnd(ctx context.Context, buf []byte, lo, at int64) (int64, error) {
	for from := at; from < f.Size(); from += probe {
		if from-lo > int64(f.limits.Line) {
			return 0, f.longLine(at)
		}
		var err error
		if buf, err = f.unchecked(buf, Span{from, min(from+probe, f.Size())}); err != nil {
			return 0, err
		}
		if i := bytes.IndexByte(buf, '\n'); i >= 0 {
			return min(from+int64(i)+1, f.Size()), nil
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
	}
	return f.Size(), nil
}

// Records cuts the file, from an offset on, into spans of records that may hold
// line ends. whole returns the length of the whole records that text starts with.
func (f *File) Records(ctx context.Context, from int64, whole func(text []byte) int) ([]Span, error) {
	var (
		spans []Span
		buf   []byte
		err   error
	)
	for size := int64(f.limits.Chunk); from+size < f.Size(); {
		if err = ctx.Err(); err != nil {
			return nil, err
		}
		if buf, err = f.unchecked(buf, Span{from, from + size}); err != nil {
			return nil, err
		}
		switch n := int64(whole(buf)); {
		case n > 0:
			spans = append(spans, Span{from, from + n})
			from, size = from+n, int64(f.limits.Chunk)
		case size >= int64(f.limits.Line):
			return nil, f.longLine(from)
		default:
			end, err := f.lineEnd(ctx, nil, from+int64(wholeLines(buf)), from+size) // as in Head
			if err != nil {
				return nil, err
			}
			size = min(max(2*size, end-from), int64(f.limits.Line))
		}
	}
	return append(spans, Span{min(from, f.Size()), f.Size()}), nil
}

func (f *File) longLine(at int64) error {
	line, err := f.lineOf(at)
	if err != nil {
		return err
	}
	return &LongLineError{line, f.limits.Line}
}

// lineOf reads the file up to an offset, so it is for errors alone.
func (f *File) lineOf(at int64) (line int, err error) {
	var buf []byte
	for lo := int64(0); lo < at && err == nil; lo += int64(f.limits.Chunk) {
		buf, err = f.unchecked(buf, Span{lo, min(lo+int64(f.limits.Chunk), at)})
		line += bytes.Count(buf, []byte{'\n'})
	}
	return line + 1, err
}

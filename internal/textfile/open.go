// Package textfile turns a file or stream, however it is compressed or encoded,
// into bytes that several goroutines can read in whole lines, and splits
// those into cells. Tables and graphs are both read through it.
package textfile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/transform"
)

// Limits bound the memory and disk that reading takes. All sizes are in bytes.
type Limits struct {
	Chunk  int   // usual size of a Span
	Line   int   // longest line
	Memory int   // a longer stream goes to a temporary file
	Stream int64 // longest stream, after decompression
	Ratio  int64 // most that a stream may expand…
	Grace  int64 // …once it is longer than this
}

// DefaultLimits are well above real use. A chunk fits a core's L2 cache.
func DefaultLimits() Limits {
	return Limits{Chunk: 128 << 10, Line: 256 << 20, Memory: 16 << 20, Stream: 1 << 40, Ratio: 1000, Grace: 1 << 30}
}

// File is the decompressed content, with text in UTF-8.
type File struct {
	*io.SectionReader
	Compression string // what was undone, if anything
	Encoding    string // what was converted to UTF-8, if anything

	declared string // the encoding that a byte-order mark or the user gave, if any
	limits   Limits
	spool    spool
}

const sniffSize = 1024

// Open prepares r. A plain regular file is read in place, so it must stay open;
// anything else is copied. A zero Charset is UTF-8. If ctx ends while r
// blocks, Open returns and leaves that one call to r.Read pending.
func Open(ctx context.Context, r io.Reader, declared Charset, limits Limits) (*File, error) {
	f := &File{limits: limits, spool: spool{keep: limits.Memory}}
	whole := inPlace(r)
	if whole == nil {
		pr, pw := io.Pipe()
		go func(r io.Reader) {
			_, err := io.Copy(pw, r)
			pw.CloseWithError(err)
		}(r)
		defer context.AfterFunc(ctx, func() { pw.CloseWithError(ctx.Err()) })()
		defer pr.CloseWithError(nil)
		r = pr
	} else {
		r = whole
	}

	raw := &counter{r: r}
	in := bufio.NewReader(raw)
	head, err := peek(in)
	if err != nil {
		return nil, err
	}
	if c, ok := codecOf(head); ok {
		f.Compression = c.name
		plain, err := c.open(bufio.NewReaderSize(in, 64<<10))
		if err != nil {
			return nil, f.explain(ctx, err)
		}
		defer plain.Close() //nolint:errcheck // Read reports every fault
		in = bufio.NewReader(plain)
		if head, err = peek(in); err != nil {
			return nil, f.explain(ctx, err)
		}
	}

	r = in
	skip := int64(0)
	enc := encodingOf(string(head), declared)
	switch f.declared = enc.Name; {
	case enc.Encoding != nil:
		f.Encoding, r = enc.Name, transform.NewReader(in, enc.NewDecoder())
	case bytes.HasPrefix(head, []byte(byteOrderMark)):
		skip = int64(len(byteOrderMark))
	}
	if whole == nil || f.Compression != "" || f.Encoding != "" {
		if whole, err = f.copyFrom(ctx, r, raw); err != nil {
			f.Close()
			return nil, err
		}
	}
	f.SectionReader = io.NewSectionReader(whole, skip, whole.Size()-skip)
	return f, nil
}

// Close removes the temporary copy, if there is one.
func (f *File) Close() { f.spool.discard() }

// inPlace returns the rest of r if it is a regular file, else nil.
func inPlace(r io.Reader) *io.SectionReader {
	file, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	at, err := file.Seek(0, io.SeekCurrent)
	if err != nil || at >= info.Size() {
		return nil
	}
	return io.NewSectionReader(file, at, info.Size()-at)
}

func peek(in *bufio.Reader) ([]byte, error) {
	head, err := in.Peek(sniffSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

func (f *File) copyFrom(ctx context.Context, r io.Reader, raw *counter) (*io.SectionReader, error) {
	buf := make([]byte, 64<<10)
	for size := int64(0); ctx.Err() == nil; {
		n, err := r.Read(buf)
		size += int64(n)
		switch {
		case size > f.limits.Stream:
			return nil, fmt.Errorf("the data is longer than the limit of %d bytes for a stream; save it as a plain file first", f.limits.Stream)
		case size > f.limits.Grace && size/f.limits.Ratio > raw.n:
			return nil, fmt.Errorf("the %s data expands more than %d times; if that is right, decompress it first", f.Compression, f.limits.Ratio)
		}
		if err := f.spool.add(buf[:n]); err != nil {
			return nil, fmt.Errorf("cannot keep a temporary copy (set TMPDIR to a folder with room): %w", err)
		}
		if errors.Is(err, io.EOF) {
			return io.NewSectionReader(f.spool.reader(), 0, size), nil
		}
		if err != nil {
			return nil, f.explain(ctx, err)
		}
	}
	return nil, ctx.Err()
}

func (f *File) explain(ctx context.Context, err error) error {
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case f.Compression == "":
		return err
	case unsupported(err) != "":
		return fmt.Errorf("the %s data uses %s, which cannot be read here; unpack it with %[1]s -d first", f.Compression, unsupported(err))
	}
	return fmt.Errorf("the %s data is damaged or cut short: %w", f.Compression, err)
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

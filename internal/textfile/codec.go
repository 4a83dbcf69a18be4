package textfile

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"io"
	"math/bits"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

type codec struct {
	name string
	open func(*bufio.Reader) (io.ReadCloser, error)
}

// codecOf recognises compressed data by its first bytes.
func codecOf(head []byte) (codec, bool) {
	switch s := string(head); {
	case strings.HasPrefix(s, "\x1f\x8b"):
		return codec{"gzip", openGzip}, true
	case strings.HasPrefix(s, "BZh") && len(s) > 4 && (strings.HasPrefix(s[4:], "1AY&SY") || s[4] == 0x17):
		return codec{"bzip2", func(r *bufio.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(r)), nil }}, true
	case strings.HasPrefix(s, "\xfd7zXZ\x00"):
		return codec{"xz", openXZ}, true
	case strings.HasPrefix(s, "\x28\xb5\x2f\xfd"), len(s) >= 4 && s[0]&0xf0 == 0x50 && s[1:4] == "\x2a\x4d\x18": // a skippable frame
		return codec{"zstd", openZstd}, true
	}
	return codec{}, false
}

// unsupported names what a sound file uses and its decoder lacks, if that is the error.
func unsupported(err error) string {
	switch text := err.Error(); { // package xz has no values for its errors
	case errors.Is(err, zstd.ErrUnknownDictionary):
		return "a dictionary"
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return "a larger window than this build has room for"
	case strings.HasPrefix(text, "xz: ") && strings.Contains(text, "filter"):
		return "a filter other than LZMA2, such as --delta or --x86"
	}
	return ""
}

func openGzip(r *bufio.Reader) (io.ReadCloser, error) {
	member, err := gzip.NewReader(r)
	if err != nil {
		return nil, err
	}
	member.Multistream(false)
	return gzipMembers{member, r}, nil
}

// gzipMembers passes over the zeros that tapes and dd leave after a member.
type gzipMembers struct {
	*gzip.Reader
	raw *bufio.Reader
}

func (g gzipMembers) Read(p []byte) (int, error) {
	for {
		n, err := g.Reader.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		for c := byte(0); c == 0; {
			if c, err = g.raw.ReadByte(); err != nil {
				return n, err
			}
		}
		_ = g.raw.UnreadByte() // it follows a read
		err = g.Reset(g.raw)
		if g.Multistream(false); n > 0 || err != nil {
			return n, err
		}
	}
}

func openZstd(r *bufio.Reader) (io.ReadCloser, error) {
	const window = 1 << min(31, bits.UintSize-3) // zstd --long=31, where there is address space for it
	d, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window))
	if err != nil {
		return nil, err
	}
	return d.IOReadCloser(), nil
}

func openXZ(r *bufio.Reader) (io.ReadCloser, error) {
	d, err := xz.NewReader(bufio.NewReader(&xzInput{r: r})) // it reads a byte at a time
	return io.NopCloser(d), err
}

// xzInput fails unless the data ends with a stream footer, because the decoder
// takes a file cut between two blocks for a whole one.
type xzInput struct {
	r    io.Reader
	last [2]byte // ignoring zeros, which may pad a stream
}

func (x *xzInput) Read(p []byte) (int, error) {
	n, err := x.r.Read(p)
	for _, c := range p[:n] {
		if c != 0 {
			x.last = [2]byte{x.last[1], c}
		}
	}
	if err == io.EOF && x.last != [2]byte{'Y', 'Z'} {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

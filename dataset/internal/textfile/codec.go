package textfile

import (
	"bufio"
	"compress/bzip2"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

type codec struct {
	name string
	open func(io.Reader) (io.ReadCloser, error)
}

// codecOf recognises compressed data by its first bytes.
func codecOf(head []byte) (codec, bool) {
	switch s := string(head); {
	case strings.HasPrefix(s, "\x1f\x8b"):
		return codec{"gzip", func(r io.Reader) (io.ReadCloser, error) { return gzip.NewReader(r) }}, true
	case strings.HasPrefix(s, "BZh") && len(s) > 4 && (strings.HasPrefix(s[4:], "1AY&SY") || s[4] == 0x17):
		return codec{"bzip2", func(r io.Reader) (io.ReadCloser, error) { return io.NopCloser(bzip2.NewReader(r)), nil }}, true
	case strings.HasPrefix(s, "\xfd7zXZ\x00"):
		return codec{"xz", openXZ}, true
	case strings.HasPrefix(s, "\x28\xb5\x2f\xfd"), strings.HasPrefix(s, "P*M\x18"): // pzstd starts with a skippable frame
		return codec{"zstd", openZstd}, true
	}
	return codec{}, false
}

func openZstd(r io.Reader) (io.ReadCloser, error) {
	d, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	return d.IOReadCloser(), nil
}

func openXZ(r io.Reader) (io.ReadCloser, error) {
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

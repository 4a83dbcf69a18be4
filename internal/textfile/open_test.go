package textfile

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"errors"
	"io"
	"math/bits"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/dsa/dsa/internal/testenv"
)

const (
	sample = "1 1:0.5\n-1 2:3\n"
	// Go has no bzip2 encoder.
	sampleBzip2 = "425a683931415926535977d15429000003d800001040037a10200031003020686224601764c05cfc5dc914e14241df4550a4"
)

func must[T *xz.Writer | *zstd.Encoder | []byte](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func compress(name, text string) []byte {
	var out bytes.Buffer
	var w io.WriteCloser
	switch name {
	case "bzip2":
		return must(hex.DecodeString(sampleBzip2))
	case "gzip":
		w = gzip.NewWriter(&out)
	case "xz":
		w = must(xz.NewWriter(&out))
	case "zstd":
		w = must(zstd.NewWriter(&out))
	}
	_, err := io.WriteString(w, text)
	err = errors.Join(err, w.Close())
	return must(out.Bytes(), err)
}

func content(t *testing.T, data []byte, limits Limits) (string, error) {
	f, err := Open(t.Context(), bytes.NewReader(data), Charset{}, limits)
	if err != nil {
		return "", err
	}
	defer f.Close()
	text, err := io.ReadAll(f)
	return string(text), err
}

func TestCompression(t *testing.T) {
	for _, name := range []string{"gzip", "bzip2", "xz", "zstd"} {
		data := compress(name, sample)
		if got, err := content(t, bytes.Repeat(data, 2), DefaultLimits()); err != nil || got != sample+sample {
			t.Errorf("two %s streams: %q, %v", name, got, err)
		}
		for n := 10; n < len(data); n++ {
			if got, err := content(t, data[:n], DefaultLimits()); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("%s cut at %d of %d: %q, %v", name, n, len(data), got, err)
			}
		}
	}
}

func TestRarerStreams(t *testing.T) {
	zeros := make([]byte, 700)
	streams := map[string][]byte{
		"padded gzip":     slices.Concat(compress("gzip", sample[:5]), zeros, compress("gzip", sample[5:]), zeros),
		"skippable frame": slices.Concat([]byte("\x5a\x2a\x4d\x18\x02\x00\x00\x00hi"), compress("zstd", sample)),
	}
	if bits.UintSize == 64 {
		streams["zstd --long=30"] = must(hex.DecodeString("28b52ffd04a07900003120313a302e350a2d3120323a330af280b473"))
	}
	for name, data := range streams {
		if got, err := content(t, data, DefaultLimits()); err != nil || got != sample {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	for says, data := range map[string][]byte{
		"such as --delta": must(hex.DecodeString("fd377a585a000004e6d6b44602010301002101167920c4ee01000e31ef1109f6fe07d52304ef1208f9d70000768379fb7409a29e0001270fdf1afc6a1fb6f37d010000000004595a")),
		"damaged":         slices.Concat(compress("gzip", sample), zeros, []byte("and more")),
	} {
		if _, err := content(t, data, DefaultLimits()); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestEncodings(t *testing.T) {
	for i, enc := range []encoding.Encoding{
		unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		plain := must(enc.NewEncoder().Bytes([]byte(sample + "é")))
		for _, data := range [][]byte{plain, compress("gzip", string(plain))} {
			if got, err := content(t, data, DefaultLimits()); err != nil || got != sample+"é" {
				t.Errorf("encoding %d: %q, %v", i, got, err)
			}
		}
	}
}

func TestBytesThatAreNotText(t *testing.T) {
	limits := DefaultLimits()
	limits.Chunk = 1001 // which cuts characters
	long := strings.Repeat("é,\ufffd\r\n", 9000)
	for _, c := range []struct {
		data, encoding, says string
		line                 int
	}{
		{data: long},
		{data: long + "\xe9\n", line: 9001, says: "--encoding windows-1252"},
		{data: string(compress("gzip", long+"a\rb\xc3")), line: 9002, says: "--encoding windows-1252"},
		{data: "\x001\x00\n", line: 1, says: "--encoding utf-16be"},
		{data: "1\x00\n\x00", line: 1, says: "--encoding utf-16le"},
		{data: "1\x00\n\x00", encoding: "utf-16le"},
		{data: "\ufeff1\n\xe9", encoding: "latin1", line: 2, says: "not valid UTF-8"},
		{data: "\xff\xfe1\x00\n\x00\x00\xd8a\x00", line: 2, says: "not valid UTF-16"},
		{data: "\xff\xfe1\x00\n\x001", line: 2, says: "not valid UTF-16"},
		{data: "1\n2\n\x82\n", encoding: "shift_jis", line: 3, says: "not valid shift_jis"},
		{data: "1\n\x98\n", encoding: "windows-1251", line: 2, says: "not valid windows-1251"},
	} {
		f := testenv.Must(Open(t.Context(), strings.NewReader(c.data), testenv.Must(CharsetNamed(c.encoding))(t), limits))(t)
		_, err := f.Head(t.Context())
		for _, span := range testenv.Must(f.Records(t.Context(), 0, wholeLines))(t) {
			if err == nil {
				_, err = f.Text(nil, span)
			}
		}
		if bad, ok := errors.AsType[*EncodingError](err); (err != nil) != (c.line > 0) || err != nil && (!ok || bad.Line != c.line || !strings.Contains(bad.Message, c.says)) {
			t.Errorf("%.20q: got %v, want line %d and %q", c.data, err, c.line, c.says)
		}
		if f.NeedsEncoding(t.Context()) != strings.HasPrefix(c.says, "--encoding") {
			t.Errorf("%.20q: NeedsEncoding is wrong", c.data)
		}
	}
}

func TestStreamLimitsAndCleanUp(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	text := strings.Repeat(sample, 20000)
	data := compress("gzip", text)
	if got, err := content(t, data, Limits{Memory: 1000, Stream: 1 << 20, Grace: 1 << 20}); err != nil || got != text {
		t.Errorf("through a file: %d bytes, %v", len(got), err)
	}
	for says, limits := range map[string]Limits{
		"longer than": {Stream: 100000, Grace: 1 << 20},
		"expands":     {Stream: 1 << 20, Grace: 100000, Ratio: 10},
	} {
		if _, err := content(t, data, limits); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestLineLimit(t *testing.T) {
	limits := DefaultLimits()
	limits.Chunk, limits.Line = 16, 8<<10
	f, err := Open(t.Context(), strings.NewReader("a\r\nb\r"+strings.Repeat("c", 20<<10)+"\n"), Charset{}, limits)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	_, lines := f.Lines(t.Context())
	_, records := f.Records(t.Context(), 0, wholeLines)
	for _, err := range []error{lines, records} {
		if long, ok := errors.AsType[*LongLineError](err); !ok || long.Line != 3 {
			t.Errorf("got %#v, want line 3", err)
		}
	}
}

// largestRead notes the most that was asked for at once.
type largestRead struct {
	io.ReaderAt
	bytes int
}

func (r *largestRead) ReadAt(b []byte, at int64) (int, error) {
	r.bytes = max(r.bytes, len(b))
	return r.ReaderAt.ReadAt(b, at)
}

func TestALongLineIsRefusedWithoutBeingHeld(t *testing.T) {
	limits := DefaultLimits()
	limits.Line = 2 << 20
	for _, above := range []int{0, 1, 5} {
		text := strings.Repeat("a,b\n", above) + strings.Repeat("c", limits.Line+2*probe) + "\nd\n"
		r := &largestRead{ReaderAt: strings.NewReader(text)}
		f := &File{SectionReader: io.NewSectionReader(r, 0, int64(len(text))), limits: limits}
		_, head := f.Head(t.Context())
		_, records := f.Records(t.Context(), 0, wholeLines)
		for _, err := range []error{head, records} {
			if long, ok := errors.AsType[*LongLineError](err); !ok || long.Line != above+1 || r.bytes > limits.Chunk+1 {
				t.Errorf("got %#v for line %d, after a read of %d bytes", err, above+1, r.bytes)
			}
		}
	}
}

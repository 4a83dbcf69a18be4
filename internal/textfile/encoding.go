package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// Charset is a text encoding. Its Encoding is nil if the bytes need no conversion.
type Charset struct {
	encoding.Encoding
	Name string
}

// CharsetNamed takes the value of --encoding, which is empty for UTF-8.
func CharsetNamed(name string) (Charset, error) {
	if name == "" {
		return Charset{}, nil
	}
	enc, err := htmlindex.Get(strings.Replace(strings.ToLower(name), "latin-", "latin", 1))
	switch {
	case err != nil || enc == encoding.Replacement:
		return Charset{}, fmt.Errorf("--encoding %q is not known; try utf-8, utf-16le, utf-16be or windows-1252", name)
	case enc == unicode.UTF8:
		enc = nil
	}
	return Charset{Encoding: enc, Name: name}, nil
}

// encodingOf trusts a byte-order mark first, and then the user.
func encodingOf(head string, declared Charset) Charset {
	switch {
	case Binary(head) != "":
		return Charset{}
	case strings.HasPrefix(head, byteOrderMark):
		return Charset{Name: "UTF-8"}
	case strings.HasPrefix(head, "\xff\xfe\x00\x00"), strings.HasPrefix(head, "\x00\x00\xfe\xff"):
		return Charset{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"}
	case strings.HasPrefix(head, "\xff\xfe"), strings.HasPrefix(head, "\xfe\xff"):
		return Charset{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"}
	}
	return declared
}

// EncodingError reports bytes that are not text in the file's encoding.
type EncodingError struct {
	Line    int
	Message string // without the line
}

func (e *EncodingError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// check takes whole lines, which start at this offset of the file.
func (f *File) check(text []byte, offset int64) error {
	// The decoders report no errors, but write U+FFFD. UTF-16 with no mark is mostly valid UTF-8, but for its zeros.
	zero := bytes.IndexByte(text, 0)
	if zero < 0 && utf8.Valid(text) && (f.Encoding == "" || !bytes.ContainsRune(text, utf8.RuneError)) {
		return nil
	}
	at := 0
	for at != zero {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && (size == 1 || f.Encoding != "") {
			break
		}
		at += size
	}
	line, err := f.lineOf(offset + int64(at))
	message := "the text is not UTF-8; save it as that, or name its encoding, such as --encoding windows-1252"
	switch {
	case err != nil:
		return err
	case zero >= 0 && f.declared == "":
		message = "there are zero bytes, which UTF-8 text does not have; if this is UTF-16, set --encoding " + []string{"utf-16be", "utf-16le"}[(offset+int64(zero))%2]
	case f.declared != "":
		message = fmt.Sprintf("the text is not valid %s, which --encoding or a byte-order mark says that it is; correct either, or save the file as UTF-8", f.declared)
	}
	return &EncodingError{line, message}
}

// NeedsEncoding reports whether the file is text that has no encoding declared, and is not UTF-8.
// It reads all of it. Other errors are left for the reading to meet.
func (f *File) NeedsEncoding(ctx context.Context) bool {
	if start, _ := f.Start(); f.declared != "" || Binary(start) != "" {
		return false
	}
	var text []byte
	spans, err := f.Lines(ctx)
	for k := 0; k < len(spans) && err == nil && ctx.Err() == nil; k++ {
		text, err = f.Text(text, spans[k])
	}
	_, needs := errors.AsType[*EncodingError](err)
	return needs
}

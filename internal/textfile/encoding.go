package textfile

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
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

// encodingOf trusts a byte-order mark first, then the user, then the zero bytes
// that UTF-16 puts beside every digit.
func encodingOf(head []byte, declared Charset) Charset {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	little := Charset{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"}
	big := Charset{unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-16"}
	switch s := string(head); {
	case strings.HasPrefix(s, byteOrderMark), Binary(s) != "":
		return Charset{}
	case strings.HasPrefix(s, "\xff\xfe\x00\x00"), strings.HasPrefix(s, "\x00\x00\xfe\xff"):
		return Charset{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32"}
	case strings.HasPrefix(s, "\xff\xfe"), strings.HasPrefix(s, "\xfe\xff"):
		return little
	case declared.Name != "":
		return declared
	case zeros[1] > len(head)/4 && zeros[0] < zeros[1]/8+1:
		return little
	case zeros[0] > len(head)/4 && zeros[1] < zeros[0]/8+1:
		return big
	}
	return Charset{}
}

// IsUTF8 reads the whole file. An error in doing so counts as no, and comes again.
func (f *File) IsUTF8() bool {
	_, err := io.Copy(io.Discard, transform.NewReader(io.NewSectionReader(f, 0, f.Size()), encoding.UTF8Validator))
	return err == nil
}

// Decode reads bytes that are not valid UTF-8 as Windows-1252. Only names and
// labels need this, so a file in that code page is never converted as a whole.
func Decode(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	var out strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && n == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		out.WriteRune(r)
		s = s[n:]
	}
	return out.String()
}

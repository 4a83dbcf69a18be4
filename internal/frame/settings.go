package frame

import (
	"bytes"
	"io"
)

// PeekSettings returns the settings of the next record, or nil if they cannot be read, and a
// reader that starts with that record.
func PeekSettings(in io.Reader) (settings map[string]string, whole io.Reader) {
	var start bytes.Buffer
	h, _ := readHeader(io.TeeReader(in, &start)) // whoever reads on will meet the error
	return h.Settings, io.MultiReader(&start, in)
}

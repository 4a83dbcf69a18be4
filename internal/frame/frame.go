// Package frame reads and writes the checksummed records that checkpoints are
// made of. docs/formats.md describes the bytes.
package frame

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/dsa/dsa/internal/exchange"
)

// Reasons to refuse a checkpoint.
var (
	ErrCorrupt  = errors.New("the checkpoint is damaged")
	ErrNewer    = errors.New("the checkpoint has a newer format")
	ErrMismatch = errors.New("the checkpoint is from another run")
)

const (
	magic     = "DSACKPT\n"
	newest    = 2
	startSize = len(magic) + 8
	maxHeader = 1 << 20
	chunk     = 1 << 13 // values converted at a time
)

var (
	order      = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Record is some arrays and the settings under which they mean something.
type Record struct {
	Version  int // of its layout, for writing; 0 means 1
	Kind     string
	Settings map[string]string
	Arrays   [][]float64
	// Narrow, if set, returns Settings as they are with a narrow Digest.
	Narrow func() map[string]string

	fields Fields
	layout Layout
}

type header struct {
	Kind     string            `json:"kind"`
	Settings map[string]string `json:"settings"`
	Lengths  []int             `json:"lengths"`
}

func (r Record) header() header {
	h := header{Kind: r.Kind, Settings: r.Settings}
	for _, a := range r.Arrays {
		h.Lengths = append(h.Lengths, len(a))
	}
	return h
}

// Write writes the record.
func (r Record) Write(w io.Writer) error {
	text, err := json.Marshal(r.header())
	if err != nil {
		return err
	}
	buf := order.AppendUint32(order.AppendUint32([]byte(magic), uint32(max(1, r.Version))), uint32(len(text)))
	buf = append(buf, text...)
	if _, err := w.Write(order.AppendUint32(buf, crc32.Checksum(buf, castagnoli))); err != nil {
		return err
	}
	var sum uint32
	for _, a := range r.Arrays {
		for part := range slices.Chunk(a, chunk) {
			buf = exchange.AppendFloats(buf[:0], part)
			sum = crc32.Update(sum, castagnoli, buf)
			if _, err := w.Write(buf); err != nil {
				return err
			}
		}
	}
	_, err = w.Write(order.AppendUint32(buf[:0], sum))
	return err
}

// Read returns the arrays of a record of the same kind, settings and lengths as
// r, which it leaves alone. No size is taken from the file on trust.
func (r Record) Read(in io.Reader) ([][]float64, error) {
	got, err := readHeader(in)
	if err = cmp.Or(err, r.match(got)); err != nil {
		return nil, err
	}
	if !slices.Equal(got.Lengths, r.header().Lengths) {
		return nil, fmt.Errorf("%w: its arrays have other sizes", ErrMismatch)
	}
	var sum uint32
	buf := make([]byte, 8*chunk)
	arrays := make([][]float64, len(got.Lengths))
	for k, n := range got.Lengths {
		arrays[k] = make([]float64, n)
		for part := range slices.Chunk(arrays[k], chunk) {
			if err := fill(in, buf[:8*len(part)]); err != nil {
				return nil, err
			}
			sum = crc32.Update(sum, castagnoli, buf[:8*len(part)])
			exchange.ReadFloats(part, buf[:8*len(part)])
		}
	}
	return arrays, verify(in, sum)
}

func (r Record) match(got header) error {
	if got.Kind != r.Kind {
		return fmt.Errorf("%w: it holds %q state, not %q", ErrMismatch, got.Kind, r.Kind)
	}
	if name, ok := exchange.Differ(got.Settings, r.Settings); ok && !r.isNarrow(got) {
		return fmt.Errorf("%w: it has %s %s and this run has %s", ErrMismatch, name, cmp.Or(got.Settings[name], "unset"), cmp.Or(r.Settings[name], "unset"))
	}
	return nil
}

// Skim checks a record that a migration has little use for, and returns its first value.
// The record may have more settings than r, and arrays of any lengths.
func (r Record) Skim(in io.Reader) (float64, error) {
	got, err := readHeader(in)
	maps.DeleteFunc(got.Settings, func(name, _ string) bool { return r.Settings[name] == "" })
	if err = cmp.Or(err, r.match(got)); err != nil {
		return 0, err
	}
	var first [8]byte
	sum, size := crc32.New(castagnoli), int64(0)
	for _, n := range got.Lengths {
		size += 8 * int64(n)
	}
	values := io.TeeReader(io.LimitReader(in, size), sum)
	if err = fill(values, first[:]); err == nil {
		_, err = io.Copy(io.Discard, values)
	}
	return math.Float64frombits(order.Uint64(first[:])), cmp.Or(err, verify(in, sum.Sum32()))
}

// Peek returns the version of the next record, or 0 if there is none, and a reader that starts with it.
func Peek(in io.Reader) (version int, whole io.Reader) {
	start := make([]byte, startSize)
	n, _ := io.ReadFull(in, start) // whoever reads on will meet the error
	return int(order.Uint32(start[len(magic):])), io.MultiReader(bytes.NewReader(start[:n]), in)
}

// isNarrow accepts the weak digest only on a CPU that could have written it.
func (r Record) isNarrow(h header) bool {
	return strconv.IntSize == 32 && r.Narrow != nil && maps.Equal(h.Settings, r.Narrow())
}

func readHeader(in io.Reader) (h header, err error) {
	start := make([]byte, startSize)
	if err := fill(in, start); err != nil {
		return h, err
	}
	format, size := order.Uint32(start[len(magic):]), order.Uint32(start[len(magic)+4:])
	switch {
	case string(start[:len(magic)]) != magic:
		return h, fmt.Errorf("%w: it does not start like a checkpoint", ErrCorrupt)
	case format > newest:
		return h, fmt.Errorf("%w: it is version %d and this release reads up to %d", ErrNewer, format, newest)
	case size > maxHeader:
		return h, fmt.Errorf("%w: its header is corrupt", ErrCorrupt)
	}
	text := make([]byte, size)
	if err := fill(in, text); err != nil {
		return h, err
	}
	if err := verify(in, crc32.Checksum(append(start, text...), castagnoli)); err != nil {
		return h, err
	}
	if err := json.Unmarshal(text, &h); err != nil {
		return h, fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	return h, nil
}

func fill(in io.Reader, buf []byte) error {
	_, err := io.ReadFull(in, buf)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it is truncated", ErrCorrupt)
	}
	return err
}

func verify(in io.Reader, sum uint32) error {
	var stored [4]byte
	if err := fill(in, stored[:]); err != nil {
		return err
	}
	if order.Uint32(stored[:]) != sum {
		return fmt.Errorf("%w: it is corrupt, for its checksum is wrong", ErrCorrupt)
	}
	return nil
}

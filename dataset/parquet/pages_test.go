package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
)

var codecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw}

func pairs(t *testing.T, options ...parquet.WriterOption) []byte {
	type pair struct{ X, Y float64 }
	var file bytes.Buffer
	testenv.OK(t, parquet.Write(&file, slices.Repeat([]pair{{1, 2}, {3, 4}}, 20), options...))
	return file.Bytes()
}

// readInLittleMemory allows for the window of Brotli or zstd.
func readInLittleMemory(t *testing.T, data []byte) (*dataset.Set, error) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	set, err := dataset.Read(t.Context(), bytes.NewReader(data), "f", dataset.Options{})
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 48<<20 {
		t.Errorf("%d bytes took %d, and gave %v", len(data), after.TotalAlloc-before.TotalAlloc, err)
	}
	return set, err
}

// swapped writes the same bytes for every page.
type swapped struct {
	compress.Codec
	page []byte
}

func (s swapped) Encode(dst, _ []byte) ([]byte, error) { return append(dst[:0], s.page...), nil }

func TestDamagedPagesAreNamed(t *testing.T) {
	zeros := make([]byte, 1<<20)
	for _, codec := range codecs[1:] {
		for _, page := range [][]byte{[]byte("\xff\xff\xff\xff\x07 no page"), testenv.Must(codec.Encode(nil, zeros))(t)} {
			_, err := readInLittleMemory(t, pairs(t, parquet.Compression(swapped{codec, page}), parquet.DataPageVersion(1)))
			if !errors.Is(err, dataset.ErrParse) || !strings.Contains(err.Error(), `page 1 of column "X" in row group 1 is damaged`) {
				t.Errorf("%s: got %v", codec, err)
			}
		}
	}
}

// Each byte in turn becomes another number, or the length of a huge list.
func TestClaimsAreNotTrusted(t *testing.T) {
	for k, codec := range codecs {
		file := pairs(t, parquet.Compression(codec), parquet.DataPageVersion(1+k%2))
		testenv.Must(readInLittleMemory(t, file))(t)
		for at := len(magic); at < len(file)-trailer && (k == 0 || at < 24); at++ {
			for _, claim := range []string{"\x00", "\xfe\xff\xff\xff\x07", "\xfc\xff\xff\xff\x07"} {
				data := slices.Concat(file[:at], []byte(claim), file[at+1:])
				if footer := int(file[len(file)-trailer]) + 256*int(file[len(file)-trailer+1]); at >= len(file)-trailer-footer {
					footer += len(claim) - 1
					data[len(data)-trailer], data[len(data)-trailer+1] = byte(footer), byte(footer>>8)
				}
				if set, err := readInLittleMemory(t, data); err == nil && set.Total != 40 {
					t.Errorf("%s with %q at %d has %d rows", codec, claim, at, set.Total)
				}
			}
		}
	}
}

func TestCountsWithinAPageAreNotTrusted(t *testing.T) {
	type row struct {
		Level *float64 `parquet:"level,optional"`
		Index float64  `parquet:"index,dict"`
		Delta int64    `parquet:"delta,delta"`
	}
	var rows []row
	for i := range 64 {
		if rows = append(rows, row{Index: float64(i % 5), Delta: int64(i * i)}); i%32 == 0 {
			rows[i].Level = new(1.5)
		}
	}
	for version := 1; version <= 2; version++ {
		var file bytes.Buffer
		testenv.OK(t, parquet.Write(&file, rows, parquet.DataPageVersion(version)))
		size := file.Len() - trailer
		for at := len(magic); at < size-int(binary.LittleEndian.Uint32(file.Bytes()[size:])); at++ {
			data := bytes.Clone(file.Bytes())
			copy(data[at:], "\xfe\xff\xff\x7f")
			_, _ = readInLittleMemory(t, data)
		}
	}
}

package parquet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dsa/dsa/internal/mem"
)

// The library allocates whatever a page's header or runs claim, lets a page unpack to any size, and
// doubles its buffer without end on a damaged LZ4 page. So pages are checked once before it sees them.

// checked is the outcome for a column of a row group.
type checked struct {
	once      sync.Once
	err       error
	nullPages map[int]int // the values in each page of data, from 1, that has only nulls
}

// pages is valid while the part is held.
func (g group) pages(c int) (pages parquet.Pages, nullPages map[int]int, err error) {
	column, chunk := &g.columns[c], &g.chunks[c]
	chunk.once.Do(func() {
		defer damage.Recover(&chunk.err)
		stored := &g.file.Metadata().RowGroups[g.index]
		page, err := chunk.check(g.part, &stored.Columns[column.leaf].MetaData, stored.NumRows, column.levelBits)
		where := fmt.Sprintf("page %d of column %.40q in row group %d", page, column.Name, g.index+1)
		if errors.Is(err, mem.ErrTooLarge) {
			chunk.err = fmt.Errorf("%s is damaged or too large: %w", where, err)
		} else if err != nil {
			chunk.err = fmt.Errorf("%s is damaged: %.200q", where, err.Error())
		}
	})
	if chunk.err != nil {
		return nil, nil, chunk.err
	}
	return g.file.RowGroups()[g.index].ColumnChunks()[column.leaf].Pages(), chunk.nullPages, nil
}

// pageHeader is format.PageHeader without the statistics, whose lengths are claims too.
type pageHeader struct {
	Type     format.PageType `thrift:"1,required"`
	Unpacked int32           `thrift:"2,required"`
	Packed   int32           `thrift:"3,required"`
	V1       struct {
		Values      int32           `thrift:"1,required"`
		Encoding    format.Encoding `thrift:"2,required"`
		Definitions format.Encoding `thrift:"3,required"`
	} `thrift:"5,optional"`
	Dictionary struct {
		Values int32 `thrift:"1,required"`
	} `thrift:"7,optional"`
	V2 struct {
		Values      int32             `thrift:"1,required"`
		Nulls       int32             `thrift:"2,required"`
		Encoding    format.Encoding   `thrift:"4,required"`
		Definitions int32             `thrift:"5,required"`
		Repetitions int32             `thrift:"6,required"`
		Compressed  thrift.Null[bool] `thrift:"7,optional"`
	} `thrift:"8,optional"`
}

// check returns the last page that it reached, from 1.
func (c *checked) check(p *part, chunk *format.ColumnMetaData, rows int64, levelBits int) (page int, err error) {
	from := cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset)
	if from < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > p.data.Size()-from {
		return 1, errors.New("the footer puts it outside the file")
	}
	r := bufio.NewReader(io.NewSectionReader(p, from, chunk.TotalCompressedSize))
	decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(r))
	u, _ := unpackers.Get().(*unpacker)
	defer unpackers.Put(u)
	for dataPages := 0; ; {
		if _, err := r.Peek(1); err != nil && rows == 0 {
			return page, nil
		}
		var h pageHeader
		if page++; decoder.Decode(&h) != nil {
			return page, errors.New("its header is absent or malformed")
		}
		values, levels := h.V1.Values, int64(0)
		if h.Type == format.DataPageV2 {
			values, levels = h.V2.Values, int64(h.V2.Definitions)+int64(h.V2.Repetitions) // levels are not compressed
		}
		if h.Type == format.DictionaryPage {
			values = 0
		} else {
			dataPages++
		}
		switch rows -= int64(values); {
		case min(h.V2.Definitions, h.V2.Repetitions) < 0 || levels > int64(h.Packed) || int64(h.Packed) > chunk.TotalCompressedSize || h.Unpacked < 0:
			return page, errors.New("its sizes do not fit the column's")
		case values < 0 || rows < 0 || h.V2.Nulls > h.V2.Values:
			return page, errors.New("it claims more values than the footer has rows")
		case h.Dictionary.Values/8 > h.Unpacked:
			return page, errors.New("it claims more values than its bytes can hold")
		case h.Type == format.DataPageV2 && h.V2.Nulls == values:
			if c.nullPages == nil {
				c.nullPages = map[int]int{}
			}
			c.nullPages[dataPages] = int(values)
		}
		u.packed = slices.Grow(u.packed[:0], int(h.Packed))[:h.Packed]
		if _, err := io.ReadFull(r, u.packed); err != nil {
			return page, err
		}
		if err := u.checkBody(&h, chunk.Codec, levelBits); err != nil {
			return page, err
		}
	}
}

// checkBody holds u.packed to its header. It unpacks no more than that needs.
func (u *unpacker) checkBody(h *pageHeader, codec format.CompressionCodec, levelBits int) error {
	const large = 64 << 20 // a check reads files of the system
	if h.Unpacked > large {
		if err := mem.Check("the page", 2*float64(h.Unpacked)); err != nil {
			return err
		}
	}
	values, encoding, apart := h.V1.Values, h.V1.Encoding, 0
	var levels []byte
	if h.Type == format.DataPageV2 {
		values, encoding, apart = h.V2.Values, h.V2.Encoding, int(h.V2.Repetitions+h.V2.Definitions)
		if levels = u.packed[h.V2.Repetitions:apart]; h.V2.Compressed.Valid && !h.V2.Compressed.V {
			codec = format.Uncompressed
		}
	}
	r, size, err := u.open(u.packed[apart:], codec, int(h.Unpacked))
	read := 0
	switch {
	case err != nil || h.Type != format.DataPage || levelBits == 0:
	case h.V1.Definitions != format.RLE: // an old form, which has no runs
		encoding = format.Plain
	default:
		var length uint32
		if err = binary.Read(r, binary.LittleEndian, &length); err == nil {
			levels, err = u.take(r, int64(length))
			read = 4 + len(levels)
		}
	}
	if err != nil {
		return err
	}
	fits := func(size int) bool { return size+apart == int(h.Unpacked) || size == int(h.Unpacked) }
	count := countRuns(levels, levelBits)
	if !fits(size) || encoding != format.Plain && encoding != format.ByteStreamSplit {
		rest, err := u.take(r, math.MaxInt32)
		if err != nil {
			return err
		}
		size, count = read+len(rest), max(count, countValues(rest, encoding))
	}
	const padding = 1 << 16 // writers fill out their last run
	switch {
	case !fits(size):
		return errSize
	case count > float64(values)+padding:
		return errors.New("it holds more values than its header claims")
	}
	return nil
}

// countValues is how many the data claims, in the encodings that do.
func countValues(data []byte, encoding format.Encoding) float64 {
	switch encoding {
	case format.PlainDictionary, format.RLEDictionary: //nolint:staticcheck // many writers still use the first
		if len(data) > 0 {
			return countRuns(data[1:], int(data[0]))
		}
	case format.RLE: // of booleans, after a length
		return countRuns(data[min(4, len(data)):], 1)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray, format.DeltaByteArray:
		var count uint64
		for r, field := bytes.NewReader(data), 0; field < 3; field++ { // after the sizes of its blocks
			count, _ = binary.ReadUvarint(r) // the library reports that
		}
		return float64(count)
	}
	return 0
}

// countRuns adds up the runs of Parquet's hybrid of run lengths and packed bits.
func countRuns(data []byte, bits int) (count float64) {
	for {
		header, n := binary.Uvarint(data)
		if n <= 0 {
			return count
		}
		run, size := float64(header>>1), float64((bits+7)/8)
		if header&1 != 0 { // groups of eight values
			run, size = 8*run, run*float64(bits)
		}
		if run == 0 { // which the library takes to have no value
			size = 0
		}
		count, data = count+run, data[int(min(float64(n)+size, float64(len(data)))):]
	}
}

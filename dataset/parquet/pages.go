package parquet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/dsa/dsa/internal/mem"
)

// The library allocates whatever a page's header claims, lets a page unpack to any size, and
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
		if page, err := chunk.check(g.part, &stored.Columns[column.leaf].MetaData, stored.NumRows); errors.Is(err, mem.ErrTooLarge) {
			chunk.err = err
		} else if err != nil {
			chunk.err = fmt.Errorf("page %d of column %.40q in row group %d is damaged: %.200q", page, column.Name, g.index+1, err.Error())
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
		Values int32 `thrift:"1,required"`
	} `thrift:"5,optional"`
	Dictionary struct {
		Values int32 `thrift:"1,required"`
	} `thrift:"7,optional"`
	V2 struct {
		Values      int32             `thrift:"1,required"`
		Nulls       int32             `thrift:"2,required"`
		Definitions int32             `thrift:"5,required"`
		Repetitions int32             `thrift:"6,required"`
		Compressed  thrift.Null[bool] `thrift:"7,optional"`
	} `thrift:"8,optional"`
}

// check returns the last page that it reached, from 1.
func (c *checked) check(p *part, chunk *format.ColumnMetaData, rows int64) (page int, err error) {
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
		case levels < 0 || levels > int64(h.Packed) || int64(h.Packed) > chunk.TotalCompressedSize || h.Unpacked < 0:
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
		codec := chunk.Codec
		if h.Type == format.DataPageV2 && h.V2.Compressed.Valid && !h.V2.Compressed.V {
			codec = format.Uncompressed
		}
		if err := u.check(r, codec, int(levels), int(h.Packed), int(h.Unpacked)); err != nil {
			return page, err
		}
	}
}

// unpacker holds what pages reuse.
type unpacker struct {
	packed, plain []byte
	gzip          gzip.Reader
	zstd          *zstd.Decoder
}

var unpackers = sync.Pool{New: func() any { return new(unpacker) }}

// check reads the body of a page, and holds it to the size that its header claims.
func (u *unpacker) check(r *bufio.Reader, codec format.CompressionCodec, levels, packed, claimed int) (err error) {
	size := packed - levels
	if codec == format.Uncompressed || size == 0 {
		_, err = r.Discard(packed)
	} else {
		u.packed = slices.Grow(u.packed[:0], packed)[:packed]
		if _, err = io.ReadFull(r, u.packed); err == nil {
			size, err = u.sizeOf(u.packed[levels:], codec, claimed)
		}
	}
	const large = 64 << 20 // a check reads files of the system
	switch {
	case err != nil:
		return err
	case claimed != size+levels && claimed != size:
		return fmt.Errorf("it does not unpack to the %d bytes that it claims", claimed)
	case claimed > large:
		return mem.Check("a page of the Parquet file", 2*float64(claimed))
	}
	return nil
}

// sizeOf is that of the unpacked data, or any size above most.
func (u *unpacker) sizeOf(data []byte, codec format.CompressionCodec, most int) (size int, err error) {
	const snappyRatio, lz4Ratio = 22, 255 // the most that their formats allow
	// A page that states the same size as its header need not be unpacked an extra time.
	stated := func(size uint64) bool { return size == uint64(most) && most/snappyRatio <= len(data) }
	var r io.Reader
	switch codec {
	case format.Snappy: // its decoder keeps to the size that the data starts with
		size, err = snappy.DecodedLen(data)
		if size/snappyRatio > len(data) {
			err = snappy.ErrCorrupt
		}
		return size, err
	case format.Lz4Raw:
		if most/lz4Ratio > len(data) {
			return 0, lz4.ErrInvalidSourceShortBuffer
		}
		u.plain = slices.Grow(u.plain[:0], most+1)[:most+1]
		return lz4.UncompressBlock(data, u.plain)
	case format.Gzip:
		if n := len(data); n > 4 && stated(uint64(binary.LittleEndian.Uint32(data[n-4:]))) {
			return most, nil
		}
		r, err = &u.gzip, u.gzip.Reset(bytes.NewReader(data))
	case format.Brotli:
		r = brotli.NewReader(bytes.NewReader(data))
	case format.Zstd:
		if h := new(zstd.Header); h.Decode(data) == nil && h.HasFCS && stated(h.FrameContentSize) {
			return most, nil
		}
		if u.zstd == nil {
			const window = 128 << 20 // that of the highest level
			if u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window)); err != nil {
				return 0, err
			}
		}
		r, err = u.zstd, u.zstd.Reset(bytes.NewReader(data))
	default:
		err = fmt.Errorf("its codec, number %d, is not known", codec)
	}
	if err != nil {
		return 0, err
	}
	n, err := io.Copy(io.Discard, io.LimitReader(r, int64(most)+1))
	return int(n), err
}

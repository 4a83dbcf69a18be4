package parquet

import (
	"bytes"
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
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// unpacker holds what pages reuse.
type unpacker struct {
	packed, block []byte
	plain         bytes.Buffer
	gzip          gzip.Reader
	zstd          *zstd.Decoder
}

var unpackers = sync.Pool{New: func() any { return new(unpacker) }}

const snappyRatio, lz4Ratio = 22, 255 // the most that their formats allow

var errSize = errors.New("it does not unpack to the size that it claims")

// open allocates no more than the data can fill. It also returns the unpacked size if that is known, and else −1.
func (u *unpacker) open(data []byte, codec format.CompressionCodec, most int) (r io.Reader, size int, err error) {
	stated := func(size uint64) int { // by the data itself, and plausible
		if size > uint64(most) || size/snappyRatio > uint64(len(data)) {
			return -1
		}
		return int(size)
	}
	switch size = -1; {
	case codec == format.Uncompressed || len(data) == 0:
		return bytes.NewReader(data), len(data), nil
	case codec == format.Snappy:
		if size, err = snappy.DecodedLen(data); err != nil || stated(uint64(size)) < 0 {
			return nil, 0, errSize
		}
		u.block, err = snappy.Decode(u.block[:cap(u.block)], data)
		return bytes.NewReader(u.block), size, err
	case codec == format.Lz4Raw:
		if most/lz4Ratio > len(data) {
			return nil, 0, errSize
		}
		u.block = slices.Grow(u.block[:0], most+1)[:most+1]
		size, err = lz4.UncompressBlock(data, u.block)
		return bytes.NewReader(u.block[:size]), size, err
	case codec == format.Gzip:
		if err = u.gzip.Reset(bytes.NewReader(data)); err == nil { // so it is longer than its header
			size = stated(uint64(binary.LittleEndian.Uint32(data[len(data)-4:])))
		}
		r = &u.gzip
	case codec == format.Brotli:
		r = brotli.NewReader(bytes.NewReader(data))
	case codec == format.Zstd:
		const window = 128 << 20 // that of the highest level
		if u.zstd == nil {
			if u.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window)); err != nil {
				return nil, 0, err
			}
		}
		if h := new(zstd.Header); h.Decode(data) == nil && h.HasFCS {
			size = stated(h.FrameContentSize)
		}
		r, err = u.zstd, u.zstd.Reset(bytes.NewReader(data))
	default:
		err = fmt.Errorf("its codec, number %d, is not known", codec)
	}
	return io.LimitReader(r, int64(most)+1), size, err
}

// take returns up to n bytes, which are valid until the next call.
func (u *unpacker) take(r io.Reader, n int64) ([]byte, error) {
	u.plain.Reset()
	_, err := u.plain.ReadFrom(io.LimitReader(r, n))
	return u.plain.Bytes(), err
}

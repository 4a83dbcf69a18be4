package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	magic   = "PAR1"
	trailer = 4 + len(magic) // the footer's length comes first
)

func openFooter(r io.ReaderAt, size int64) (*parquet.File, error) {
	var end [trailer]byte
	_, err := r.ReadAt(end[:], size-int64(trailer))
	start := size - int64(trailer) - int64(binary.LittleEndian.Uint32(end[:]))
	if err != nil && !errors.Is(err, io.EOF) || string(end[4:]) != magic || start < 0 { // before the library allocates that length
		return nil, errors.New("this is not a whole Parquet file: it lacks its footer")
	}
	// Skipping every field shows that its lists are as long as they claim, before the library allocates them.
	text := make([]byte, size-start)
	if _, err := io.ReadFull(io.NewSectionReader(r, start, size-start), text); err != nil {
		return nil, err
	}
	if err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReaderFromBytes(text)).Decode(new(struct{})); err != nil {
		return nil, damage.Describe(fmt.Errorf("in its footer: %w", err))
	}
	options := []parquet.FileOption{parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)}
	file, err := parquet.OpenFile(r, size, options...)
	if _, lacks := errors.AsType[*thrift.MissingField](err); lacks {
		var mended []byte
		if mended, err = withAllValues(text); err == nil {
			file, err = parquet.OpenFile(spliced{r, start, bytes.NewReader(mended)}, start+int64(len(mended)), options...)
		}
	}
	if err != nil {
		return nil, damage.Describe(err)
	}
	return file, nil
}

// footer is what is used of format.FileMetaData. The format lets a key have no value, and the library does not.
type footer struct {
	Version int32                              `thrift:"1,required"`
	Schema  thrift.Slice[format.SchemaElement] `thrift:"2,required"`
	Rows    int64                              `thrift:"3,required"`
	Groups  []struct {
		Columns []struct {
			Offset int64 `thrift:"2,required"`
			Chunk  struct {
				Type       format.Type             `thrift:"1,required"`
				Encodings  []format.Encoding       `thrift:"2,required"`
				Path       []string                `thrift:"3,required"`
				Codec      format.CompressionCodec `thrift:"4,required"`
				Values     int64                   `thrift:"5,required"`
				Unpacked   int64                   `thrift:"6,required"`
				Packed     int64                   `thrift:"7,required"`
				Data       int64                   `thrift:"9,required"`
				Dictionary int64                   `thrift:"11,optional"`
				Statistics format.Statistics       `thrift:"12,optional"`
			} `thrift:"3,required"`
		} `thrift:"1,required"`
		Bytes int64 `thrift:"2,required"`
		Rows  int64 `thrift:"3,required"`
	} `thrift:"4,required"`
	Metadata []struct {
		Key   string `thrift:"1,required"`
		Value string `thrift:"2,optional,writezero"`
	} `thrift:"5,optional"`
}

// withAllValues writes a footer and its trailer again, with a value for every key.
func withAllValues(old []byte) ([]byte, error) {
	var f footer
	protocol := new(thrift.CompactProtocol)
	if err := thrift.Unmarshal(protocol, old[:len(old)-trailer], &f); err != nil {
		return nil, err
	}
	mended, err := thrift.Marshal(protocol, &f)
	return append(binary.LittleEndian.AppendUint32(mended, uint32(len(mended))), magic...), err
}

// spliced is a file with another end. No read spans the two.
type spliced struct {
	file io.ReaderAt
	from int64
	end  io.ReaderAt
}

func (s spliced) ReadAt(b []byte, at int64) (int, error) {
	if at >= s.from {
		return s.end.ReadAt(b, at-s.from)
	}
	return s.file.ReadAt(b, at)
}

package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dsa/dsa/dataset/internal/npy"
	"github.com/dsa/dsa/dataset/internal/parsenum"
)

// converter gives a value as a finite number, or else NaN and the text that a CSV file
// would have, appended to dst. That of a NaN is empty.
type converter func(v *parquet.Value, dst []byte) (float64, []byte)

// converterOf goes by the logical type, and then the physical. If neither makes a cell,
// it says what the column holds.
func converterOf(t parquet.Type, legacy bool) (_ converter, unreadable string) {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.DateType:
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			return math.NaN(), time.Unix(signed(v)*secondsADay, 0).UTC().AppendFormat(dst, time.DateOnly)
		}, ""
	case *format.TimestampType:
		perSecond := int64(time.Second / l.Unit.Value.Duration())
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			return instant(dst, v.Int64()/perSecond, v.Int64()%perSecond*(1e9/perSecond))
		}, ""
	case *format.TimeType:
		unit := l.Unit.Value.Duration()
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			if legacy { // which may differ in the last place
				return float64(signed(v)) * unit.Seconds(), dst
			}
			return float64(signed(v)) / float64(time.Second/unit), dst
		}, ""
	case *format.DecimalType:
		return decimal(t.Kind(), int(l.Scale), legacy), ""
	case *format.IntType:
		if !l.IsSigned {
			return unsigned(t.Kind()), ""
		}
	case *format.UUIDType:
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			if legacy {
				return math.NaN(), hex.AppendEncode(dst, v.ByteArray())
			}
			return math.NaN(), append(dst, uuid.UUID(v.ByteArray()).String()...)
		}, ""
	case *format.BsonType, *format.GeometryType, *format.GeographyType:
		return nil, "binary objects"
	}
	return physical(t)
}

const (
	secondsADay = 24 * 60 * 60
	exactWholes = 1 << 53 // a greater id is kept as text, which may become a level
)

func physical(t parquet.Type) (_ converter, unreadable string) {
	switch t.Kind() {
	case parquet.Boolean:
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			return math.NaN(), strconv.AppendBool(dst, v.Boolean())
		}, ""
	case parquet.Int32:
		return func(v *parquet.Value, dst []byte) (float64, []byte) { return float64(v.Int32()), dst }, ""
	case parquet.Int64:
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			if n := v.Int64(); n > exactWholes || n < -exactWholes {
				return math.NaN(), strconv.AppendInt(dst, n, 10)
			}
			return float64(v.Int64()), dst
		}, ""
	case parquet.Int96: // nanoseconds and a Julian day, as Spark and Impala write an instant
		const epoch = 2440588
		return func(v *parquet.Value, dst []byte) (float64, []byte) {
			n := v.Int96()
			return instant(dst, (int64(n[2])-epoch)*secondsADay, int64(n[1])<<32|int64(n[0]))
		}, ""
	case parquet.Float:
		return func(v *parquet.Value, dst []byte) (float64, []byte) { return float(dst, float64(v.Float())) }, ""
	case parquet.Double:
		return func(v *parquet.Value, dst []byte) (float64, []byte) { return float(dst, v.Double()) }, ""
	case parquet.FixedLenByteArray:
		return nil, "binary values"
	}
	return func(v *parquet.Value, dst []byte) (float64, []byte) { return math.NaN(), append(dst, v.ByteArray()...) }, ""
}

// signed extends the sign of a 32-bit value, which the library does not do for one from a dictionary.
func signed(v *parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func float(dst []byte, v float64) (float64, []byte) {
	if math.IsInf(v, 0) {
		return math.NaN(), strconv.AppendFloat(dst, v, 'g', -1, 64)
	}
	return v, dst
}

func half(v *parquet.Value, dst []byte) (float64, []byte) {
	return float(dst, npy.Half(binary.LittleEndian.Uint16(v.ByteArray())))
}

func instant(dst []byte, seconds, nanoseconds int64) (float64, []byte) {
	return math.NaN(), time.Unix(seconds, nanoseconds).UTC().AppendFormat(dst, time.RFC3339Nano)
}

func unsigned(kind parquet.Kind) converter {
	return func(v *parquet.Value, dst []byte) (float64, []byte) {
		switch {
		case kind == parquet.Int32:
			return float64(v.Uint32()), dst
		case v.Uint64() > exactWholes:
			return math.NaN(), strconv.AppendUint(dst, v.Uint64(), 10)
		}
		return float64(v.Uint64()), dst
	}
}

// decimal goes through text, so that it rounds once.
func decimal(kind parquet.Kind, scale int, legacy bool) converter {
	return func(v *parquet.Value, dst []byte) (float64, []byte) {
		if kind == parquet.Int32 || kind == parquet.Int64 {
			dst = strconv.AppendInt(dst, signed(v), 10)
		} else {
			b := v.ByteArray() // two's complement, big-endian
			n := new(big.Int).SetBytes(b)
			if len(b) > 0 && int8(b[0]) < 0 {
				n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
			}
			dst = n.Append(dst, 10)
		}
		digits := len(dst)
		dst = strconv.AppendInt(append(dst, 'e'), int64(-scale), 10)
		number, _ := parsenum.Float(dst)
		if scale == 0 && math.Abs(number) >= exactWholes && !legacy {
			return math.NaN(), dst[:digits]
		}
		return number, dst[:0]
	}
}

package dataset

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"gonum.org/v1/gonum/mat"
)

func npyFile[T float64 | float32 | int64 | int32 | int16 | int8 | uint16 | uint8](dtype, fortran, shape string, data ...T) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", dtype, fortran, shape)
	var order binary.ByteOrder = binary.LittleEndian
	if dtype[0] == '>' {
		order = binary.BigEndian
	}
	b := binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(dict)))
	b, _ = binary.Append(append(b, dict...), order, data)
	return string(b)
}

func npyWith(dict string) string {
	return fmt.Sprintf("\x93NUMPY\x01\x00%c\x00%s\x04\x05", len(dict), dict)
}

var signed = matrix{{1, -2, 3}, {0, 5, 6}}

var npyReadings = []reading{
	{name: "f8", text: npyFile("<f8", "False", "2, 3", 1.0, -2, 3, 0, 5, 6), want: signed},
	{name: "big-endian Fortran f4", text: npyFile[float32](">f4", "True", "2, 3", 1, 0, -2, 5, 3, 6), want: signed},
	{name: "i8", text: npyFile[int64](">i8", "False", "2, 3", 1, -2, 3, 0, 5, 6), want: signed},
	{name: "i4", text: npyFile[int32]("<i4", "False", "2, 3", 1, -2, 3, 0, 5, 6), want: signed},
	{name: "i2", text: npyFile[int16]("<i2", "False", "2, 3", 1, -2, 3, 0, 5, 6), want: signed},
	{name: "i1", text: npyFile[int8]("|i1", "False", "2, 3", 1, -2, 3, 0, 5, 6), want: signed},
	{name: "f2", text: npyFile[uint16]("<f2", "False", "1, 2", 0x8001, 0x3e00), want: matrix{{-0x1p-24, 1.5}}},
	{name: "columns", text: npyFile[uint8]("|u1", "False", "1, 3", 1, 2, 255), options: Options{Label: "1", Ignore: []string{"2"}}, want: matrix{{255, 1}}},
	{name: "another order", text: npyWith(`{"shape":(1,2),"fortran_order":False,"descr":"|u1"}`), want: matrix{{4, 5}}},
	{name: "Python 2", text: npyWith("{'descr': u'|u1', 'fortran_order': False, 'shape': (1L, 2L)}"), want: matrix{{4, 5}}},
	{name: "like", text: npyFile("<f8", "False", "1, 2", 4.0, 5), options: Options{Like: likeTwo}, want: matrix{{4, 5}}, note: "no label"},
}

var npyRefusals = []refusal{
	{name: "NaN", text: npyFile("<f8", "False", "2, 2", 1, 2, math.NaN(), 4), says: "row 2, column 1"},
	{name: "bytes", text: npyFile[uint8]("|S1", "False", "2, 2", '1', 'a', '2', 0xe9), says: "row 2, column 2 holds bytes that are not UTF-8"},
	{name: "half a character", text: npyFile[int32]("<U1", "False", "1, 2", '1', 0xd800), says: "not UTF-8"},
	{name: "vector", text: npyFile("<f8", "False", "2,", 1.0, 2), says: "1 dimension"},
	{name: "pickle", text: npyFile("|O", "False", "1, 2", 1.0, 2), says: "type"},
	{name: "short", text: npyFile("<f8", "False", fmt.Sprint(math.MaxInt, ", 9"), 1.0), says: "cut short"},
	{name: "negative", text: npyFile("<f8", "False", "-1, -2", 1.0, 2), says: "no rows"},
	{name: "huge header", text: "\x93NUMPY\x02\x00\xff\xff\xff\xff{}", says: "damaged"},
	{name: "no dictionary", text: "\x93NUMPY\x01\x00\x02\x00{}", says: "damaged"},
	{name: "text", text: body, options: Options{Format: "npy"}, says: "not a NumPy"},
}

func TestNPY(t *testing.T)         { checkReadings(t, npyReadings) }
func TestNPYRefusals(t *testing.T) { checkRefusals(t, npyRefusals) }

func TestNPYFromAnotherWriter(t *testing.T) {
	var file strings.Builder
	if err := npy.Write(&file, mat.NewDense(2, 3, []float64{1, -2, 3, 0, 5, 6})); err != nil {
		t.Fatal(err)
	}
	wantCells(t, mustParse(t, file.String(), Options{}), signed)
}

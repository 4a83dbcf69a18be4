package parquet

import (
	"encoding/base64"
	"encoding/json"
	"iter"
	"math"
	"strings"

	flatbuffers "github.com/google/flatbuffers/go"
)

// The places of the fields that are used of Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader = 2
	schemaFields  = 1

	fieldName, fieldTypeCode, fieldType, fieldDictionary, fieldChildren, fieldMetadata = 0, 2, 3, 4, 5, 6

	pairKey, pairValue = 0, 1
	dictionaryOrdered  = 2
	durationUnit       = 0 // 0 to 3 for seconds to nanoseconds
)

const durationCode, millisecondUnit = 18, 1

// readArrow reads the schema that pyarrow, polars and R leave in a file. It panics if
// that is damaged.
func (s *schema) readArrow(encoded string) {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=")) // not every writer pads
	if err != nil {
		panic("Arrow's schema: " + err.Error())
	}
	if flatbuffers.GetInt32(b) == -1 { // a mark that older writers lack
		b = b[4:]
	}
	b = b[4:] // the length
	message := arrowTable{flatbuffers.Table{Bytes: b, Pos: flatbuffers.GetUOffsetT(b)}}
	budget := len(b) // fields could refer to each other in a loop
	var add func(fields iter.Seq[arrowTable], prefix string)
	add = func(fields iter.Seq[arrowTable], prefix string) {
		for field := range fields {
			if budget -= 1 + len(prefix)/64; budget < 0 {
				panic("Arrow's schema has no end")
			}
			name := prefix + field.text(fieldName)
			if c, ok := countOf(field); ok {
				s.counts[name] = c
			}
			if field.offset(fieldDictionary) != 0 {
				s.dictionaries[name] = dictionaryField{field.child(fieldDictionary).GetBoolSlot(slot(dictionaryOrdered), false)}
			}
			add(field.list(fieldChildren), name+".")
		}
	}
	add(message.child(messageHeader).list(schemaFields), "")
}

func countOf(field arrowTable) (c count, ok bool) {
	if field.GetByteSlot(slot(fieldTypeCode), 0) == durationCode {
		return durations(math.Pow10(3 * int(field.child(fieldType).GetInt16Slot(slot(durationUnit), millisecondUnit)))), true
	}
	extension := map[string]string{}
	for pair := range field.list(fieldMetadata) {
		extension[pair.text(pairKey)] = pair.text(pairValue)
	}
	var period struct{ Freq string }
	if extension["ARROW:extension:name"] != "pandas.period" || json.Unmarshal([]byte(extension["ARROW:extension:metadata"]), &period) != nil {
		return c, false
	}
	return periods(period.Freq), true
}

type arrowTable struct{ flatbuffers.Table }

func slot(place int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*place) }

// offset is 0 for a field that is absent.
func (t arrowTable) offset(place int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot(place)))
}

func (t arrowTable) at(position flatbuffers.UOffsetT) *arrowTable {
	return &arrowTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(position)}}
}

func (t arrowTable) child(place int) *arrowTable { return t.at(t.Pos + t.offset(place)) }

func (t arrowTable) text(place int) string {
	if t.offset(place) == 0 {
		return ""
	}
	return string(t.ByteVector(t.Pos + t.offset(place)))
}

func (t arrowTable) list(place int) iter.Seq[arrowTable] {
	return func(yield func(arrowTable) bool) {
		offset := t.offset(place)
		for k := 0; offset != 0 && k < t.VectorLen(offset); k++ {
			if !yield(*t.at(t.Vector(offset) + flatbuffers.UOffsetT(k)*flatbuffers.SizeUOffsetT)) {
				return
			}
		}
	}
}

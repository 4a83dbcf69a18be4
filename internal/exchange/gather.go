package exchange

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"fmt"
	"reflect"
	"slices"
)

// messageVersion is the first byte of a typed message.
const messageVersion = 1

// envelope lets a value be a nil pointer, which gob takes only as a field.
type envelope[T any] struct{ Value T }

// Gather returns every rank's v, by rank. They travel as by Encode. Ranks that sent the same bytes share one value.
func Gather[T any](g Group, v T) ([]T, error) {
	if g == nil {
		return []T{v}, nil
	}
	if mustTravel[T](); g.Size() == 1 { // it has no message to encode, but may be counting the sums for its nodes
		_, err := gatherBytes(g, nil)
		return []T{v}, err
	}
	mine, err := Encode(v)
	if err != nil {
		return nil, err
	}
	messages, err := gatherBytes(g, mine)
	if err != nil {
		return nil, err
	}
	all, sender := make([]T, len(messages)), map[string]int{}
	for rank, message := range messages {
		if earlier, seen := sender[string(message)]; seen {
			all[rank] = all[earlier]
		} else if all[rank], err = Decode[T](message); err != nil {
			return nil, fmt.Errorf("rank %d is out of step: %w", rank, err)
		} else {
			sender[string(message)] = rank
		}
	}
	return all, nil
}

// Encode makes a typed message. Strings keep their bytes, numbers may be infinite or NaN, and an empty slice may
// come back nil. It panics if T has an unexported field, which would be lost, unless that has the tag `exchange:"-"`.
func Encode[T any](v T) ([]byte, error) {
	mustTravel[T]()
	message := bytes.NewBuffer([]byte{messageVersion})
	err := gob.NewEncoder(message).Encode(envelope[T]{v})
	return message.Bytes(), err
}

// Decode is the reverse.
func Decode[T any](message []byte) (T, error) {
	var e envelope[T]
	body, known := bytes.CutPrefix(message, []byte{messageVersion})
	if !known {
		return e.Value, fmt.Errorf("its message is not of version %d; do all ranks run the same release?", messageVersion)
	}
	err := gob.NewDecoder(bytes.NewReader(body)).Decode(&e)
	return e.Value, err
}

func mustTravel[T any]() {
	if field := unexported(reflect.TypeFor[T]()); field != "" {
		panic("exchange: the field " + field + " cannot be sent")
	}
}

// unexported names such a field within t, which must not be recursive.
func unexported(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return unexported(t.Elem())
	case reflect.Struct:
		for field := range t.Fields() {
			if field.Tag.Get("exchange") == "-" {
				continue
			}
			if !field.IsExported() {
				return t.String() + "." + field.Name
			}
			if inner := unexported(field.Type); inner != "" {
				return inner
			}
		}
	}
	return ""
}

// wordBytes is how many bytes make a whole number that a float64 holds exactly, and so that
// survives a sum with the other ranks' zeros.
const wordBytes = 6

func gatherBytes(g Group, mine []byte) ([][]byte, error) {
	if p, ok := protocolOf(g); ok {
		return p.Gather(mine)
	}
	sizes, err := Each(g, float64(len(mine)))
	if err != nil {
		return nil, err
	}
	starts := make([]int, len(sizes)+1)
	for rank, size := range sizes {
		starts[rank+1] = starts[rank] + (int(size)+wordBytes-1)/wordBytes
	}
	words, at := make([]float64, starts[len(sizes)]), starts[g.Rank()]
	for part := range slices.Chunk(mine, wordBytes) {
		var word [8]byte
		copy(word[:], part)
		words[at], at = float64(binary.LittleEndian.Uint64(word[:])), at+1
	}
	if err := g.Sum(words); err != nil {
		return nil, err
	}
	all := make([][]byte, len(sizes))
	for rank, size := range sizes {
		var message []byte
		for _, word := range words[starts[rank]:starts[rank+1]] {
			message = binary.LittleEndian.AppendUint64(message, uint64(word))[:len(message)+wordBytes]
		}
		all[rank] = message[:int(size)]
	}
	return all, nil
}

package wire

import (
	"errors"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/internal/testenv"
)

func TestEntriesAreCountedBeforeTheyAreStored(t *testing.T) {
	const entries = 3
	for _, message := range []proto.Message{
		&Description{Columns: []*Column{{}, {Name: "age"}, {}}, Width: 3},
		&Contents{Columns: map[uint32]*ColumnContents{7: {Levels: []string{""}}}, Classes: []string{"yes"}},
		&Frame{Body: &Frame_Hello{&Hello{Settings: map[string]string{"a": "", "b": "", "": ""}}}},
		&Frame{Body: &Frame_Ending{&Ending{Holders: []uint32{0, 1}, Verdict: &Verdict{Model: []byte("{}"), Fingerprints: [][]byte{nil}}}}},
	} {
		data, got := testenv.Must(proto.Marshal(message))(t), message.ProtoReflect().New().Interface()
		if err := Unmarshal(data, got, entries-1); !errors.Is(err, ErrEntries) || proto.Size(got) > 0 {
			t.Errorf("%v: got %v and %v", message, got, err)
		}
		if testenv.OK(t, Unmarshal(data, got, entries)); !proto.Equal(got, message) {
			t.Errorf("got %v, want %v", got, message)
		}
	}
}

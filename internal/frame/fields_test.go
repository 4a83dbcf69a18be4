package frame

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
)

type state struct {
	count  int
	on     bool
	values []float64
}

func (s *state) record(layout Layout) Record {
	return Record{Kind: "test"}.Holding(Fields{"count": Number(&s.count), "on": Flag(&s.on), "values": Array(s.values)}, layout)
}

func TestFieldsComeBackByNameOrNotAtAll(t *testing.T) {
	layout, saved := Layout{{"on", "count"}}.Arrays("values"), state{7, true, []float64{1, 2}}
	var file bytes.Buffer
	if err := saved.record(layout).Write(&file); err != nil {
		t.Fatal(err)
	}
	got := state{values: make([]float64, 2)}
	if err := got.record(layout).Restore(bytes.NewReader(file.Bytes()[:file.Len()-1])); !errors.Is(err, ErrCorrupt) || got.count != 0 || got.values[0] != 0 {
		t.Errorf("a truncated record gave %v: %v", got, err)
	}
	if err := got.record(layout).Restore(&file); err != nil || !reflect.DeepEqual(got, saved) {
		t.Errorf("%v: %v", got, err)
	}
}

func TestAFieldWithNoPlaceIsABug(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a field was left out in silence")
		}
	}()
	new(state).record(Layout{{"count", "values"}})
}

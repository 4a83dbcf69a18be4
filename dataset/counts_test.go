package dataset

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestOffsetsFollowTheirRows(t *testing.T) {
	const text = "a;years;b;claims\n1;0,5;x;2\n2;;y;\n3;-1,25;y;0\n4;2;x;1\n"
	pick := func(int) ([]int, error) { return []int{2, 1, 2}, nil }
	s := mustParse(t, text, Options{Offset: "years", Mixed: true, Select: pick})
	taken, err := s.Take([]int{1, 0})
	if err != nil || !slices.Equal(s.Offsets, []float64{2, -1.25, 2}) || !slices.Equal(taken.Offsets, []float64{-1.25, 2}) || s.Roles != "fofl" || s.OffsetColumn != "years" {
		t.Errorf("%+v, %v", s, err)
	}
}

func TestAModelFindsItsOffsetAgain(t *testing.T) {
	named, bare := mustParse(t, "a,e,n\n1,5,2\n", Options{Offset: "e"}).Schema(), mustParse(t, "1,5,2\n", Options{Offset: "2"}).Schema()
	for _, c := range []struct {
		like         *Schema
		text, offset string
		want         []float64
		labelled     bool
	}{
		{&named, "n,E,a\n2,7,1\n", "", []float64{7}, true},
		{&named, "other,a\n7,1\n", "other", []float64{7}, false},
		{&named, "a,e\n1,7\n", "none", nil, false},
		{&named, "1,7,2\n", "", []float64{7}, true},
		{&bare, "1,7\n", "", []float64{7}, false},
		{&bare, "7,1,2\n", "1", []float64{7}, true},
		{&bare, "1,7,2\n", "none", nil, true},
		{&bare, "1,2\n", "none", nil, true},
	} {
		s := mustParse(t, c.text, Options{Like: c.like, Offset: c.offset})
		if want := (matrix{[]float64{1, 2}[:map[bool]int{true: 2, false: 1}[c.labelled]]}); !slices.Equal(s.Offsets, c.want) || !reflect.DeepEqual(rowsOf(s), want) {
			t.Errorf("%q with %q: %v, offsets %v", c.text, c.offset, rowsOf(s), s.Offsets)
		}
	}
}

func TestBadCountsAndOffsetsAreNamedByLine(t *testing.T) {
	like := mustParse(t, "a,e,n\n1,5,2\n", Options{Offset: "e"}).Schema()
	for _, c := range []struct {
		text string
		o    Options
		want string
	}{
		{"a,n\n1,2\n\n2,-3\n", Options{Counts: true}, "f:4: the count -3 is negative"},
		{"# note\n1 1:1\n-1 1:2\n", Options{Counts: true}, "f:3: the count -1 is negative"},
		{"a,e,n\n1,1,2\n2,,3\n", Options{Offset: "e", Mixed: true}, `f:3: the offset in column 2 ("e") is ""`},
		{"a,e,n\n1,1,2\n2,-inf,3\n", Options{Offset: "e"}, "f:3: the offset"},
		{"a,e,n\n1,1,2\n", Options{Offset: "n", Label: "n"}, "and to --label"},
		{"a,e,n\n1,1,2\n", Options{Offset: "years"}, `--offset "years": no such column`},
		{"1 1:1 2:3\n", Options{Offset: "2"}, "LIBSVM file"},
		{"a,n\n1,2\n", Options{Like: &like}, `needs its offset column "e"`},
	} {
		if _, err := consistent(t, c.text, c.o); !errors.Is(err, ErrParse) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: want %q, got %v", c.text, c.want, err)
		}
	}
}

package dataset

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestRolesFollowTheirRowsAndAreNoFeatures(t *testing.T) {
	const text = "who;a;years;w;claims\nann;1;0,5;2;2\nbo;2;;;\ncy;5;;0;1\n07;3;4;3;0\n\" ann \";4;1;1,5;1\n"
	o := Options{Exposure: "years", Weight: "w", Groups: "who", Ignore: []string{"who"}, Mixed: true}
	s := mustParse(t, text, o)
	taken, err := s.Take([]int{2, 1})
	if err != nil || s.Roles != "gfewl" || !slices.Equal(s.Columns, []string{"a"}) || s.OffsetColumn+s.WeightColumn+s.GroupColumn != "yearswwho" {
		t.Fatalf("%+v, %v", s, err)
	}
	if !slices.Equal(s.Offsets, []float64{math.Log(0.5), math.Log(4), 0}) || !slices.Equal(taken.Weights, []float64{1.5, 3}) || !slices.Equal(taken.Groups, []string{s.Groups[0], s.Groups[1]}) {
		t.Errorf("offsets %v, weights %v, groups %q", s.Offsets, s.Weights, s.Groups)
	}
	// A model needs only the exposure again.
	like := s.Schema()
	for _, text := range []string{"years,a\n4,3\n", "w,a,who,years\n,3,,4\n", "x,3,4,9\n"} {
		if s := mustParse(t, text, Options{Like: &like}); !slices.Equal(s.Offsets, []float64{math.Log(4)}) || rowsOf(s)[0][0] != 3 || s.Weights != nil || s.Groups != nil {
			t.Errorf("%q: %+v", text, s)
		}
	}
}

func TestLongIDsStayApartAsGroups(t *testing.T) {
	s := mustParse(t, "id,a,y\n9007199254740992,1,0\n9007199254740993,2,1\n1.0,2,1\n1,3,0\n", Options{Groups: "id"})
	if s.Groups[0] == s.Groups[1] || s.Groups[2] != s.Groups[3] {
		t.Errorf("%q", s.Groups)
	}
}

func TestBadRolesAreNamedByLine(t *testing.T) {
	for _, c := range []struct {
		cell string
		o    Options
		want string
	}{
		{"0", Options{Exposure: "r"}, `f:3: the exposure in column 2 ("r") is "0", but must be a number above 0`},
		{"-1", Options{Exposure: "r"}, "f:3: the exposure"},
		{"NA", Options{Exposure: "r", Mixed: true}, "f:3: the exposure"},
		{"-1", Options{Weight: "r"}, "f:3: the weight"},
		{"heavy", Options{Weight: "r", Mixed: true}, "f:3: the weight"},
		{"", Options{Groups: "r", Mixed: true}, `f:3: the group in column 2 ("r") is missing`},
		{"1", Options{Weight: "r", Groups: "2"}, "both --weight and --groups"},
		{"1", Options{Weight: "n", Label: "n"}, "and to --label"},
		{"1", Options{Groups: "who"}, `--groups "who": no such column`},
	} {
		if _, err := consistent(t, "a,r,n\n1,1,2\n2,"+c.cell+",3\n", c.o); !errors.Is(err, ErrParse) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: want %q, got %v", c.cell, c.want, err)
		}
	}
}

func TestOffsetsThatLookLikeExposuresAreRefused(t *testing.T) {
	for text, want := range map[string]bool{
		"a,years,n\n1,0.2,1\n2,0.9,4\n1,0.5,2\n":                  true,
		"a,days,n\n1,365,0\n2,30,0\n":                             true,
		"a,o,n\n1,0.5,1\n2,9.5,19\n1,5.5,11\n":                    true,
		"a,o,n\n1,0.2,1\n2,0.9,4\n1,0.5,2\n":                      false,
		"a,years,n\n1,-0.2,1\n2,0.9,4\n":                          false,
		"a,log_years,n\n1,0.2,1\n2,0.9,4\n":                       false,
		"a,size,n\n1,3,2\n2,6,40\n1,7,110\n2,4.6,10\n1,8.1,330\n": false,
	} {
		if _, err := consistent(t, text, Options{Offset: "2", Counts: true}); (err != nil) != want || want && !strings.Contains(err.Error(), "--exposure 2") {
			t.Errorf("%q: %v", text, err)
		}
		mustParse(t, text, Options{Offset: "2", Counts: true, Numeric: []string{"2"}})
	}
}

func TestRowsOfNoWeightCountForNothing(t *testing.T) {
	o := Options{Mixed: true, Weight: "w"}
	s := mustParse(t, "t,a,w,y\np,1,1,no\nq,oops,0,maybe\np,,2,yes\nr,9,0,\np,3,1,no\np,7,1,\n", o)
	wantCells(t, s, matrix{{1, 1, 0, 0}, {1, 2, 1, 1}, {1, 3, 0, 0}})
	if !slices.Equal(s.Unlabelled, []int{1, 3, 5}) || len(s.Classes) != 2 || !slices.Contains(s.Notes, "left out 2 rows of weight 0") {
		t.Errorf("%+v", s)
	}
	checkReadings(t, []reading{
		{name: "strictly", text: "a,w,y\n1,0,p\n2,1,q\n", options: Options{Weight: "w"}, want: matrix{{2, 0}}},
		{name: "no labels", text: "a,w\n1,0\n2,1\n", options: Options{Weight: "w", Label: noLabel}, want: matrix{{2}}},
		{name: "labels apart", text: "a,w\n1,1\n2,0\n3,1\n", options: Options{Weight: "w", Labels: "testdata/words.npy"}, want: matrix{{1, 1}, {3, 1}}},
	})
	checkRefusals(t, []refusal{{name: "all", text: "a,w,y\n1,0,1\n", options: o, says: "every row has a weight of 0"}})
}

func TestIncompleteRowsAreLeftOutAndCounted(t *testing.T) {
	const text = "a,e,w,g,y\n1,1,1,p,1\n2,NA,1,p,1\n3,1,,p,1\n4,1,1,,1\n5,1,1,p,\n6,,0,p,1\n,2,2,q,0\n"
	s := mustParse(t, text, Options{Mixed: true, Complete: true, Exposure: "e", Weight: "w", Groups: "g"})
	if wantCells(t, s, matrix{{1, 0, 1}, {1, 1, 0}}); len(s.Unlabelled) != 5 || strings.Contains(strings.Join(s.Notes, ""), "the mean") {
		t.Errorf("%+v", s)
	}
}

package dataset

import (
	"fmt"
	"strings"
	"testing"
)

// numbered has a column with this name and values, from the row lo on in steps.
func numbered(name string, value func(i int) int, lo, rows, step int) string {
	text := name + ",b,y\n"
	for i := lo; i < rows; i += step {
		text += fmt.Sprintf("%d,%d.5,%d\n", value(i), i*i%7, i%3)
	}
	return text
}

func TestNumbersThatAreIDs(t *testing.T) {
	from := func(first, step int) func(int) int { return func(i int) int { return first + step*i } }
	scattered := func(i int) int { return i * 7919 % 1009 }
	for _, c := range []struct {
		name  string
		value func(int) int
		rows  int
		want  string // the roles, or the flag that a refusal names
	}{
		{"id", from(1, 1), 6, "ifl"}, {"patient_no", scattered, 30, "ifl"}, {"userId", scattered, 30, "ifl"}, {"obs", from(0, 1), 6, "ifl"},
		{"k", from(1001, 1), 300, "ifl"}, {"k", from(500, -1), 30, "ifl"},
		{"year", from(1990, 1), 30, "ffl"}, {"k", from(1990, 1), 30, "ffl"}, {"Day", from(1, 1), 300, "ffl"}, {"x", from(0, 1), 30, "ffl"},
		{"dose (mg)", from(5, 5), 90, "ffl"}, {"k", func(i int) int { return i * i }, 30, "ffl"}, {"index", scattered, 30, "ffl"},
		{"k", func(i int) int { return i % 150 }, 600, "ffl"}, {"has_id", func(i int) int { return i % 2 }, 30, "ffl"}, {"k", from(1, 1), 6, "ffl"},
		{"k", from(1, 1), 12, "--numeric k"}, {"X", from(1, 1), 30, "--numeric X"}, {"shop_id", func(i int) int { return i % 5 }, 30, "--categorical shop_id"},
	} {
		share := func(lo, rows, step int) string { return numbered(c.name, c.value, lo, rows, step) }
		for _, texts := range [][]string{{share(0, c.rows, 1)}, {share(0, c.rows, 2), share(1, c.rows, 2)}, {share(0, c.rows/3, 1), share(c.rows/3, c.rows, 1)}} {
			sets, errs := onRanks(mixed, texts...)
			if errs[0] != nil && !strings.Contains(errs[0].Error(), c.want) || errs[0] == nil && sets[0].Roles != c.want {
				t.Errorf("%s, of %d rows on %d ranks: %+v, %v", c.name, c.rows, len(texts), sets[0], errs[0])
			}
		}
		if s := mustParse(t, share(0, c.rows, 1), Options{Mixed: true, Numeric: []string{c.name}}); s.Roles != "ffl" {
			t.Errorf("--numeric %s gives %s", c.name, s.Roles)
		}
	}
	if s := mustParse(t, numbered("k", from(1, 1), 2, 90, 3), mixed); s.Roles != "ifl" {
		t.Errorf("a site's share has the roles %s", s.Roles)
	}
	if s := mustParse(t, numbered("k", from(1, 1), 0, 90, 1), Options{Mixed: true, Ignore: []string{"b"}}); s.Roles != "fil" {
		t.Errorf("the only feature has the roles %s", s.Roles)
	}
}

package site

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestWhatOnlySomeSitesHaveMakesNoDifference(t *testing.T) {
	a, b, c := patients(1, 90), patients(2, 90), patients(3, 90)
	const all = 90
	for name, sheets := range map[string][3]sheet{
		"nothing":                       {a, b, c},
		"a level":                       {a, b.with("ward", 9, "annex"), c},
		"a level that another names":    {a.with("ward", 1, "annex"), b.with("ward", 5, "annex"), c},
		"one level alone":               {a, b, c.with("ward", all, "day")},
		"a class":                       {a, b, c.with("relapse", 20, "lost")},
		"a class that another names":    {a.with("relapse", 2, "lost"), b, c.with("relapse", 20, "lost")},
		"one class alone":               {a.with("relapse", all, "no"), b, c},
		"a class in capitals":           {a, b.with("relapse", all, "YES", "NO"), c},
		"missing cells":                 {a, b.with("age", 3, "").with("ward", 1, "NA"), c.with("smokes", 2, "?").with("seen", 4, "")},
		"empty columns":                 {a.with("age", all, ""), b.with("ward", all, ""), c.with("smokes", all, "")},
		"a column that all leave empty": {a.with("age", all, ""), b.with("age", all, ""), c.with("age", all, "")},
		"a word among TRUE and FALSE":   {a, b.with("smokes", 30, "quit"), c.with("smokes", 2, "")},
		"rows with no label":            {a.with("relapse", 7, ""), b, c},
		"ranges among numeric classes":  {a.with("relapse", all, "1", "2", "2"), b.with("relapse", all, "1", "2", "3+"), c.with("relapse", all, "2", "1")},
	} {
		t.Run(name, func(t *testing.T) {
			newScript(t, line3, sheets[0].csv(), sheets[1].csv(), sheets[2].csv()).finish().wantFit(pool(sheets[:]...))
		})
	}
}

func TestSpellingsAreOneAcrossSites(t *testing.T) {
	a, b, c := patients(1, 90), patients(2, 90), patients(3, 90)
	loud := c.with("ward", 90, "Day", "NIGHT.", "acute").with("relapse", 90, "no.", "Yes", "no.")
	newScript(t, line3, a.csv(), b.csv(), loud.csv()).finish().wantFit(pool(a, b, loud))
	newScript(t, line3+"keep-case = ['ward']", a.csv(), b.csv(), loud.csv()).finish().wantFit(pool(a, b, loud))
	a, b = a.with("ward", 30, "AB"), b.with("ward", 30, "Ab")
	newScript(t, "", a.csv(), b.csv()).finish().wantFailure(`sites have "AB" and "Ab" in "ward"`)
	newScript(t, "keep-case = ['ward']", a.csv(), b.csv()).finish().wantFit(pool(a, b))
}

func TestColumnOrderAndFormatMakeNoDifference(t *testing.T) {
	a, b, c := patients(1, 90).with("age", 3, "41.5"), patients(2, 90).with("ward", 9, "annex"), patients(3, 90).with("age", 2, "")
	other := b.with("age", 4, "30,5").columns(5, 4, 3, 2, 1)
	other[0] = []string{"Relapse", "SEEN", "smokes", "ward", "age"}
	arff := "@relation r\n@attribute smokes {true,false}\n@attribute relapse {yes,no}\n@attribute age numeric\n@attribute seen date yyyy-MM-dd\n@attribute ward {unused,day,night,acute}\n@data\n" +
		strings.ReplaceAll(c.columns(3, 5, 1, 4, 2)[1:].csv(), ",,", ",?,")
	newScript(t, "label = 'relapse'\ncategorical = ['smokes']", a.csv(), other.text(";"), arff).finish().wantFit(pool(a, b.with("age", 4, "30.5"), c))
}

func TestLIBSVMFilesMayLackTheFirstAndLastFeatures(t *testing.T) {
	rows := func(indices ...int) (text string) {
		for i := range 60 {
			text += fmt.Sprint(i * i % 3 % 2)
			for _, j := range indices {
				text += fmt.Sprintf(" %d:%d", j, (i+1)*(j+2)%7)
			}
			text += "\n"
		}
		return text
	}
	files := []string{rows(1, 2), rows(0, 3), rows(2, 6)}
	if m := newScript(t, line3, files...).finish().wantFit(strings.Join(files, "")); m.Schema.IndexBase != 0 {
		t.Error("the model counts from 1")
	}
	asCSV := strings.NewReplacer(" 1:", ",", " 2:", ",", " 3:", ",").Replace(rows(1, 2, 3))
	s := newScript(t, "label = 1", "y,a,b,c\n"+asCSV, asCSV, rows(1, 2, 3))
	s.finish().wantFit("y,a,b,c\n" + asCSV + asCSV + asCSV)
	wantNote(t, s.sites[0], "the columns of east have no names")
	wantNote(t, s.sites[2], "do not apply to this LIBSVM file")
	newScript(t, "ignore = [2]", asCSV, rows(1, 2, 3)).finish().wantFailure("east cannot read its file", "this is a LIBSVM file")
}

func wantNote(t *testing.T, site *scripted, text string) {
	t.Helper()
	if notes := strings.Join(site.notes, "\n"); !strings.Contains(notes, text) {
		t.Errorf("%q is not in:\n%s", text, notes)
	}
}

func TestEveryProblemOfTrain(t *testing.T) {
	a, b := patients(1, 120).with("relapse", 30, "lost"), patients(2, 120)
	for _, options := range []string{
		"loss = 'multinomial'\nstandardize = true", "loss = 'squared-hinge'\nbalanced = true", "l1 = 2\nclass-weight = { lost = 3 }",
		"loss = 'squared'\nlabel = 'age'\nlambda = 0\nno-intercept = true", "loss = 'poisson'\nlabel = 2\nignore = ['seen']\nmissing = ['acute', -1]",
	} {
		newScript(t, options, a.csv(), b.csv()).finish().wantFit(pool(a, b))
	}
}

func TestADisagreementStopsEverySite(t *testing.T) {
	a, b, c := patients(1, 90), patients(2, 90), patients(3, 90)
	manyLevels := slices.Repeat(patients(4, 4200)[1:], 5)
	for _, test := range []struct {
		options string
		south   sheet
		want    []string // at north and east, and at south if that differs
	}{
		{"", c.columns(0, 2, 3, 4, 5), []string{`south lacks the column "age", which north has`}},
		{"label = 'relapse'", c.columns(0, 1, 2, 3, 4, 5, 1), []string{`north lacks the column "age", which south has`}},
		{"label = 'relapse'", c.columns(0, 1, 2, 3, 4), []string{`south lacks the column "relapse", which the plan names`, "no such column"}},
		{"", c.columns(5, 1, 2, 4, 3), []string{`south takes "smokes" for the label, and north takes "relapse"`}},
		{"", c.with("age", 90, "young", "old"), []string{`"age" has numbers at north and words at south`}},
		{"", c.with("age", 1, "young"), []string{`south has cells in the column "age"`, `"young"`}},
		{"", c.with("seen", 90, "1", "2"), []string{`"seen" has dates at north and numbers at south`}},
		{"", c.with("id", 90, "x", "y"), []string{`"id" has words that nearly all differ at north and words at south`}},
		{"", c.with("relapse", 90, "0", "1"), []string{"the labels are words at north and numbers at south"}},
		{"", c.with("relapse", 4, "lost"), []string{"south has a class that no site has in enough rows", `the label "lost"`}},
		{"", c[:10], []string{"south has fewer rows than its own limit", "has 9 rows"}},
		{"", c[:21].with("ward", 20, "day"), []string{"south has too few rows, by its own limit, to send a Hessian of 7 weights", "--min-rows-per-weight"}},
		{"max-weights = 5", c, []string{"the model has 6 weights, which is more than the plan's max-weights"}},
		{"max-weights = 9\ncategorical = ['id']", slices.Concat(c[:1], manyLevels), []string{"south has more columns or levels than the plan's max-weights of 9"}},
		{"class-weight = { maybe = 2 }", c, []string{`there is a weight for class "maybe"`}},
	} {
		want := test.want
		newScript(t, line3+test.options, a.csv(), b.csv(), test.south.csv()).finish().wantFailure(want[0], want[0], want[len(want)-1])
	}
	rare := func(s sheet) string { return s.with("relapse", 90, "no").with("relapse", 4, "yes").csv() }
	newScript(t, "", rare(a), rare(b)).finish().wantFailure("needs two classes that some site has in enough rows")
	newScript(t, "", a.with("age", 90, "$1", "$2").csv(), b.with("age", 90, "€1", "€2").csv()).finish().wantFailure(`"age" has the unit "$" at north and "€" at east`)
}

func TestPlansThatDifferStopEverySite(t *testing.T) {
	a, b, c := patients(1, 60), patients(2, 60), patients(3, 60)
	for south, want := range map[string]string{
		line3 + "lambda = 2":       "the plans differ in lambda: ",
		line3 + "missing = []":     "the plans differ in missing: ",
		"":                         "the plans differ in links: ", // south would wait for north, which has no link to it
		line3 + "label = '\u202e'": `\u202e`,
	} {
		s := newScript(t, line3, a.csv(), b.csv(), c.csv())
		s.sites[2].plan = planFor(south, 3)
		s.finish().wantFailure(want)
		if sent := bytes.Join(s.transcript, nil); bytes.Contains(sent, []byte("acute")) {
			t.Errorf("%s: a level was named", want)
		}
	}
	s := newScript(t, line3, a.csv(), b.csv(), c.csv())
	s.sites[2].plan = strings.ReplaceAll(planFor("# a comment\nlinks = [['south', 'east'], ['north', 'east']]\nlambda = 1\nloss = 'logistic'", 3), ".invalid:1", ".invalid:2")
	s.finish().wantFit(pool(a, b, c))
}

package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// figuresOf lists the estimate and the standard error of each coefficient that has one, and names the others.
func figuresOf(t *testing.T, o outcome) (figures []float64, without []string) {
	t.Helper()
	for _, c := range o.coefficients(t) {
		if c.StandardError != nil {
			figures = append(figures, *c.Estimate, *c.StandardError)
		} else if without = append(without, c.Feature); c.Statistic != nil || c.P != nil || c.Low != nil {
			t.Errorf("%s has a test and no error", c.Feature)
		}
	}
	return figures, without
}

func TestCasesGiveTheTableOfTheirCleanFile(t *testing.T) {
	withTestdata(t, "cases")
	var weights strings.Builder
	for _, row := range strings.Fields(get(t, "zero-weight.csv"))[1:] {
		fmt.Fprintln(&weights, strings.Split(row, ",")[2])
	}
	put(t, "weights", weights.String())
	for _, c := range []struct{ file, flags, clean, says string }{
		{"incomplete.csv", "--loss squared", "", `missing cell in "severity"`},
		{"zero-weight.csv", "--loss squared --weight w", "--weight w", "weight"},
		{"zero-weight.csv", "--loss squared --ignore w --sample-weights weights", "--weight w", ""},
		{"factor-digits.parquet", "--loss squared", "", "levels"},
		{"factor-order.parquet", "--loss squared", "", "levels"},
		{"one-level-separated.csv", "--loss logistic", "", "no finite estimate"},
	} {
		name, _, _ := strings.Cut(c.file, ".")
		loss := strings.Join(strings.Fields(c.flags)[:2], " ")
		want, _ := figuresOf(t, dsabench(t, "--json train --standard-errors model "+name+".clean.csv "+loss+" "+c.clean).want(t, exitDone))
		line := "train --standard-errors model " + c.file + " " + c.flags
		onRanks, _ := onTwoRanks(t, line)
		for _, o := range []outcome{dsabench(t, line+" --json").want(t, exitDone, c.says), dsabench(t, line+" --json --gossip --nodes 3").want(t, exitDone), onRanks} {
			got, without := figuresOf(t, o)
			if !floats.EqualApprox(got, want, 1e-6) || len(without) != strings.Count(c.file, "separated") {
				t.Errorf("%s: got %v and none for %q, want %v", line, got, without, want)
			}
		}
	}
	dsabench(t, "train zero-weight.csv --loss squared --ignore w --sample-weights weights --standard-errors model").want(t, exitDone, "compared with arm=other")
	dsabench(t, "train incomplete.csv --loss squared").want(t, exitDone, "severity is missing")
}

func TestClusteredErrorsNeedGroupsThatDiffer(t *testing.T) {
	withTestdata(t, "cases")
	const flags = " --loss squared --groups clinic --standard-errors "
	dsabench(t, "train one-group-level.csv"+flags+"model").want(t, exitUsage, "robust")
	rare := strings.Split(strings.Fields(get(t, "one-group-level.csv"))[1], ",")[1]
	got, without := figuresOf(t, dsabench(t, "--json train one-group-level.csv"+flags+"robust").want(t, exitDone, "rest on one group"))
	if len(got) == 0 || len(without) != 1 || strings.HasSuffix(without[0], rare) {
		t.Fatalf("%v, and none for %q", got, without)
	}
	// Every comparison with such a level lacks one.
	if got, _ := figuresOf(t, dsabench(t, "--json train one-group-level.csv"+flags+"robust --reference-level "+without[0]).want(t, exitDone)); got != nil {
		t.Errorf("against %s there are %v", without[0], got)
	}
	if got, _ := figuresOf(t, dsabench(t, "--json train two-groups.csv"+flags+"robust").want(t, exitDone, "more groups than estimates")); got != nil {
		t.Errorf("two groups give %v", got)
	}
}

func TestOnlyCoefficientsThatDivergeLackErrors(t *testing.T) {
	inScratch(t)
	rows := strings.Repeat("1,east,0\n1,east,1\n2,west,1\n2,west,0\n3,east,1\n3,west,0\n", 3)
	put(t, "first", "x,ward,y\n"+rows+"2,annex,0\n3,annex,0\n")
	put(t, "classes", "x,ward,y\n"+rows+"1,east,2\n3,east,2\n")
	put(t, "hidden", "x,z,ward,y\n"+strings.ReplaceAll(strings.ReplaceAll(rows, ",e", ",0,e"), ",w", ",0,w")+"2,1,zoo,0\n2,-1,zoo,0\n")
	for line, want := range map[string]string{
		"first": "(intercept) ward=east ward=west", "first --loss poisson": "(intercept) ward=east ward=west",
		"first --reference-level ward=east --gossip --nodes 3": "ward=annex", "classes --loss multinomial": "ward=west", "hidden": "z ward=zoo",
	} {
		got, without := figuresOf(t, dsabench(t, "--json train --standard-errors model "+line).want(t, exitDone, "separation"))
		if got == nil || strings.Join(without, " ") != want {
			t.Errorf("%s: %v, and none for %q", line, got, without)
		}
	}
}

func TestAliasedColumnsAreFoundSoonAndAsInR(t *testing.T) {
	withTestdata(t, "cases")
	for _, line := range []string{"aliased-counts.csv --loss poisson", "aliased-counts.csv --loss squared", "aliased-classes.csv", "aliased-classes.csv --gossip --shards contiguous"} {
		o := dsabench(t, "--json train --standard-errors model "+line).want(t, exitDone)
		if _, without := figuresOf(t, o); !slices.Equal(without, []string{"b"}) || o.fields(t).Passes > 200 || o.fields(t).Exchanges > 500 {
			t.Errorf("%s: %s", line, o.stdout)
		}
	}
	// R's error is from its last iterate but one, which is right to four digits.
	got, _ := figuresOf(t, dsabench(t, "--json train nearly-aliased.csv --standard-errors model").want(t, exitDone))
	if len(got) != 6 || math.Abs(got[4]/1.434596e8-1) > 1e-6 || math.Abs(got[5]/2.285438e7-1) > 1e-4 {
		t.Errorf("got %v", got)
	}
	dsabench(t, "train nearly-aliased.csv --loss squared --standard-errors model").want(t, exitDone, "aliased feature")
}

func TestAModelOfTheInterceptAlone(t *testing.T) {
	t.Setenv("DSABENCH_AS_MAIN", "1")
	inScratch(t)
	put(t, "data", "x,y\n"+strings.Repeat("5,1\n2,0\n7,0\n1,0\n", 10))
	put(t, "alone", "y\n"+strings.Repeat("1\n0\n0\n0\n", 10))
	for loss, want := range map[string][]float64{
		"logistic": {-math.Log(3), math.Sqrt(0.1 + 1.0/30)}, "multinomial": {-math.Log(3), math.Sqrt(0.1 + 1.0/30)},
		"poisson": {-math.Log(4), math.Sqrt(0.1)}, "squared": {0.25, math.Sqrt(7.5 / 39 / 40)},
	} {
		for _, line := range []string{"train alone", "train data --ignore x --gossip --nodes 2", "train alone --warm-start m", "site try data --ignore x --sites 2 --dir " + loss} {
			o := dsabench(t, line+" --json --model m --standard-errors model --loss "+loss).want(t, exitDone, `"features":0`)
			if got, without := figuresOf(t, o); !floats.EqualApprox(got, want, 1e-7) || without != nil {
				t.Errorf("%s, %s: got %v, want %v", line, loss, got, want)
			}
		}
		dsabench(t, "show m --plot m.svg").want(t, exitDone, "(intercept)")
	}
	trained(t, "alone --loss squared", "lambda 1, l1 0")
	dsabench(t, "show m").want(t, exitDone, "0.25")
	predicted := strings.Fields(dsabench(t, "predict data --model m --out -").want(t, exitDone).stdout)
	if v, _ := strconv.ParseFloat(predicted[0], 64); len(predicted) != 40 || len(slices.Compact(predicted)) != 1 || math.Abs(v-0.25) > 1e-12 {
		t.Errorf("it predicts %q", predicted)
	}
	dsabench(t, "train alone --cv 2").want(t, exitFailed, "no features")
	dsabench(t, "train data --ignore x --no-intercept").want(t, exitFailed, "features")
}

func TestTheEventAndTheReferenceAreDeclaredOrChosen(t *testing.T) {
	t.Setenv("DSABENCH_AS_MAIN", "1")
	inScratch(t)
	rows := strings.Repeat("low,well\nlow,well\nlow,ill\nhigh,ill\nhigh,ill\nhigh,ill\nhigh,well\n", 9)
	put(t, "plain", "dose,y\n"+rows)
	put(t, "declared", "@relation r\n@attribute dose {none,low,high}\n@attribute y {well,ill}\n@data\n"+rows)
	for k, line := range []string{
		"train declared", "train plain --positive ill --reference-level dose=low", "train plain --reference-level 1=low,Y=well --gossip --nodes 3",
		"site try declared --sites 2", "site try plain --sites 2 --positive ill --reference-level 1=low",
	} {
		if strings.HasPrefix(line, "site") {
			line += fmt.Sprint(" --dir trial", k)
		}
		o := dsabench(t, line+" --json --standard-errors model").want(t, exitDone, `"labels":["well","ill"]`, `"class_counts":[27,36]`, `"rows_used":63,"rows_left_out":0`)
		if got := o.coefficients(t); len(got) != 2 || got[1].Feature != "dose=high" || math.Abs(*got[1].Estimate-math.Log(6)) > 1e-7 {
			t.Errorf("%s: %s", line, o.stdout)
		}
	}
	// With a penalty only the sign changes, so one checkpoint serves for either event.
	for _, flags := range []string{"--checkpoint c", "--checkpoint p --path --path-points 2"} {
		usual, other := trained(t, "plain "+flags), trained(t, "plain --positive ill --resume "+flags, "resumed from", "ill is positive")
		if floats.Scale(-1, other.Weights[0]); !slices.Equal(usual.Weights[0], other.Weights[0]) || usual.Intercepts[0] != -other.Intercepts[0] {
			t.Errorf("%+v and %+v", usual, other)
		}
	}
	dsabench(t, "train plain --reference-level dose=low").want(t, exitUsage, "--standard-errors")
	put(t, "three", "x,y\n1,1\n2,2\n3,3\n")
	dsabench(t, "train three --numeric x --positive 2").want(t, exitUsage, "one of two classes")
	dsabench(t, "train three --numeric x --positive 2 --loss squared").want(t, exitUsage, "no classes")
}

func TestQuantitiesAreNoClasses(t *testing.T) {
	inScratch(t)
	rng := rand.New(rand.NewPCG(4, 1))
	write := func(name string, label func() float64) {
		text := "x," + name + "\n"
		for range 300 {
			text += fmt.Sprintf("%.3f,%v\n", rng.NormFloat64(), label())
		}
		put(t, "data", text)
	}
	classes := func(first float64, odds ...float64) func() float64 {
		return func() float64 { return first + distuv.NewCategorical(odds, rng).Rand() }
	}
	counts := func(mean float64) func() float64 { return distuv.Poisson{Lambda: mean, Src: rng}.Rand }
	for _, c := range []struct {
		name  string
		label func() float64
		says  string
	}{
		{"y", counts(0.8), "--loss poisson"}, {"y", counts(4), "--loss poisson"}, {"y", counts(30), "--loss poisson"},
		{"y", func() float64 { return float64(rng.IntN(2)) * counts(5)() }, "--loss poisson"}, {"n_visits", classes(0, 1, 1, 1), "--loss poisson"},
		{"y", distuv.Binomial{N: 20, P: 0.3, Src: rng}.Rand, "--weight"}, {"y", func() float64 { return float64(rng.IntN(5)) / 4 }, "proportions"},
		{"y", rng.Float64, "proportions"}, {"y", func() float64 { return float64(rng.IntN(90) - 40) }, "--loss squared"},
		{"y", classes(0, 70, 27, 3), ""}, {"y", classes(0, 50, 25, 15, 10), ""}, {"y", classes(1, 3, 10, 40, 40, 3), ""},
		{"y", classes(1, 40, 20, 10, 5, 2, 1), ""}, {"y", classes(0, slices.Repeat([]float64{1}, 26)...), ""}, {"tumourStage", counts(1), ""},
	} {
		if write(c.name, c.label); c.says == "" {
			trained(t, "data")
			continue
		}
		for _, way := range []string{"", "--loss multinomial --gossip"} {
			dsabench(t, "train data "+way).want(t, exitFailed, c.says, "--as-classes")
		}
	}
	put(t, "data", "1 1:2\n2 1:3\n3 2:1\n4 1:1 2:5\n1 1:4\n2 2:2\n")
	trained(t, "data")
	write("y", counts(1))
	trained(t, "data --as-classes")
	trained(t, "data --categorical y")
}

func TestAGossipModelKeepsAnEmptyListOfMissingWords(t *testing.T) {
	withTestdata(t, "cases")
	trained(t, "na-class.csv --gossip --nodes 2 --missing=")
	var file struct{ Reading map[string]json.RawMessage }
	if testenv.OK(t, json.Unmarshal([]byte(get(t, "m")), &file)); string(file.Reading["missing"]) != "[]" {
		t.Errorf("the model has %s", file.Reading)
	}
}

func TestAStoredModelWithReferencesRefusesOtherLevels(t *testing.T) {
	withTestdata(t, "v4-model")
	m := testenv.Must(linear.Load("model.json"))(t)
	level := m.Schema.Variables[slices.IndexFunc(m.Schema.Variables, func(v dataset.Variable) bool { return v.Levels != nil })].Levels[0]
	put(t, "other", strings.ReplaceAll(get(t, "new.csv"), level, "unheard"))
	dsabench(t, "predict other --model model.json").want(t, exitFailed, "unheard")
}

package linear_test

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

func TestAnyTwoLabelsComeBack(t *testing.T) {
	for _, pair := range [][2]string{{"0", "1"}, {"1", "2"}, {"-1", "1"}, {"9", "10"}, {"0.5", "2.5"}, {"ham", "spam"}} {
		set := read(t, pair[1]+" 1:2\n"+pair[0]+" 1:-1\n"+pair[1]+" 1:3\n")
		m, _ := fit(t, set, options{Lambda: 0.1})
		p := testenv.Must(m.Predict(set))(t)
		if !slices.Equal(m.Labels, pair[:]) || m.Weights[0][0] <= 0 || p.Label(0) != pair[1] || p.Label(1) != pair[0] {
			t.Errorf("%q: %+v predicts %s and %s", pair, m, p.Label(0), p.Label(1))
		}
	}
}

func TestModelsSurviveBothFormats(t *testing.T) {
	for classes, o := range map[int]options{0: {Loss: kernel.Squared, Lambda: 1}, 2: {L1: 1, NoIntercept: true}, 3: {Loss: kernel.SquaredHinge, Lambda: 1}} {
		m, _ := fit(t, generated(1, 60, 4, classes, nil), o)
		var ours, theirs bytes.Buffer
		testenv.OK(t, errors.Join(m.Write(&ours), m.WriteLIBLINEAR(&theirs)))
		if got := testenv.Must(linear.Read(&ours))(t); !reflect.DeepEqual(got, m) {
			t.Errorf("JSON gave %+v, want %+v", got, m)
		}
		got := testenv.Must(linear.Read(&theirs))(t)
		if got.Lambda, got.L1, got.Schema = m.Lambda, m.L1, m.Schema; !reflect.DeepEqual(got, m) { // it keeps none of those
			t.Errorf("LIBLINEAR's format gave %+v, want %+v", got, m)
		}
	}
}

func TestAFittedModelMayBeResized(t *testing.T) {
	m, _ := fit(t, read(t, "1 1:2\n0 1:-1\n"), options{Lambda: 1})
	m.Weights[0], m.Schema.Features = append(m.Weights[0], 0), 2
	var file bytes.Buffer
	testenv.OK(t, m.Write(&file))
	set := testenv.Must(dataset.Read(t.Context(), strings.NewReader("1 1:2 2:5\n"), "f", dataset.Options{Like: &m.Schema}))(t)
	if again := testenv.Must(linear.Read(&file))(t); again.Schema.Deviations != nil || testenv.Must(again.Predict(set))(t).Label(0) != "1" {
		t.Errorf("%+v", again)
	}
}

const zeroFirst = "solver_type L2R_LR\nnr_class 2\nlabel 0 1\nnr_feature 2\nbias 10\nw\n1.5 \n-2 \n0.25 \n"

func TestLIBLINEARsFirstLabelIsPositive(t *testing.T) {
	m := testenv.Must(linear.Read(strings.NewReader(zeroFirst)))(t)
	p := testenv.Must(m.Predict(read(t, "0 1:1\n1 2:2\n1 2:1.25\n")))(t)
	if got := []string{p.Label(0), p.Label(1), p.Label(2)}; !slices.Equal(got, []string{"0", "1", "1"}) || !slices.Equal(p.Scores.Data, []float64{4, -1.5, 0}) {
		t.Errorf("labels %q from scores %v", got, p.Scores.Data)
	}
}

func TestLIBLINEARsModelsOfOneClass(t *testing.T) {
	set := read(t, "1 1:1\n1 1:-3\n")
	for text, want := range map[string][]string{
		"solver_type L2R_LR\nnr_class 1\nlabel 7\nnr_feature 1\nbias -1\nw\n0.5\n":       {"7", "7"},
		"solver_type ONECLASS_SVM\nnr_class 2\nnr_feature 1\nbias -1\nrho -1\nw\n-0.5\n": {"1", "1"},
		"solver_type ONECLASS_SVM\nnr_class 2\nnr_feature 1\nbias -1\nrho 1\nw\n-0.5\n":  {"-1", "1"},
	} {
		p := testenv.Must(testenv.Must(linear.Read(strings.NewReader(text)))(t).Predict(set))(t)
		testenv.Must(p.Metrics())(t)
		if got := []string{p.Label(0), p.Label(1)}; !slices.Equal(got, want) || want[0] == "7" && !slices.Equal(p.Probabilities(1), []float64{1}) {
			t.Errorf("%q predicts %q and %v", text, got, p.Probabilities(1))
		}
	}
}

const oneVariable = `{"format":2,"labels":["a","b"],"weights":[[1,2]],"intercepts":[0],"columns":["t=p","t=q"],"variables":[{"kind":"category","levels":["p","q"]}]}`

var badModels = map[string]string{
	"needs format 2":      strings.Replace(oneVariable, ":2", ":1", 1),
	"out of order":        strings.Replace(oneVariable, `"q"`, `"p"`, 1),
	"make 1 features":     strings.Replace(oneVariable, `,"q"`, "", 1),
	`"text" is not known`: strings.Replace(oneVariable, "category", "text", 1),
	"neither JSON":        "weights",
	"format 5":            `{"format":5,"weights":"new"}`,
	"needs format 3":      `{"format":2,"loss":"squared","weights":[[1]],"intercepts":[0],"reading":{"missing":[]}}`,
	"--decimal":           `{"format":1,"loss":"squared","weights":[[1]],"intercepts":[0],"reading":{"decimal":"x"}}`,
	`no "format"`:         `{"weights":[[1]]}`,
	"unexpected end":      `{"format":1,"weights":[[1`,
	"2 rows of weights":   `{"format":1,"labels":["a","b"],"weights":[[1],[2]],"intercepts":[0,0]}`,
	"row 1 has 2":         `{"format":1,"labels":["a","b","c"],"weights":[[1],[2,3],[4]],"intercepts":[0,0,0]}`,
	"2 lines of weights":  strings.TrimSuffix(zeroFirst, "0.25 \n"),
	"line 8":              strings.Replace(zeroFirst, "-2", "two", 1),
	"not finite":          strings.Replace(zeroFirst, "-2", "nan", 1),
	"ONECLASS_SVM":        strings.Replace(zeroFirst, "L2R_LR", "ONECLASS_SVM", 1),
}

func TestBadModels(t *testing.T) {
	for want, text := range badModels {
		if _, err := linear.Read(strings.NewReader(text)); !errors.Is(err, linear.ErrModel) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(zeroFirst)
	f.Add(oneVariable)
	f.Add("solver_type MCSVM_CS\nnr_class 2\nlabel 1 2\nnr_feature 1\nbias -1\nw\n1 -1\n")
	for _, text := range badModels {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		m, err := linear.Read(strings.NewReader(text))
		if err != nil {
			return
		}
		var file bytes.Buffer
		testenv.OK(t, m.Write(&file))
		if again := testenv.Must(linear.Read(&file))(t); !reflect.DeepEqual(again.Weights, m.Weights) {
			t.Errorf("weights %v came back as %v", m.Weights, again.Weights)
		}
	})
}

func TestMetrics(t *testing.T) {
	m := &linear.Model{Labels: []string{"No", "Yes"}, Weights: [][]float64{{1}}, Intercepts: []float64{0}}
	p := testenv.Must(m.Predict(read(t, "yes 1:2\nno 1:1\nyes 1:1\nno 1:-1000\nmaybe 1:5\n")))(t)
	got := testenv.Must(p.Metrics())(t)
	closeTo(t, "the accuracy", got.Accuracy, 3.0/5, 0)
	closeTo(t, "the AUC, with one tie", got.AUC, 3.5/4, 1e-15)
	closeTo(t, "the log loss", got.LogLoss, math.Log((1+math.Exp(-2))*(1+math.E)*(1+1/math.E))/4, 1e-15)
	if got.Unknown != 1 || !math.IsNaN(got.RMSE) || !slices.Equal(p.Probabilities(3), []float64{1, 0}) {
		t.Errorf("%+v, %v", got, p.Probabilities(3))
	}

	m = &linear.Model{Loss: kernel.Squared, Weights: [][]float64{{2}}, Intercepts: []float64{1}}
	closeTo(t, "the RMSE", testenv.Must(testenv.Must(m.Predict(read(t, "4 1:1\n12 1:2\n")))(t).Metrics())(t).RMSE, 5, 1e-15)

	m = &linear.Model{Labels: []string{"1", "2", "3"}, Weights: [][]float64{{-1}, {-2}, {-1}}, Intercepts: []float64{0, 0, math.Ln2}}
	if probabilities := testenv.Must(m.Predict(read(t, "1 1:1000\n")))(t).Probabilities(0); !floats.EqualApprox(probabilities, []float64{1.0 / 3, 0, 2.0 / 3}, 1e-12) {
		t.Errorf("far from every class, the probabilities are %v", probabilities)
	}
}

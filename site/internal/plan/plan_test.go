package plan

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
)

// sites has a and b with addresses, and c and d without.
var sites = func() (text string) {
	for k, name := range "abcd" {
		if text += fmt.Sprintf("\n[[site]]\nname = '%c'\nkey = 'ed25519:%sA'\n", name, strings.Repeat(string(name), 42)); k < 2 {
			text += fmt.Sprintf("address = '[::1]:%d'\n", 7101+k)
		}
	}
	return text
}()

func TestAPlanAsEditorsWriteIt(t *testing.T) {
	text := "label = 3\nignore = ['id', 4]\nmissing = [-999, 'n/a']\nheader = false\nindex-base = 0\nlambda = 2\nclass-weight = { '-1' = 2 }" + sites
	p := testenv.Must(Parse([]byte("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"))))(t)
	want := dataset.Options{Label: "3", Ignore: []string{"id", "4"}, Missing: []string{"-999", "n/a"}, Header: "no", IndexBase: "0", Mixed: true, Intercept: true}
	if o := p.Problem(); !reflect.DeepEqual(p.Reading(), want) || o.Lambda != 2 || o.ClassWeights["-1"] != 2 || o.Tol != 1e-6 || o.Loss != "logistic" {
		t.Errorf("%+v %+v", p.Reading(), o)
	}
	if links := p.Settings["links"]; links != "a–b, a–c, a–d, b–c, b–d" {
		t.Error("every pair that can connect is " + links)
	}
}

func TestEveryOptionIsAmongTheSettings(t *testing.T) {
	plain := testenv.Must(Parse([]byte(sites)))(t)
	for field := range reflect.TypeFor[options]().Fields() {
		name := field.Tag.Get("toml")
		value := map[reflect.Kind]string{reflect.Bool: "true", reflect.Slice: "['x']", reflect.Map: "{ x = 1 }", reflect.Int: "7", reflect.Float64: "7", reflect.String: "'poisson'"}[field.Type.Kind()]
		if name == "offset" || name == "exposure" {
			plain, value = testenv.Must(Parse([]byte("loss = 'poisson'"+sites)))(t), value+"\nloss = 'poisson'"
		}
		if name == "standard-errors" {
			plain, value = testenv.Must(Parse([]byte("lambda = 0"+sites)))(t), "'robust'"
		}
		p := testenv.Must(Parse([]byte(name + " = " + value + sites)))(t)
		if text, inGraph := plain.Differ(0, 1, p.Settings); !strings.Contains(text, "differ in "+name+": a has the default, and b has ") || inGraph || p.Digest(0) == plain.Digest(0) {
			t.Errorf("%s: %s", name, text)
		}
		plain = testenv.Must(Parse([]byte(sites)))(t)
	}
}

func TestABadPlanIsRefusedByCause(t *testing.T) {
	change := func(old, to string) string { return strings.Replace(sites, old, to, 1) }
	for text, want := range map[string]string{
		"":                                                       "at least two of [[site]]",
		"lamda = 1" + sites:                                      `did you mean "lambda"`,
		"no_intercept = true" + sites:                            `did you mean "no-intercept"`,
		sites + "lambda = 1":                                     "move it above the first",
		sites + "addrss = 'x:1'":                                 `did you mean "address"`,
		"lambda = 'one'" + sites:                                 "line 1",
		"lambda = nan" + sites:                                   "lambda must be finite",
		"tol = 0" + sites:                                        "tol must be positive",
		"max-weights = 0" + sites:                                "max-weights must be from 1",
		"loss = 'logistc'" + sites:                               `did you mean "logistic"`,
		"offset = 'x'" + sites:                                   "poisson",
		"loss = 'squared'\nbalanced = true" + sites:              "no classes",
		"version = 2\nlambda = [1]" + sites:                      "version 2",
		"links = [['a', 'e']]" + sites:                           `unknown site "e"`,
		"links = [['a', 'a']]" + sites:                           "joins two sites",
		"links = [['a', 'b', 'c']]" + sites:                      "joins two sites",
		"links = [['c', 'd']]" + sites:                           "neither has an address",
		"links = [['a', 'b'], ['b', 'c']]" + sites:               "from a to d",
		"links = []" + sites:                                     "from a to b",
		change("'b'", "'a'"):                                     "two sites have the name a",
		change("'b'", `"b\n"`):                                   "site 2 needs a name",
		change("ed25519:a", "ed25519:"):                          "the key of a: it is not a public key",
		change(strings.Repeat("b", 42), strings.Repeat("a", 42)): "a and b have the same key",
		change(":7102", ":7101"):                                 "the same address",
		change(":7102", ""):                                      "a host and a port",
		change(":7102", ":0"):                                    "a host and a port",
		strings.ReplaceAll(sites, "address", "#"):                "no site has an address",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

package plan

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

const latestVersion = 1

// file is a plan as it is written.
type file struct {
	Version int `toml:"version"`
	options
	Links [][]string `toml:"links"`
	Sites []Site     `toml:"site"`
}

// options have the names of train's flags.
type options struct {
	Loss           string             `toml:"loss"`
	Lambda         float64            `toml:"lambda"`
	L1             float64            `toml:"l1"`
	NoIntercept    bool               `toml:"no-intercept"`
	Standardize    bool               `toml:"standardize"`
	Offset         word               `toml:"offset"`
	Exposure       word               `toml:"exposure"`
	Weight         word               `toml:"weight"`
	Groups         word               `toml:"groups"`
	StandardErrors string             `toml:"standard-errors"`
	ReferenceLevel map[string]word    `toml:"reference-level"`
	Positive       word               `toml:"positive"`
	AsClasses      bool               `toml:"as-classes"`
	SampleWeights  string             `toml:"sample-weights"`
	ClassWeight    map[string]float64 `toml:"class-weight"`
	Balanced       bool               `toml:"balanced"`
	Tol            float64            `toml:"tol"`
	MaxPasses      int                `toml:"max-passes"`
	MaxWeights     int                `toml:"max-weights"`

	Format      string `toml:"format"`
	Label       word   `toml:"label"`
	Labels      string `toml:"labels"`
	Ignore      []word `toml:"ignore"`
	Categorical []word `toml:"categorical"`
	Numeric     []word `toml:"numeric"`
	KeepCase    []word `toml:"keep-case"`
	Missing     []word `toml:"missing"`
	DateOrder   string `toml:"date-order"`
	FirstYear   int    `toml:"first-year"`
	KeepTotals  bool   `toml:"keep-totals"`
	Strict      bool   `toml:"strict"`
	Sheet       word   `toml:"sheet"`
	IndexBase   word   `toml:"index-base"`
	Header      word   `toml:"header"`
	Delimiter   string `toml:"delimiter"`
	Decimal     string `toml:"decimal"`
	Encoding    string `toml:"encoding"`
}

// defaults belong to version 1, and so must never change.
var defaults = options{Loss: string(kernel.Logistic), Lambda: 1, Tol: 1e-6, MaxWeights: 1 << 20}

// word is a string that may be written as a number, as a column's place is.
type word string

func (w *word) UnmarshalText(text []byte) error {
	*w = word(text)
	return nil
}

func stringsOf(words []word) []string {
	if words == nil {
		return nil
	}
	list := make([]string, len(words))
	for k, w := range words {
		list[k] = string(w)
	}
	return list
}

func decode(text []byte) (file, error) {
	f := file{Version: 1, options: defaults}
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	var first struct{ Version int }
	if toml.Unmarshal(text, &first) == nil && first.Version > latestVersion { // whose other keys may have other types
		return f, fmt.Errorf("it is of version %d, and this release reads up to %d", first.Version, latestVersion)
	}
	meta, err := toml.Decode(string(text), &f)
	if err != nil {
		return f, errors.New(strings.TrimPrefix(err.Error(), "toml: "))
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		return f, unknownKey(unknown[0])
	}
	if f.Version < 1 {
		return f, fmt.Errorf("there is no version %d", f.Version)
	}
	if f.StandardErrors != "" && !meta.IsDefined("lambda") {
		f.Lambda = 0
	}
	f.Header = cmp.Or(map[word]word{"true": "yes", "false": "no"}[f.Header], f.Header)
	return f, f.check()
}

func unknownKey(key toml.Key) error {
	known := []string{"version", "links", "site"}
	for field := range reflect.TypeFor[options]().Fields() {
		known = append(known, field.Tag.Get("toml"))
	}
	err := suggest.OneOf("key", key[0], known)
	switch last := key[len(key)-1]; {
	case err != nil:
		return err
	case suggest.OneOf("key", last, known) == nil:
		return fmt.Errorf("%s comes after a [[site]], and so belongs to that; move it above the first", last)
	default:
		return suggest.OneOf("key of a site", last, []string{"name", "key", "address"})
	}
}

func (o *options) check() error {
	family, err := loss.ParseFamily(o.Loss)
	if err != nil {
		return err
	}
	o.Loss = family.Name()
	numbers := map[string]float64{"lambda": o.Lambda, "l1": o.L1, "max-passes": float64(o.MaxPasses)}
	for class, w := range o.ClassWeight {
		numbers["the class-weight of "+strconv.Quote(class)] = w
	}
	for name, v := range numbers {
		if v < 0 || v*0 != 0 {
			return fmt.Errorf("%s must be finite and not negative, not %v", name, v)
		}
	}
	switch traits := family.Traits(); {
	case !(o.Tol > 0 && o.Tol*0 == 0):
		return fmt.Errorf("tol must be positive and finite, not %v", o.Tol)
	case o.MaxWeights < 1 || o.MaxWeights > mostWeights:
		return fmt.Errorf("max-weights must be from 1 to %d, not %d", mostWeights, o.MaxWeights)
	case o.Offset != "" && !traits.Counts:
		return errors.New(`offset is the logarithm of a count's exposure, and needs loss = "poisson"`)
	case o.Exposure != "" && !traits.Counts:
		return errors.New(`an exposure is that of a count, and needs loss = "poisson"`)
	case o.Exposure != "" && o.Offset != "":
		return errors.New("give exposure or offset, which is its logarithm, but not both")
	case !traits.Classifies && (o.Balanced || len(o.ClassWeight) > 0):
		return fmt.Errorf("the %s loss has no classes to weigh", o.Loss)
	}
	return loss.CheckStandardErrors(o.StandardErrors, family, o.Lambda != 0 || o.L1 != 0)
}

// CheckErrors refuses standard errors that would be too small. A plan that has them is valid, for the model of its finished fit.
func (o *options) CheckErrors() error {
	if err := loss.CheckModelErrors(o.StandardErrors, o.Groups != "", o.Balanced || len(o.ClassWeight) > 0); err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return nil
}

// settings leaves out what has its default, so that an option of a later release changes no earlier plan.
func (o *options) settings() map[string]string {
	settings := map[string]string{}
	for field, value := range reflect.ValueOf(*o).Fields() {
		if text := spell(value); text != spell(reflect.ValueOf(defaults).FieldByIndex(field.Index)) {
			settings[field.Tag.Get("toml")] = text
		}
	}
	if o.Missing != nil { // an empty list is no default here
		settings["missing"] = fmt.Sprintf("%q", o.Missing)
	}
	return settings
}

func spell(v reflect.Value) string {
	if v.Kind() == reflect.String || v.Kind() == reflect.Slice {
		return fmt.Sprintf("%q", v)
	}
	return fmt.Sprint(v)
}

// Reading is how every site reads its file.
func (o *options) Reading() dataset.Options {
	traits := loss.TraitsOf(o.Loss)
	return dataset.Options{
		Format: o.Format, Label: string(o.Label), Labels: o.Labels, Counts: traits.Counts, Regression: !traits.Classifies,
		Offset: string(o.Offset), Exposure: string(o.Exposure), Weight: string(o.Weight), Groups: string(o.Groups),
		Ignore: stringsOf(o.Ignore), Categorical: stringsOf(o.Categorical), Numeric: stringsOf(o.Numeric), Missing: stringsOf(o.Missing),
		IndexBase: string(o.IndexBase), Header: string(o.Header), Delimiter: o.Delimiter, Decimal: o.Decimal, Encoding: o.Encoding, Sheet: string(o.Sheet),
		Mixed: !o.Strict, DateOrder: o.DateOrder, FirstYear: o.FirstYear, KeepTotals: o.KeepTotals,
		KeepCase: stringsOf(o.KeepCase), Complete: o.StandardErrors != "", Intercept: !o.NoIntercept,
	}
}

// Problem is what the sites fit.
func (o *options) Problem() linear.Options {
	references := map[string]string{}
	for column, level := range o.ReferenceLevel {
		references[column] = string(level)
	}
	return linear.Options{
		Loss: kernel.Loss(o.Loss), Lambda: o.Lambda, L1: o.L1, NoIntercept: o.NoIntercept, Standardize: o.Standardize,
		ClassWeights: o.ClassWeight, Balanced: o.Balanced, Tol: o.Tol, MaxPasses: o.MaxPasses, Seed: 1,
		StandardErrors: linear.StandardErrors(o.StandardErrors), ReferenceLevels: references, Positive: string(o.Positive), AsClasses: o.AsClasses,
	}
}

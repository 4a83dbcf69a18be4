package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site"
)

const trialPlanFile, trialModel = "plan.toml", "model.json"

func trialSiteName(k int) string { return fmt.Sprint("site", k+1) }

// trialPlan is the part of a plan that a trial writes.
type trialPlan struct {
	Version     int       `toml:"version"`
	Label       string    `toml:"label,omitempty"`
	Offset      string    `toml:"offset,omitempty"`
	Exposure    string    `toml:"exposure,omitempty"`
	Weight      string    `toml:"weight,omitempty"`
	Groups      string    `toml:"groups,omitempty"`
	Ignore      []string  `toml:"ignore,omitempty"`
	Categorical []string  `toml:"categorical,omitempty"`
	Numeric     []string  `toml:"numeric,omitempty"`
	KeepCase    []string  `toml:"keep-case,omitempty"`
	Missing     *[]string `toml:"missing,omitempty"`
	Header      string    `toml:"header,omitempty"`
	IndexBase   string    `toml:"index-base,omitempty"`
	KeepTotals  bool      `toml:"keep-totals,omitempty"`

	Loss           string  `toml:"loss"`
	Lambda         float64 `toml:"lambda"`
	L1             float64 `toml:"l1,omitzero"`
	NoIntercept    bool    `toml:"no-intercept,omitempty"`
	Standardize    bool    `toml:"standardize,omitempty"`
	Balanced       bool    `toml:"balanced,omitempty"`
	StandardErrors string  `toml:"standard-errors,omitempty"`
	Positive       string  `toml:"positive,omitempty"`
	AsClasses      bool    `toml:"as-classes,omitempty"`
	Tol            float64 `toml:"tol"`
	MaxPasses      int     `toml:"max-passes,omitzero"`
	MaxWeights     int     `toml:"max-weights,omitzero"`

	ClassWeight    map[string]float64 `toml:"class-weight,omitempty"`
	ReferenceLevel map[string]string  `toml:"reference-level,omitempty"`
	Sites          []trialSite        `toml:"site"`
}

type trialSite struct {
	Name    string `toml:"name"`
	Key     string `toml:"key"`
	Address string `toml:"address"`
}

// setUp fills the folder, and returns each site's arguments.
func (c *siteTryCommand) setUp(set *dataset.Set, weights []float64) (commands [][]string, err error) {
	plan := c.plan(set)
	if err = plan.keepOrder(set, labels.Product(weights, set.Weights)); err != nil {
		return nil, err
	}
	var text bytes.Buffer
	text.WriteString("# A plan of sites, which docs/sites.md describes. In this folder, each ran one of:\n")
	for k, rows := range c.deal(set) {
		args, key, err := c.writeSite(k, set, rows, weights)
		if err != nil {
			return nil, err
		}
		free, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer free.Close() //nolint:errcheck // held only so that no two sites get one port
		plan.Sites, commands = append(plan.Sites, trialSite{trialSiteName(k), key, free.Addr().String()}), append(commands, args)
		fmt.Fprintln(&text, "#   dsabench", strings.Join(args, " "))
	}
	encoder := toml.NewEncoder(&text)
	encoder.Indent = ""
	if err = encoder.Encode(plan); err != nil {
		return nil, err
	}
	if _, err = site.ParsePlan(text.Bytes()); err != nil {
		return nil, usageError{err}
	}
	return commands, os.WriteFile(filepath.Join(c.Dir, trialPlanFile), text.Bytes(), 0o666)
}

// deal returns the rows of each site.
func (c *siteTryCommand) deal(set *dataset.Set) [][]int {
	rows, turns := make([][]int, c.Sites), map[string]int{}
	for i := range set.Total {
		turn := i
		if set.Groups != nil {
			if _, dealt := turns[set.Groups[i]]; !dealt {
				turns[set.Groups[i]] = len(turns)
			}
			turn = turns[set.Groups[i]]
		}
		rows[turn%c.Sites] = append(rows[turn%c.Sites], i)
	}
	return rows
}

func isTable(set *dataset.Set) bool { return set.Roles != "" }

func (c *siteTryCommand) plan(set *dataset.Set) trialPlan {
	const usualWeights = 1 << 20 // a plan's default
	f := &c.Problem
	p := trialPlan{
		Version: 1, Loss: f.Loss, Lambda: f.Lambda, L1: f.L1, NoIntercept: f.NoIntercept, Standardize: f.Standardize, Balanced: f.Balanced,
		ClassWeight: f.ClassWeight, StandardErrors: f.StandardErrors, Tol: c.Tol, MaxPasses: valueOr(c.MaxPasses, 0),
		Positive: f.Positive, AsClasses: f.AsClasses || set.ClassOrder != nil, ReferenceLevel: map[string]string{},
	}
	maps.Copy(p.ReferenceLevel, f.ReferenceLevel)
	_, weights := set.Samples.Dims()
	if classes := len(labels.Find(set).Names); !isRegression(f.Loss) && (classes > 2 || f.Loss == string(linear.Multinomial)) {
		weights *= classes
	}
	if weights > usualWeights {
		p.MaxWeights = weights
	}
	if !isTable(set) {
		p.IndexBase = strconv.Itoa(set.Schema().IndexBase)
		return p
	}
	if p.KeepTotals = c.File.KeepTotals; set.Reading.Missing != nil {
		p.Missing = &set.Reading.Missing
	}
	p.nameColumns(set)
	return p
}

// keepOrder names the event and the references that the file declares, since the sites' CSV cannot.
func (p *trialPlan) keepOrder(set *dataset.Set, weights []float64) (err error) {
	if p.StandardErrors != "" {
		if set, _, err = tabular.Complete(set, weights, nil); err != nil {
			return err
		}
	}
	schema, chosen := set.Schema(), map[int]bool{}
	for column := range p.ReferenceLevel {
		chosen[tabular.FindVariable(&schema, column)] = true
	}
	for k, v := range set.Variables {
		if len(v.Order) > 0 && v.Name != "" && p.StandardErrors != "" && !chosen[k] {
			p.ReferenceLevel[v.Name] = v.Order[0]
		}
	}
	if set.ClassOrder == nil || p.Positive != "" || chosen[-1] || isRegression(p.Loss) { // the label is no variable
		return nil
	}
	if classes := labels.DeclaredFirst(labels.Find(set).Names, set.ClassOrder); len(classes) == 2 {
		p.Positive = classes[1]
	} else if p.Loss == string(linear.Multinomial) && p.StandardErrors != "" {
		p.ReferenceLevel[p.Label] = classes[0]
	}
	return nil
}

// nameColumns says what a site's few rows might not show.
func (p *trialPlan) nameColumns(set *dataset.Set) {
	layout, variables := tabular.LayoutOf(set), tabular.Variables(set)
	if p.Header = "yes"; layout.Header == nil {
		p.Header = "no"
	}
	name := func(c int) string {
		if layout.Header == nil || layout.Header[c] == "none" || slices.Index(layout.Header, layout.Header[c]) < c || slices.Contains(layout.Header[c+1:], layout.Header[c]) {
			return strconv.Itoa(c + 1)
		}
		return layout.Header[c]
	}
	for c, role := range layout.Roles {
		switch role {
		case 'f':
			switch variables[0].Kind {
			case features.Category:
				if p.Categorical = append(p.Categorical, name(c)); variables[0].KeepCase {
					p.KeepCase = append(p.KeepCase, name(c))
				}
			case features.Number: // or a share of the rows might look like ids
				p.Numeric = append(p.Numeric, name(c))
			}
			variables = variables[1:]
		case 'l':
			if p.Label = name(c); set.Reading.MixedLabels {
				p.Categorical = append(p.Categorical, p.Label)
			}
			if labels.SpellingMatters(set.Classes) {
				p.KeepCase = append(p.KeepCase, p.Label)
			}
		case 'o':
			p.Offset, p.Numeric = name(c), append(p.Numeric, name(c))
		case 'e':
			p.Exposure = name(c)
		case 'w':
			p.Weight = name(c)
		case 'g':
			p.Groups = name(c)
		default:
			p.Ignore = append(p.Ignore, name(c))
		}
	}
}

// writeSite makes a site's folder, and returns its arguments and its public key.
func (c *siteTryCommand) writeSite(k int, set *dataset.Set, rows []int, weights []float64) (args []string, key string, err error) {
	name := trialSiteName(k)
	part, err := set.Take(rows)
	if err = errors.Join(err, os.Mkdir(filepath.Join(c.Dir, name), 0o700)); err != nil {
		return nil, "", err
	}
	data, write := "data.libsvm", tabular.WriteLIBSVM
	if isTable(set) {
		data, write = "data.csv", tabular.WriteCSV
	}
	args = []string{"site", "run", trialPlanFile, "--as", name}
	file := func(flag, file string) string {
		args = append(args, flag, path.Join(name, file))
		return filepath.Join(c.Dir, name, file)
	}
	key, err = site.NewKey(file("--key", "private.key"))
	err = errors.Join(err, atomicfile.Write(file("--data", data), func(w io.Writer) error { return write(w, part) }))
	if weights != nil {
		var own table.Table
		for _, i := range rows {
			own.Add(table.Exact(weights[i])...)
		}
		err = errors.Join(err, own.SaveCSV(file("--sample-weights", "weights.txt")))
	}
	file("--state", "state")
	file("--model", trialModel)
	if l := c.Limits; *l.limits() != site.DefaultLimits() {
		args = append(args, fmt.Sprint("--min-rows=", l.MinRows), fmt.Sprint("--min-level-rows=", l.MinLevelRows), fmt.Sprint("--min-rows-per-weight=", l.MinRowsPerWeight))
	}
	return args, key, err
}

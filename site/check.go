package site

import (
	"context"

	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/site/internal/schema"
)

// Disclosure is what a site would send, as far as its own samples show. Other sites' levels may add weights.
type Disclosure struct {
	Site       string   `json:"site"`
	Neighbours []string `json:"neighbours"`
	Format     string   `json:"format"`
	Rows       int      `json:"rows"`
	// Columns is empty for LIBSVM, and for a table of plain numbers with no names.
	Columns []Column `json:"columns"`
	Label   string   `json:"label"`
	// Classes are those that it would name, and WithheldClasses counts the others.
	Classes         []string `json:"classes"`
	WithheldClasses int      `json:"withheld_classes"`
	// Weights counts those of a gradient, with the intercepts.
	Weights int `json:"weights"`
	// HessianWeights is the most that a Hessian would cover. It is Weights if the fit cannot do without one.
	HessianWeights int `json:"hessian_weights"`
	// Robust means that it would also send the sum of the outer products of its rows' gradients. With Groups
	// above 0 that is over so many groups, and it would tell their number.
	Robust bool `json:"robust"`
	Groups int  `json:"groups"`
}

// Column is what a site would tell of one.
type Column struct {
	Name string `json:"name"`
	// Kind is that of a [dataset.Variable], or "empty" or "ids" for a column of which no cell is told.
	Kind       string `json:"kind"`
	Unit       string `json:"unit,omitempty"`
	HasMissing bool   `json:"has_missing"`
	// Levels are those that it would name, and WithheldLevels counts the others.
	Levels         []string `json:"levels,omitempty"`
	WithheldLevels int      `json:"withheld_levels"`
}

// Check reads a site's samples, and uses no network. If the site would refuse to join,
// the error says why, and comes with the disclosure.
func Check(ctx context.Context, p *Plan, o Options) (*Disclosure, error) {
	m, err := newMember(p, o)
	if err != nil {
		return nil, err
	}
	if err = m.plan.CheckErrors(); err != nil {
		return nil, err
	}
	if err = m.read(ctx); err != nil {
		return nil, err
	}
	own, told := m.own, m.own.Description
	d := &Disclosure{
		Site: m.Name, Format: told.Format, Rows: own.Rows, Label: told.Label, Columns: []Column{},
		Classes: append([]string{}, own.Classes.Named...), WithheldClasses: len(own.Classes.Withheld),
	}
	for _, peer := range m.plan.Neighbours(m.id) {
		d.Neighbours = append(d.Neighbours, m.plan.Sites[peer].Name)
	}
	for k, c := range told.Columns {
		column := Column{Name: c.Name, Kind: c.Kind, Unit: c.GetUnit(), HasMissing: c.HasMissing}
		if c.Name == "" {
			column.Name = schema.Title(told, k)
		}
		if levels := own.Columns[k].Levels; c.Kind == features.Category {
			column.Levels, column.WithheldLevels = levels.Named, len(levels.Withheld)
		}
		if c.Reference != "" {
			column.Levels = append(column.Levels, c.Reference)
		}
		d.Columns = append(d.Columns, column)
	}
	if d.Robust = m.plan.StandardErrors == loss.RobustErrors; d.Robust {
		weighted := map[string]bool{}
		for i, group := range own.Set.Groups {
			if loss.Weight(m.weights, i) > 0 {
				weighted[group] = true
			}
		}
		d.Groups = len(weighted)
	}
	weights, needed := m.size(own.LeastFeatures(), len(own.Classes.Named))
	if d.Weights, d.HessianWeights = weights, weights; !needed {
		d.HessianWeights = min(weights, int(told.MostInHessian))
	}
	return d, m.refusal()
}

// Package schema brings sites to the same features and classes, from files that each has read alone.
//
// They exchange a Description of their columns, and only if those agree, their Contents: the levels and classes
// that are frequent enough to name, and what makes the means of columns with missing cells.
package schema

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/site/internal/wire"
)

// The kinds of columns that the reader left out.
const (
	Empty = "empty"
	IDs   = "ids"
)

const formatLIBSVM = "libsvm"

// Own is one site's samples, and what it may tell of them.
type Own struct {
	Set  *dataset.Set
	Rows int // that have any weight
	// Description lacks what is not the samples': the fingerprint and the limit on Hessians.
	Description *wire.Description
	Columns     []Column // nil if all are plain numbers with no names
	Classes     Names

	found labels.Found
}

// Column is what a site has in one.
type Column struct {
	Levels Names // of a category or a boolean; that of a missing cell is not among them
	Sum    float64
	Count  int // of its cells that are not missing

	variable int // its place in tabular.Variables, or −1 if it was left out
}

// Names are levels or classes, by whether they are in enough rows to be told to others.
type Names struct{ Named, Withheld []string }

func (n *Names) add(name string, rows, least int) {
	if rows >= max(1, least) {
		n.Named = append(n.Named, name)
	} else if rows > 0 {
		n.Withheld = append(n.Withheld, name)
	}
}

// Survey takes valid samples, and their weights or nil. A name needs so many rows of some weight.
func Survey(set *dataset.Set, weights []float64, classifies bool, leastRows int) (*Own, error) {
	count, width := set.Samples.Dims()
	d := &wire.Description{
		Format: set.Format, IndexBase: uint32(set.Schema().IndexBase), Roles: set.Roles, Width: uint32(width),
		Label: set.LabelColumn, WordLabels: set.Classes != nil, MixedLabels: set.Reading.MixedLabels,
	}
	o := &Own{Set: set, Description: d}
	for i := range count {
		if loss.Weight(weights, i) > 0 {
			o.Rows++
		}
	}
	if set.Columns != nil || set.LeftOut != nil {
		o.surveyColumns(weights, leastRows)
	}
	if !classifies {
		return o, nil
	}
	o.found = labels.Find(set)
	rows, err := o.found.Count(set, weights)
	for k, n := range rows {
		o.Classes.add(o.found.Names[k], n, leastRows)
	}
	return o, err
}

func (o *Own) surveyColumns(weights []float64, leastRows int) {
	variables := tabular.Variables(o.Set)
	columns, byLevel, filled := make([]Column, len(variables)), make([][]int, len(variables)), make([]int, len(variables))
	for k := range variables {
		byLevel[k] = make([]int, len(tabular.Levels(&variables[k])))
	}
	for i, cells := range tabular.Rows(o.Set) {
		counts := loss.Weight(weights, i) > 0
		for k, cell := range cells {
			if math.IsNaN(cell) {
				continue
			}
			if columns[k].Sum, columns[k].Count = columns[k].Sum+cell, columns[k].Count+1; counts {
				filled[k]++
			}
			if counts && len(byLevel[k]) > 0 && cell != tabular.Reference {
				byLevel[k][int(cell)]++
			}
		}
	}
	d := o.Description
	for k := range variables {
		v, c := &variables[k], &columns[k]
		for place, level := range tabular.Levels(v) {
			if level != "" {
				c.Levels.add(level, byLevel[k][place], leastRows)
			}
		}
		c.variable = k
		told := &wire.Column{
			Name: v.Name, Kind: v.Kind, HasMissing: v.Marked || slices.Contains(v.Levels, ""), NamesLevels: c.Levels.Named != nil,
			Decimal: v.Decimal, DateOrder: v.DateOrder, Reference: v.Reference, KeepCase: v.KeepCase,
		}
		if filled[k] >= leastRows { // a unit is text from the cells too
			told.Unit = &v.Unit
		}
		d.Columns = append(d.Columns, told)
	}
	o.Columns = columns
	o.insertLeftOut()
}

// insertLeftOut gives those columns their places, since another site may have a use for them.
func (o *Own) insertLeftOut() {
	d := o.Description
	for _, left := range o.Set.LeftOut {
		told := &wire.Column{Name: left.Name, Kind: IDs}
		if left.Empty {
			told.Kind, told.HasMissing = Empty, true
		}
		at := strings.Count(d.Roles[:left.Column], "f")
		d.Roles = d.Roles[:left.Column] + "f" + d.Roles[left.Column+1:]
		d.Columns, o.Columns = slices.Insert(d.Columns, at, told), slices.Insert(o.Columns, at, Column{variable: -1})
	}
	d.Width = uint32(len(d.Columns))
}

// LeastFeatures is how many the agreed model must have, whatever other sites hold.
func (o *Own) LeastFeatures() (count int) {
	if o.Columns == nil {
		return int(o.Description.Width)
	}
	for k, c := range o.Description.Columns {
		switch {
		case c.Kind == Empty || c.Kind == IDs || c.Kind == features.Category && !c.NamesLevels:
			continue
		case c.Kind == features.Category:
			count += len(o.Columns[k].Levels.Named)
		default:
			count++
		}
		if c.HasMissing {
			count++
		}
	}
	return count
}

// Title is what a message calls the column at a place of a description.
func Title(d *wire.Description, place int) string {
	if d.Columns != nil && d.Columns[place].Name != "" {
		return fmt.Sprintf("%q", d.Columns[place].Name)
	}
	for c, role := range []byte(d.Roles) {
		if role == 'f' && place == 0 {
			return fmt.Sprint("column ", c+1)
		} else if role == 'f' {
			place--
		}
	}
	return fmt.Sprint("feature ", place+int(d.IndexBase))
}

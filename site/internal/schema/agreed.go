package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/spelling"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/site/internal/wire"
)

// Contents is what a site tells once the columns match.
func (m *Match) Contents(site int, own *Own) *wire.Contents {
	told := &wire.Contents{Classes: own.Classes.Named, Columns: map[uint32]*wire.ColumnContents{}}
	var plain []Column // made only if some other site has missing cells
	for k, c := range m.columns {
		place := c.places[site]
		if !isUsed(c.Column) || c.Kind != features.Category && !c.HasMissing {
			continue
		}
		mine := Column{Count: len(own.Set.Labels)} // zeros
		switch {
		case place < 0:
		case own.Columns != nil:
			mine = own.Columns[place]
		default:
			if plain == nil {
				plain = own.plainColumns()
			}
			mine = plain[place]
		}
		if c.Kind == features.Category {
			told.Columns[uint32(k)] = &wire.ColumnContents{Levels: mine.Levels.Named}
		} else {
			told.Columns[uint32(k)] = &wire.ColumnContents{Sum: mine.Sum, Count: uint64(mine.Count)}
		}
	}
	return told
}

func (o *Own) plainColumns() []Column {
	plain := &Own{Set: o.Set, Description: new(wire.Description)}
	plain.surveyColumns(nil, 0)
	return plain.Columns
}

// Agreed is the features and classes of all sites.
type Agreed struct {
	*Match
	Features int

	variables []dataset.Variable // those that are used
	sources   []*column          // of each
	unnamed   []*column          // the columns of words that are not
	roles     string
	classes   []labels.Found // by site
}

// Agree takes what each site has sent, and like NewMatch depends on nothing else.
func (m *Match) Agree(all []*wire.Contents) (*Agreed, error) {
	lead := m.all[m.leader]
	a := &Agreed{Match: m, roles: lead.Roles}
	words := slices.ContainsFunc(m.all, (*wire.Description).GetWordLabels)
	for site, told := range all {
		a.classes = append(a.classes, labels.Found{Names: told.Classes, Words: words, Exact: words && (m.all[site].Format == "" || labels.SpellingMatters(told.Classes))})
	}
	if m.columns == nil {
		a.Features = m.width
		return a, nil
	}
	roles, at := []byte(lead.Roles), -1
	for k := range m.columns {
		c := &m.columns[k]
		v, err := m.variable(k, all)
		if err != nil {
			return nil, err
		}
		if lead.Roles != "" {
			at += 1 + strings.IndexByte(lead.Roles[at+1:], 'f')
		}
		if isUsed(c.Column) && (v.Kind != features.Category || v.Levels != nil) {
			a.variables, a.sources, a.Features = append(a.variables, v), append(a.sources, c), a.Features+tabular.Width(&v)
			continue
		}
		if at >= 0 {
			roles[at] = 'i'
		}
		if c.Kind != Empty {
			a.unnamed = append(a.unnamed, c)
		}
	}
	if a.roles = string(roles); a.Features == 0 && a.unnamed != nil {
		return nil, fmt.Errorf("no column is left for features: no site has a level of %s in enough rows to name it", titles(a.unnamed))
	}
	return a, nil
}

func titles(columns []*column) string {
	list := make([]string, len(columns))
	for k, c := range columns {
		list[k] = c.title
	}
	return suggest.Some(list)
}

func (m *Match) variable(k int, all []*wire.Contents) (dataset.Variable, error) {
	c := &m.columns[k]
	v := dataset.Variable{Name: c.Name, Kind: c.Kind, Reference: c.Reference, DateOrder: c.DateOrder, Unit: c.GetUnit(), Decimal: c.Decimal, KeepCase: c.KeepCase}
	var sum, count float64
	for site, told := range all {
		own := told.Columns[uint32(k)]
		if sum, count = sum+own.GetSum(), count+float64(own.GetCount()); sum*0 != 0 {
			return v, fmt.Errorf("the sum of %s is not finite at %s", c.title, m.sites[site])
		}
		if c.Kind == features.Category {
			v.Levels = append(v.Levels, own.GetLevels()...)
		}
	}
	if v.Marked = c.HasMissing && c.Kind != features.Category; v.Marked {
		v.Mean = sum / max(1, count)
	} else if c.HasMissing && v.Levels != nil {
		v.Levels = append(v.Levels, "")
	}
	sites := map[string]int{}
	for _, level := range v.Levels {
		sites[level]++
	}
	v.Levels = slices.Compact(slices.Sorted(maps.Values(spelling.Merge(sites, levelKey(&v)))))
	if first, second, found := spelling.Clash(v.Levels); found && !v.KeepCase {
		return v, fmt.Errorf("sites have %q and %q in %s, which differ only in case; add it to the plan's keep-case if they are different, or else correct the files", first, second, c.title)
	}
	return v, nil
}

// levelKey is equal for the spellings that a reader of all the sites' rows would take for one level.
func levelKey(v *dataset.Variable) func(string) string {
	if v.KeepCase {
		return func(level string) string { return level }
	}
	return spelling.Key
}

// blank is a set with all but its samples and labels, as the reader makes one.
func (a *Agreed) blank(reading dataset.Reading) *dataset.Set {
	lead := a.all[a.leader]
	set := &dataset.Set{Format: lead.Format, IndexBase: int(lead.IndexBase) - a.shifts[a.leader], Roles: a.roles, LabelColumn: lead.Label, Reading: reading}
	set.Reading.MixedLabels = slices.ContainsFunc(a.all, (*wire.Description).GetMixedLabels)
	if slices.ContainsFunc(a.variables, func(v dataset.Variable) bool { return v.Kind != features.Number || v.Marked || v.Unit != "" }) {
		set.Variables = a.variables
	} else if !isNamed(lead) {
		return set
	}
	for k, v := range a.variables {
		name := v.Name
		if name == "" && set.Variables != nil {
			name = a.sources[k].title
		}
		set.Columns = features.AppendNames(set.Columns, name, v.Kind, v.Levels, v.Marked)
	}
	return set
}

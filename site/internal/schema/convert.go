package schema

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// UnnamedClassError is for rows whose class no site has named.
type UnnamedClassError struct{ Class string }

func (e UnnamedClassError) Error() string {
	return fmt.Sprintf("no site has the label %q in enough rows to name it", e.Class)
}

// Classes lists them, and returns the place in that list of each of a site's samples.
func (a *Agreed) Classes(own *Own) (names []string, places []float64, err error) {
	found := own.found
	found.Words = a.classes[0].Words
	named := map[string]bool{}
	for _, theirs := range a.classes {
		for _, name := range theirs.Names {
			named[name] = true
		}
	}
	if len(named) < 2 {
		return nil, nil, errors.New(`a classifier needs two classes that some site has in enough rows to name; lower --min-level-rows, or if labels are quantities set loss = "squared"`)
	}
	if names, err = found.Union(a.classes); err != nil {
		return nil, nil, err
	}
	places = found.Places(own.Set, names, nil)
	if i := slices.Index(places, -1); i >= 0 {
		return nil, nil, UnnamedClassError{found.NameOf(own.Set.Labels[i])}
	}
	return names, places, nil
}

// Convert gives a site's samples the agreed features, and notes the columns and levels that have none. It leaves
// the labels as they are, and the weights to the caller.
func (a *Agreed) Convert(site int, own *Own, reading dataset.Reading) (*dataset.Set, error) {
	from, set := own.Set, a.blank(reading)
	set.Labels, set.Classes, set.Offsets, set.OffsetColumn = from.Labels, from.Classes, from.Offsets, from.OffsetColumn
	set.Groups = from.Groups
	notedByReader := func(c *column) bool {
		return c.places[site] < 0 || columnAt(own.Description, c.places[site]).Kind == IDs
	}
	if unnamed := slices.DeleteFunc(slices.Clone(a.unnamed), notedByReader); len(unnamed) > 0 {
		set.Notes = append(set.Notes, "left out "+titles(unnamed)+", of which no site has a level in enough rows to name it")
	}
	var err error
	if a.shifts[site] > 0 || !a.isPrefix(site, own) {
		set.Samples, err = a.rebuild(site, own, &set.Notes)
	} else {
		set.Samples, err = shard.WidenTo(from.Samples, a.Features)
	}
	return set, err
}

// isPrefix reports whether a site's features are the first of the agreed ones, as they stand.
func (a *Agreed) isPrefix(site int, own *Own) bool {
	if a.columns == nil {
		return true
	}
	for k, v := range a.variables {
		if place := a.sources[k].places[site]; v.Kind != features.Number || v.Marked || place != k && place != -1 {
			return false
		}
	}
	return own.Set.Variables == nil && own.Set.LeftOut == nil
}

// entries yields the features of each row that are not zero, in order.
type entries func(add func(row, feature int, value float64))

func (a *Agreed) rebuild(site int, own *Own, notes *[]string) (kernel.Samples, error) {
	samples := own.Set.Samples
	count, _ := samples.Dims()
	if a.columns != nil {
		return collect(count, a.Features, a.encoder(site, own, notes))
	}
	return collect(count, a.Features, func(add func(int, int, float64)) {
		for i := range count {
			index, value := samples.Row(i)
			for k, v := range value {
				add(i, rows.Column(index, k)+a.shifts[site], v)
			}
		}
	})
}

// route is how one of the agreed variables is made.
type route struct {
	*dataset.Variable
	first   int
	cell    int     // its place in a row of the site, or −1
	instead float64 // the cell, if it has no place
	levels  []int   // the agreed place of each of the site's levels, or −1
	missing int     // that of a missing cell
}

func (a *Agreed) routes(site int, own *Own) (routes []route, unseen []string) {
	variables, first := tabular.Variables(own.Set), 0
	for k := range a.variables {
		v, place := &a.variables[k], a.sources[k].places[site]
		r := route{Variable: v, first: first, cell: place, missing: slices.Index(v.Levels, "")}
		if own.Columns != nil {
			r.cell, r.instead = own.Columns[place].variable, math.NaN()
		}
		if v.Kind == features.Category && r.cell >= 0 {
			key, places, lost := levelKey(v), map[string]int{}, 0
			for at, level := range v.Levels {
				places[key(level)] = at + 1
			}
			for _, level := range tabular.Levels(&variables[r.cell]) {
				r.levels = append(r.levels, places[key(level)]-1)
			}
			for _, level := range own.Columns[place].Levels.Withheld {
				if places[key(level)] == 0 {
					lost++
				}
			}
			if lost > 0 {
				unseen = append(unseen, fmt.Sprintf("%d of %s", lost, a.sources[k].title))
			}
		}
		routes, first = append(routes, r), first+tabular.Width(v)
	}
	return routes, unseen
}

func (a *Agreed) encoder(site int, own *Own, notes *[]string) entries {
	routes, unseen := a.routes(site, own)
	if unseen != nil {
		*notes = append(*notes, "levels that no site has in enough rows to name count as unseen, and are read as all zeros: "+suggest.Some(unseen))
	}
	return func(add func(int, int, float64)) {
		for i, cells := range tabular.Rows(own.Set) {
			for k := range routes {
				r := &routes[k]
				cell := r.instead
				if r.cell >= 0 {
					cell = cells[r.cell]
				}
				switch missing := math.IsNaN(cell); {
				case r.Kind != features.Category && !missing:
					add(i, r.first, cell)
				case r.Kind != features.Category:
					add(i, r.first, r.Mean)
					add(i, r.first+1, 1)
				case missing:
					add(i, r.first+r.missing, 1)
				case cell != tabular.Reference && r.levels[int(cell)] >= 0:
					add(i, r.first+r.levels[int(cell)], 1)
				}
			}
		}
	}
}

// collect stores samples as the reader would: densely if at least half of the values are not zero.
func collect(count, width int, all entries) (s kernel.Samples, err error) {
	ptr := make([]int, count+1)
	all(func(i, _ int, v float64) {
		if v != 0 {
			ptr[i+1]++
		}
	})
	for i := range count {
		ptr[i+1] += ptr[i]
	}
	stored := ptr[count]
	if 2*float64(stored) >= float64(count)*float64(width) {
		if s.Dense, err = layout.New(count, width); err == nil {
			all(func(i, j int, v float64) { s.Dense.Row(i)[j] = v })
		}
		return s, err
	}
	if err = mem.Check(fmt.Sprintf("a copy of %d samples with the agreed features", count), 12*float64(stored)); err != nil {
		return s, err
	}
	m := &sparse.CSR{Rows: count, Cols: width, Ptr: ptr, Index: make([]int32, 0, stored), Value: make([]float64, 0, stored)}
	all(func(_, j int, v float64) {
		if v != 0 {
			m.Index, m.Value = append(m.Index, int32(j)), append(m.Value, v)
		}
	})
	return kernel.Samples{Sparse: m}, nil
}

package schema

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/site/internal/wire"
)

// holder is a site's version of a column.
type holder struct {
	*wire.Column
	site int
}

// settleKind makes one column of the sites' own, or names two that cannot be one.
func (m *Match) settleKind(c *column) error {
	var holders []holder
	for site, place := range c.places {
		if place == absent {
			continue
		}
		own := columnAt(m.all[site], place)
		if c.HasMissing = c.HasMissing || own.HasMissing; own.Kind != Empty {
			holders = append(holders, holder{own, site})
		}
	}
	if user := slices.IndexFunc(holders, func(h holder) bool { return isUsed(h.Column) }); user >= 0 && slices.Contains(c.places, absent) {
		return m.lacks(slices.Index(c.places, absent), holders[user].site, c.title)
	}
	for k, h := range holders {
		for _, earlier := range holders[:k] {
			if err := m.compare(c.title, earlier, h); err != nil {
				return err
			}
		}
		if k == 0 || h.Kind == IDs || h.Kind == features.Category && c.Kind == features.Boolean {
			c.Kind = h.Kind
		}
		c.Reference = h.Reference
	}
	c.KeepCase = slices.ContainsFunc(holders, func(h holder) bool { return h.KeepCase })
	// How a site happened to write its cells is no guide for a later file, unless all wrote them alike.
	c.Decimal, c.DateOrder = common(holders, (*wire.Column).GetDecimal), common(holders, (*wire.Column).GetDateOrder)
	c.Unit = new(common(holders, (*wire.Column).GetUnit))
	if plain := slices.IndexFunc(holders, func(h holder) bool { return h.Unit != nil && *h.Unit == "" }); plain >= 0 && *c.Unit != "" {
		m.Warnings = append(m.Warnings, fmt.Sprintf("%s has plain numbers at %s, which are taken to be in the others' unit, %q (12%% is 0.12)", c.title, m.sites[holders[plain].site], *c.Unit))
	}
	return nil
}

// common is the one value that is not empty, if there is just one.
func common(holders []holder, field func(*wire.Column) string) (value string) {
	for _, h := range holders {
		if own := field(h.Column); own != "" && value != "" && own != value {
			return ""
		}
		value = cmp.Or(value, field(h.Column))
	}
	return value
}

func (m *Match) compare(title string, a, b holder) error {
	differ := func(what, other, advice string) error {
		return fmt.Errorf("%s has %s at %s and %s at %s; %s", title, what, m.sites[a.site], other, m.sites[b.site], advice)
	}
	either := func(x, y string) bool { return a.Kind == x && b.Kind == y || a.Kind == y && b.Kind == x }
	switch {
	case either(features.Category, IDs) && !a.NamesLevels && !b.NamesLevels:
	case a.Kind != b.Kind && !either(features.Category, features.Boolean):
		return differ(kindNames[a.Kind], kindNames[b.Kind], "correct the file, or list the column in the plan's categorical, numeric or ignore")
	case a.GetUnit() != b.GetUnit() && a.GetUnit() != "" && b.GetUnit() != "":
		return differ(fmt.Sprintf("the unit %q", *a.Unit), fmt.Sprintf("%q", *b.Unit), "convert one to the other")
	case a.Reference != b.Reference:
		return differ(fmt.Sprintf("the reference level %q", a.Reference), fmt.Sprintf("%q", b.Reference), "list the column in the plan's categorical")
	}
	return nil
}

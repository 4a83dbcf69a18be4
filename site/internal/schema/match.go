package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/site/internal/wire"
)

// Match is which of the sites' columns are the same.
type Match struct {
	Warnings []string

	sites   []string
	all     []*wire.Description
	leader  int      // whose order the model has
	columns []column // nil if all are plain numbers with no names
	width   int      // how many there are
	shifts  []int    // by site: 1 if its LIBSVM file lacks the index 0 that another has
}

// column is one of the model's.
type column struct {
	*wire.Column // for all sites together
	title        string
	places       []int // by site, or −1 where a LIBSVM file stops short of it
}

// NewMatch takes what each site has sent. It depends on nothing else, so all sites get the same result or error.
func NewMatch(sites []string, all []*wire.Description, mostColumns int) (*Match, error) {
	m := &Match{sites: sites, all: all, shifts: make([]int, len(all))}
	for site, d := range all {
		if int64(d.Width) > int64(mostColumns) {
			return nil, fmt.Errorf("%s has %d columns, which is more than the plan's max-weights of %d", sites[site], d.Width, mostColumns)
		}
		if !isValid(d) {
			return nil, fmt.Errorf("%s has sent a description of its columns that makes no sense", sites[site])
		}
	}
	zeroBased := slices.ContainsFunc(all, func(d *wire.Description) bool { return d.Format == formatLIBSVM && d.IndexBase == 0 })
	for site, d := range all {
		if zeroBased && d.Format == formatLIBSVM {
			m.shifts[site] = int(d.IndexBase)
		}
		if slices.Compare(m.claim(site), m.claim(m.leader)) > 0 {
			m.leader = site
		}
	}
	m.width = m.widthOf(m.leader)
	if err := m.checkLabels(); err != nil {
		return nil, err
	}
	if err := m.placeColumns(); err != nil {
		return nil, err
	}
	for k := range m.columns {
		if err := m.settleKind(&m.columns[k]); err != nil {
			return nil, err
		}
	}
	return m, nil
}

var kindNames = map[string]string{
	features.Number: "numbers", features.Boolean: "TRUE and FALSE", features.Date: "dates", features.Category: "words",
	IDs: "words that nearly all differ", Empty: "nothing",
}

func isValid(d *wire.Description) bool {
	return d.IndexBase <= 1 && (d.Columns == nil || len(d.Columns) == int(d.Width) && d.Format != formatLIBSVM) &&
		(d.Roles == "" || strings.Count(d.Roles, "f") == int(d.Width) && strings.Trim(d.Roles, "filoewg") == "") &&
		!slices.ContainsFunc(d.Columns, func(c *wire.Column) bool { return kindNames[c.Kind] == "" })
}

func isNamed(d *wire.Description) bool {
	return slices.ContainsFunc(d.Columns, func(c *wire.Column) bool { return c.Name != "" })
}

func (m *Match) widthOf(site int) int { return int(m.all[site].Width) + m.shifts[site] }

// claim ranks a site as the leader: a table with names, then any table, and then the widest LIBSVM file.
func (m *Match) claim(site int) []int {
	switch d := m.all[site]; {
	case isNamed(d):
		return []int{2}
	case d.Format != formatLIBSVM:
		return []int{1}
	}
	return []int{0, m.widthOf(site)}
}

func (m *Match) checkLabels() error {
	lead := m.all[m.leader]
	mixed := slices.ContainsFunc(m.all, (*wire.Description).GetMixedLabels)
	for site, d := range m.all {
		if d.Label != "" && strings.Contains(d.Roles, "l") && strings.Contains(lead.Roles, "l") && !strings.EqualFold(d.Label, lead.Label) {
			return fmt.Errorf("%s takes %q for the label, and %s takes %q; name it in the plan with label", m.sites[site], d.Label, m.sites[m.leader], lead.Label)
		}
		if words, numbers := site, m.leader; d.WordLabels != lead.WordLabels && !mixed {
			if lead.WordLabels {
				words, numbers = numbers, words
			}
			return fmt.Errorf("the labels are words at %s and numbers at %s", m.sites[words], m.sites[numbers])
		}
	}
	return nil
}

var plainNumbers = &wire.Column{Kind: features.Number}

func columnAt(d *wire.Description, place int) *wire.Column {
	if d.Columns == nil || place < 0 {
		return plainNumbers
	}
	return d.Columns[place]
}

func (m *Match) placeColumns() error {
	lead := m.all[m.leader]
	if slices.ContainsFunc(m.all, func(d *wire.Description) bool { return d.Columns != nil }) {
		m.columns = make([]column, m.width)
		for k := range m.columns {
			m.columns[k] = column{&wire.Column{Name: columnAt(lead, k).Name, Kind: Empty}, Title(lead, k), make([]int, len(m.all))}
		}
	}
	for site, d := range m.all {
		place := m.placeInOrder
		if isNamed(d) {
			place = m.placeByName
		}
		if err := place(site); err != nil {
			return err
		}
	}
	return nil
}

func (m *Match) placeInOrder(site int) error {
	d, name := m.all[site], m.sites[site]
	if width := m.widthOf(site); width > m.width || width < m.width && d.Format != formatLIBSVM {
		return fmt.Errorf("%s has %d columns for features, and %s has %d", name, width, m.sites[m.leader], m.width)
	}
	if isNamed(m.all[m.leader]) {
		m.Warnings = append(m.Warnings, fmt.Sprintf("the columns of %s have no names, and are taken to be in the order of those of %s", name, m.sites[m.leader]))
	}
	for k := range m.columns {
		if m.columns[k].places[site] = k - m.shifts[site]; k >= m.widthOf(site) {
			m.columns[k].places[site] = -1
		}
	}
	return nil
}

// absent is the place of a column that a site lacks, and that none has a use for.
const absent = -2

// placeByName takes exact names first, and then those in another letter case. Equal names match in their order.
func (m *Match) placeByName(site int) error {
	d, lead := m.all[site], m.all[m.leader]
	taken := make([]bool, len(d.Columns))
	for k := range m.columns {
		m.columns[k].places[site] = absent
	}
	for _, key := range []func(string) string{strings.Clone, strings.ToLower} {
		free := map[string][]int{}
		for place, c := range d.Columns {
			if !taken[place] {
				free[key(c.Name)] = append(free[key(c.Name)], place)
			}
		}
		for _, c := range m.columns {
			if places := free[key(c.Name)]; c.places[site] == absent && len(places) > 0 {
				c.places[site], taken[places[0]], free[key(c.Name)] = places[0], true, places[1:]
			}
		}
	}
	for k, c := range m.columns {
		if c.places[site] == absent && isUsed(lead.Columns[k]) {
			return m.lacks(site, m.leader, c.title)
		}
	}
	for place, c := range d.Columns {
		if !taken[place] && isUsed(c) {
			return m.lacks(m.leader, site, Title(d, place))
		}
	}
	return nil
}

func isUsed(c *wire.Column) bool { return c.Kind != Empty && c.Kind != IDs }

func (m *Match) lacks(site, other int, title string) error {
	return fmt.Errorf("%s lacks the column %s, which %s has; add it there, or remove it from every file", m.sites[site], title, m.sites[other])
}

// Package plan reads the plan that all sites share.
package plan

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/site/internal/keys"
)

// Plan is one that has been checked. Sites are numbered in its order.
type Plan struct {
	options
	Sites []Site
	Graph *graph.Weights
	// Settings are all in which sites must agree. Addresses are not among them, since a site may have several.
	Settings map[string]string

	neighbours [][]int
}

// Site is one party.
type Site struct {
	Name    string      `toml:"name"`
	Key     keys.Public `toml:"key"`
	Address string      `toml:"address"` // empty if it only dials
}

// Parse reads TOML.
func Parse(text []byte) (*Plan, error) {
	f, err := decode(text)
	if err != nil {
		return nil, err
	}
	p := &Plan{options: f.options, Sites: f.Sites, Settings: f.settings()}
	if err = p.checkSites(); err != nil {
		return nil, err
	}
	edges, err := p.edges(f.Links)
	if err != nil {
		return nil, err
	}
	var spelled []string
	for _, e := range edges {
		spelled = append(spelled, p.Sites[e[0]].Name+"–"+p.Sites[e[1]].Name)
	}
	p.Settings["sites"], p.Settings["links"] = strings.Join(p.Names(), ", "), strings.Join(spelled, ", ")
	for _, s := range p.Sites {
		p.Settings[keyOf+s.Name] = string(s.Key)
	}
	return p, p.connect(edges)
}

const keyOf = "the key of "

// isName keeps a name short, and safe to print.
func isName(name string) bool {
	const most = 64
	return name != "" && name == strings.TrimSpace(name) && utf8.RuneCountInString(name) <= most && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Number) && !strings.ContainsRune(" _.'&()-", r)
	})
}

func (p *Plan) checkSites() error {
	if len(p.Sites) < 2 {
		return fmt.Errorf("it needs at least two of [[site]], and has %d", len(p.Sites))
	}
	for k := range p.Sites {
		s := &p.Sites[k]
		if !isName(s.Name) {
			return fmt.Errorf("site %d needs a name of up to 64 letters, digits, spaces or _.'&()-, not %q", k+1, s.Name)
		}
		var err error
		if s.Key, err = keys.ParsePublic(string(s.Key)); err != nil {
			return fmt.Errorf("the key of %s: %w", s.Name, err)
		}
		if s.Address != "" && !isAddress(s.Address) {
			return fmt.Errorf(`the address of %s must be a host and a port, as in "127.0.0.1:7101", not %q`, s.Name, s.Address)
		}
		for _, earlier := range p.Sites[:k] {
			switch {
			case earlier.Name == s.Name:
				return fmt.Errorf("two sites have the name %s", s.Name)
			case earlier.Key == s.Key:
				return fmt.Errorf("%s and %s have the same key; each site makes its own", earlier.Name, s.Name)
			case earlier.Address == s.Address && s.Address != "":
				return fmt.Errorf("%s and %s have the same address", earlier.Name, s.Name)
			}
		}
	}
	return nil
}

func isAddress(address string) bool {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	return err == nil && portErr == nil && host != "" && number > 0
}

func (p *Plan) canConnect(a, b int) bool { return p.Sites[a].Address != "" || p.Sites[b].Address != "" }

// edges are in increasing order.
func (p *Plan) edges(listed [][]string) (edges [][2]int, _ error) {
	for a := 0; listed == nil && a < len(p.Sites); a++ {
		for b := a + 1; b < len(p.Sites); b++ {
			if p.canConnect(a, b) {
				edges = append(edges, [2]int{a, b})
			}
		}
	}
	if listed == nil && edges == nil {
		return nil, errors.New("no site has an address, so none can be reached")
	}
	for _, link := range listed {
		if len(link) != 2 || link[0] == link[1] {
			return nil, fmt.Errorf("a link joins two sites, and %q does not", link)
		}
		a, errA := p.Find(link[0])
		b, errB := p.Find(link[1])
		if err := cmp.Or(errA, errB); err != nil {
			return nil, fmt.Errorf("links: %w", err)
		}
		if !p.canConnect(a, b) {
			return nil, fmt.Errorf("%s and %s are linked, but neither has an address", link[0], link[1])
		}
		edges = append(edges, [2]int{min(a, b), max(a, b)})
	}
	slices.SortFunc(edges, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	return slices.Compact(edges), nil
}

func (p *Plan) connect(edges [][2]int) error {
	p.neighbours = make([][]int, len(p.Sites))
	for _, e := range edges {
		p.neighbours[e[0]], p.neighbours[e[1]] = append(p.neighbours[e[0]], e[1]), append(p.neighbours[e[1]], e[0])
	}
	reached := []int{0}
	for k := 0; k < len(reached); k++ {
		for _, next := range p.neighbours[reached[k]] {
			if !slices.Contains(reached, next) {
				reached = append(reached, next)
			}
		}
	}
	for k, s := range p.Sites {
		if !slices.Contains(reached, k) {
			return fmt.Errorf("no path of links leads from %s to %s", p.Sites[0].Name, s.Name)
		}
	}
	g, err := graph.FromEdges(len(p.Sites), edges)
	if err == nil {
		p.Graph, err = graph.Laplacian(g)
	}
	return err
}

// Names lists the sites.
func (p *Plan) Names() (names []string) {
	for _, s := range p.Sites {
		names = append(names, s.Name)
	}
	return names
}

// Find returns a site's number.
func (p *Plan) Find(name string) (int, error) {
	return slices.Index(p.Names(), name), suggest.OneOf("site", name, p.Names())
}

// Neighbours are in increasing order.
func (p *Plan) Neighbours(site int) []int { return p.neighbours[site] }

// Root is the site that gives the model.
func (p *Plan) Root() int { return links.Centre(p.Graph.W()) }

// Digest tells a site's part in this plan from any other.
func (p *Plan) Digest(site int) string {
	h := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(p.Settings)) {
		fmt.Fprintf(h, "%q=%q\n", name, p.Settings[name])
	}
	return fmt.Sprintf("%x-%d", h.Sum(nil)[:8], site+1)
}

// Differ names the first setting in which another site's plan differs, or is empty. It also reports whether the graphs do.
func (p *Plan) Differ(own, other int, theirs map[string]string) (text string, inGraph bool) {
	name, found := exchange.Differ(p.Settings, theirs)
	for _, part := range []string{"links", "sites"} {
		if p.Settings[part] != theirs[part] {
			name, inGraph = part, true
		}
	}
	if !found {
		return "", false
	}
	value := func(settings map[string]string) string { return cmp.Or(settings[name], "the default") }
	return fmt.Sprintf("the plans differ in %s: %s has %s, and %s has %s", name, p.Sites[own].Name, value(p.Settings), p.Sites[other].Name, value(theirs)), inGraph
}

const (
	// bytesPerWeight holds a weight, its name and its statistics in a model file, or a level's name from a few sites.
	bytesPerWeight = 192
	// A Hessian has at most so many columns, and the blocks of a wider one so many values.
	hessianColumns, blockValues = 2048, 4 << 22

	// MostCovariances is as many as take that room in a model file, at so many bytes each.
	MostCovariances, bytesPerCovariance = 8 * blockValues / 25, 25

	mostWeights = (math.MaxInt32 - 8*blockValues) / bytesPerWeight / 2
)

// MostBytes bounds a message.
func (p *Plan) MostBytes() int {
	const fixed = 1 << 20 // for the plan, flooded sums and headers
	weights := int64(p.MaxWeights)
	return int(fixed + bytesPerWeight*weights + min(bytesPerCovariance*2*weights*min(2*weights, hessianColumns+1), 8*blockValues))
}

// spareEntries are for classes, and for the settings of a plan that has more sites than this one.
const spareEntries = 1 << 12

// FrameEntries bounds those of a frame's lists, which have a key, a fingerprint or a holder for each site.
func (p *Plan) FrameEntries() int { return spareEntries + 4*len(p.Sites) }

// ColumnEntries bounds the columns, levels and classes that a site tells of.
func (p *Plan) ColumnEntries() int { return spareEntries + 2*p.MaxWeights }

// PointBytes bounds a typed message. The largest has the weights and intercepts, at up to 9 bytes each.
func (p *Plan) PointBytes() int { return 1<<16 + 2*9*p.MaxWeights }

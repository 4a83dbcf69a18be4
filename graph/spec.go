package graph

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

// ErrSpec is wrapped by every error of Parse and of Weights.Owners, and where a topology
// has no directed form.
var ErrSpec = errors.New("bad topology")

var choices = []string{"complete", "cycle", "line", "star", "er:P", "regular:D", "grid", "torus", "exponential", "file:PATH"}

// Spec is a parsed topology, which Build gives a size.
type Spec struct {
	name, arg   string
	probability float64
	degree      int
	charset     textfile.Charset // of a file
}

// New is Parse followed by Build.
func New(spec string, nodes int, seed uint64) (*Graph, error) {
	s, err := Parse(spec)
	if err != nil {
		return nil, err
	}
	return s.Build(nodes, seed)
}

// Parse reads one of complete, cycle, line, star, er:P, regular:D, grid, torus,
// exponential and file:PATH. It opens no file.
func Parse(spec string) (Spec, error) {
	name, arg, hasArg := strings.Cut(spec, ":")
	s := Spec{name: name, arg: arg}
	var err error
	var fault string
	switch _, fixed := fixedTopologies[name]; {
	case fixed:
		if hasArg {
			fault = name + " takes no parameter"
		}
	case name == "er":
		if s.probability, err = strconv.ParseFloat(arg, 64); err != nil || !(s.probability > 0 && s.probability <= 1) {
			fault = "er:P needs an edge probability above 0 and at most 1, as in er:0.3"
		}
	case name == "regular":
		if s.degree, err = strconv.Atoi(arg); err != nil || s.degree < 1 {
			fault = "regular:D needs a whole degree of at least 1, as in regular:4"
		}
	case name == "file":
		if arg == "" {
			fault = "file:PATH needs a path, as in file:edges.txt"
		}
	case strings.ContainsAny(name, `./\`) || strings.HasPrefix(arg, `\`):
		fault = "to read a file, write file:PATH"
	default:
		return Spec{}, fmt.Errorf("%w: %w", ErrSpec, suggest.OneOf("name", name, choices))
	}
	if fault != "" {
		return Spec{}, fmt.Errorf("%w %q: %s (choices: %s)", ErrSpec, spec, fault, strings.Join(choices, ", "))
	}
	return s, nil
}

// WithEncoding returns s with the name of its file's text encoding, such as windows-1252. Without one, a
// file is UTF-8, or what its byte-order mark says.
func (s Spec) WithEncoding(name string) (Spec, error) {
	var err error
	s.charset, err = textfile.CharsetNamed(name)
	return s, err
}

// IsFile reports whether the graph, and so its size, comes from a file.
func (s Spec) IsFile() bool { return s.name == "file" }

// String returns the text that s was parsed from.
func (s Spec) String() string {
	if s.arg == "" {
		return s.name
	}
	return s.name + ":" + s.arg
}

// Build returns the topology on that many nodes; the seed fixes the random
// ones. For a file, nodes is 0 or the number that the file has.
func (s Spec) Build(nodes int, seed uint64) (*Graph, error) { return s.build(nodes, seed, undirected) }

func (s Spec) build(nodes int, seed uint64, d direction) (*Graph, error) {
	if s.IsFile() {
		return s.readFile(nodes, d)
	}
	if err := checkSize(nodes, 0); err != nil {
		return nil, err
	}
	switch s.name {
	case "er":
		return erdosRenyi(nodes, s.probability, seed, d)
	case "regular":
		return regular(nodes, s.degree, seed)
	case "":
		return nil, fmt.Errorf("%w: a Spec must come from Parse", ErrSpec)
	}
	return fixedTopologies[s.name].build(nodes, d)
}

func (s Spec) readFile(nodes int, d direction) (*Graph, error) {
	path := s.arg
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }() // nothing was written
	g, err := read(f, path, s.charset, d)
	if err == nil && nodes != 0 && nodes != g.Nodes() {
		return nil, fmt.Errorf("%s has %d nodes, not the %d asked for", path, g.Nodes(), nodes)
	}
	return g, err
}

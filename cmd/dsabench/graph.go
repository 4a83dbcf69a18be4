package main

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/graph"
)

type graphCommand struct {
	Spec     string       `arg:"" help:"complete, cycle, line, star, er:P, regular:D, grid, torus, exponential or file:PATH."`
	Network  networkFlags `embed:""`
	Seed     uint64       `default:"1" help:"Seeds a random graph."`
	Encoding string       `placeholder:"NAME" help:"The text encoding of a file, such as windows-1252, if it is not UTF-8 and has no byte-order mark."`
}

func (*graphCommand) Help() string {
	return "Examples:\n\n\tdsabench graph cycle --nodes 100000\n\tdsabench graph file:karate.mtx\n\tdsabench graph exponential --directed"
}

// graphSize counts, for a directed graph, the arcs and the nodes that each sends to.
type graphSize struct {
	Nodes      int     `json:"nodes"`
	Edges      int     `json:"edges"`
	MinDegree  int     `json:"min_degree"`
	MeanDegree float64 `json:"mean_degree"`
	MaxDegree  int     `json:"max_degree"`
}

// sizeOf takes the sum of the degrees.
func sizeOf(g *graph.Graph, degrees int) graphSize {
	s := graphSize{Nodes: g.Nodes(), Edges: g.Edges(), MinDegree: g.Nodes(), MeanDegree: float64(degrees) / float64(g.Nodes())}
	for n := range g.Nodes() {
		s.MinDegree, s.MaxDegree = min(s.MinDegree, len(g.Neighbors(n))), max(s.MaxDegree, len(g.Neighbors(n)))
	}
	return s
}

func (s graphSize) degrees() string {
	return fmt.Sprintf("from %d to %d, mean %.4g", s.MinDegree, s.MaxDegree, s.MeanDegree)
}

type graphReport struct {
	graphSize
	Min       float64 `json:"gamma_min"`
	Max       float64 `json:"gamma_max"`
	DiffMin   float64 `json:"gamma_prime_min"`
	DiffMax   float64 `json:"gamma_prime_max"`
	KappaG    float64 `json:"kappa_g"`
	Exact     bool    `json:"eigenvalues_converged"`
	Holds     bool    `json:"assumption_1"`
	Violation string  `json:"violation,omitempty"`
}

func (c *graphCommand) Run(a *app) error {
	if err := positive("--nodes", c.Network.Nodes); err != nil {
		return err
	}
	g, w, err := c.Network.build(a, c.Spec, c.Encoding, c.Seed)
	if err != nil {
		return err
	}
	if w.Directed() {
		return show(a, describeDirected(g, w))
	}
	sp, err := w.Spectrum(a.ctx)
	if err != nil {
		return err
	}
	r := graphReport{
		graphSize: sizeOf(g, 2*g.Edges()),
		Min:       sp.Min, Max: sp.Max, DiffMin: sp.DiffMin, DiffMax: sp.DiffMax, KappaG: sp.Condition(), Exact: sp.Converged,
	}
	switch err := w.Check(); {
	case errors.Is(err, graph.ErrAssumption):
		r.Violation = err.Error()
	case err != nil:
		return err
	default:
		r.Holds = true
	}
	return show(a, r)
}

func estimateNote(exact bool) string {
	if exact {
		return ""
	}
	return " or more: the eigenvalues are only estimates"
}

func (r graphReport) String() string {
	var s summary
	s.add("size", count(r.Nodes, "node")+", "+count(r.Edges, "edge"))
	s.add("degrees", r.degrees())
	s.add("γ, Γ", fmt.Sprintf("%.6g, %.6g: the extreme eigenvalues of W̃", r.Min, r.Max))
	s.add("γ′, Γ′", fmt.Sprintf("%.6g, %.6g: those of W̃−W, leaving out its zero", r.DiffMin, r.DiffMax))
	s.add("κ_g", fmt.Sprintf("%.6g%s", r.KappaG, estimateNote(r.Exact)))
	if r.Holds {
		s.add("Assumption 1", "holds")
	} else {
		s.add("Assumption 1", r.Violation)
	}
	return s.String()
}

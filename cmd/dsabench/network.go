package main

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/suggest"
)

type networkFlags struct {
	Nodes    *int   `placeholder:"N" help:"The number of nodes: 20, or that of a graph file, if left out."`
	Weights  string `default:"laplacian" help:"The rule for W: laplacian (the paper's) or metropolis."`
	Directed bool   `help:"Make links one-way, for push-saga: on cycle, exponential, er:P or a file."`
}

func (f networkFlags) build(a *app, topology, encoding string, seed uint64) (*graph.Graph, *graph.Weights, error) {
	if err := suggest.OneOf("weight rule", f.Weights, []string{"laplacian", "metropolis"}); err != nil {
		return nil, nil, usageError{err}
	}
	spec, err := graph.Parse(topology)
	if err != nil {
		return nil, nil, err
	}
	if spec, err = spec.WithEncoding(encoding); err != nil {
		return nil, nil, usageError{err}
	}
	nodes := paperNodes
	if f.Nodes != nil {
		nodes = *f.Nodes
	} else if spec.IsFile() {
		nodes = 0
	}
	build, rule := spec.Build, graph.Laplacian
	switch {
	case f.Directed && f.Weights == "metropolis":
		return nil, nil, usage("--weights metropolis is symmetric, so it cannot go with --directed, whose nodes split equally")
	case f.Directed:
		build, rule = spec.BuildDirected, graph.PushSum
	case f.Weights == "metropolis":
		rule = graph.Metropolis
	}
	g, err := build(nodes, seed)
	if f.Directed && spec.IsFile() && errors.Is(err, graph.ErrDisconnected) {
		err = fmt.Errorf("%w, without --directed", err)
	}
	if err != nil {
		return nil, nil, err
	}
	a.note(g.Notes()...)
	w, err := rule(g)
	return g, w, err
}

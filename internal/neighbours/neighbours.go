// Package neighbours links the ranks of a fit before they know anything of each other's data.
package neighbours

import (
	"fmt"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

// Only is kernel.NeighboursOnly on a fit's graph. Without a count it has a node for each rank,
// or those of its file.
func Only(t kernel.Transport, topology, encoding string, nodes int, seed uint64) (kernel.Transport, error) {
	spec, err := graph.Parse(topology)
	if err == nil {
		spec, err = spec.WithEncoding(encoding)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	if nodes <= 0 && !spec.IsFile() {
		nodes = t.Size()
	}
	g, err := spec.Build(nodes, seed)
	if err != nil {
		return nil, err
	}
	w, err := graph.Laplacian(g)
	if err != nil {
		return nil, err
	}
	owners, err := w.Owners(t.Size())
	if err != nil {
		return nil, fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return kernel.NeighboursOnly(t, w, owners)
}

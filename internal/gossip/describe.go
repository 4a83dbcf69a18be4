package gossip

import "fmt"

// Describe says in words what a message of this node holds, an item to an entry.
func (n *Node) Describe(message []byte) (items []string) {
	m, _ := decode(message, n.Graph.Rows) // it was encoded here
	for _, it := range m.items {
		var what string
		switch it.kind {
		case linkState:
			what = "the links that are down at " + n.name(int(it.index))
		case share:
			what = fmt.Sprintf("the part of %s in collective %d", n.name(int(it.index)), it.collective)
		case partial:
			what = fmt.Sprintf("a partial sum in collective %d", it.collective)
		case total:
			what = fmt.Sprintf("the sum of collective %d", it.collective)
		case posted:
			what = [slots]string{"a point and a gradient", "a Hessian", "an iterate"}[it.index]
		case announcement:
			what = "a candidate model"
		default:
			what = "the verdict"
		}
		items = append(items, fmt.Sprintf("%s (%d bytes)", what, len(it.payload)))
	}
	return items
}

func (n *Node) name(node int) string {
	if n.Names != nil {
		return n.Names[node]
	}
	return fmt.Sprint("node ", node)
}

package linear

import (
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/kernel"
)

// exchange is the mixing of eq. 8 in the difference form, as in package kernel:
//
//	r_n = ½ Σ_m w_nm (x_m − x_n);  x_n += r_n;  memory_n −= dual·r_n
func (l *localSteps) exchange(c *cycle, dual float64) error {
	if l.nodes == 1 {
		return nil
	}
	dim, w := c.dim(), l.mixing.W()
	c.spent.exchanges++
	c.spent.bytes += l.exchangeBytes(dim)
	iterates, err := l.neighbours(dim)
	if err != nil {
		return err
	}
	c.team.Each(len(l.own), func(k int) {
		n := &l.own[k]
		if n.next == nil {
			n.next = c.vector(len(n.x))
		}
		r, x := n.next[:dim], n.x[:dim]
		clear(r)
		index, weight := w.Row(int(l.ids[k]))
		for e, m := range index {
			if half := weight[e] / 2; m != l.ids[k] {
				for j, v := range iterates[m][:dim] {
					r[j] += half * (v - x[j])
				}
			}
		}
		for j, move := range r {
			r[j], n.memory[j] = x[j]+move, n.memory[j]-dual*move
		}
	})
	for k := range l.own {
		n := &l.own[k]
		n.x, n.next = n.next, n.x
	}
	return nil
}

// exchangeBytes is what all nodes send in one.
func (n *network) exchangeBytes(dim int) float64 {
	return 8 * float64(dim) * float64(len(n.mixing.W().Index)-n.nodes)
}

// neighbours returns, by their numbers, the iterates of this rank's nodes and of their neighbours.
func (l *localSteps) neighbours(dim int) ([][]float64, error) {
	iterates := make([][]float64, l.nodes)
	for k, id := range l.ids {
		iterates[id] = l.own[k].x
	}
	if len(l.peers) == 0 {
		return iterates, nil
	}
	var messages []kernel.Message
	for k := range l.peers {
		p := &l.peers[k]
		if p.message.Send == nil {
			p.message.Send, p.message.Receive = make([]float64, len(p.Send)*dim), make([]float64, len(p.Receive)*dim)
		}
		for n, id := range p.Send {
			copy(p.message.Send[n*dim:][:dim], iterates[id])
		}
		for n, id := range p.Receive {
			iterates[id] = p.message.Receive[n*dim:][:dim]
		}
		messages = append(messages, p.message)
	}
	if err := l.transport.Start(messages); err != nil {
		return nil, err
	}
	return iterates, l.transport.Wait()
}

// peer is another rank, and the room for what goes each way.
type peer struct {
	links.Crossing
	message kernel.Message
}

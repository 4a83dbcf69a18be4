package gossip

import (
	"encoding/binary"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The shapes of collectives. A sum's is the last, and its length.
const (
	finished = 1 + iota
	gathering
	summing
)

// MostFlooded is the most bytes that all nodes' parts of a sum may take together if it is to be flooded. That
// takes half the exchanges of going up a tree and down, and so many bytes take 10 ms at 100 Mbit/s.
const MostFlooded = 128 << 10

// await sleeps in a collective of that shape until it is done.
func (p *Port) await(shape uint64, done func() (bool, error)) error {
	if p.stopped {
		return ErrStopped
	}
	if p.Size() == 1 { // which would otherwise never let its driver in
		if err := p.Sleep(); err != nil {
			return err
		}
	}
	for p.shape = shape; ; {
		for _, l := range p.node.links {
			if h := &l.last; h.epoch == p.epoch && h.roster == p.roster && h.collective == p.collective && h.shape != 0 && h.shape != shape {
				return fmt.Errorf("%w: %s and %s differ at collective %d", ErrOutOfStep, p.Name(p.Rank()), p.Name(l.peer), p.collective)
			}
		}
		if is, err := done(); is || err != nil {
			return err
		}
		if err := p.Sleep(); err != nil {
			return err
		}
	}
}

// advance follows a collective. Every node has put in its part, and so needs nothing from before.
func (p *Port) advance() {
	s := p.present()
	s.partials, s.partial, s.sent, s.got, s.announcement = nil, item{}, nil, nil, nil
	delete(p.stages, p.collective-1)
	p.collective, p.shape = p.collective+1, 0
}

// AwaitVerdict ends the program of a node that is not the root. It returns only an error.
func (p *Port) AwaitVerdict() error {
	return p.await(finished, func() (bool, error) { return false, nil })
}

// Gather implements exchange.Protocol. The caller must not change the bytes.
func (p *Port) Gather(mine []byte) ([][]byte, error) { return p.flood(gathering, mine) }

func (p *Port) flood(shape uint64, mine []byte) ([][]byte, error) {
	const incarnationBytes = 8
	s, first := p.present(), p.collective == 0
	if first {
		mine = append(binary.LittleEndian.AppendUint64(nil, p.node.Incarnation), mine...)
	}
	s.addShare(item{key{share, p.collective, uint64(p.Rank()), 0}, mine})
	if err := p.await(shape, func() (bool, error) { return len(s.shares) == p.Size(), nil }); err != nil {
		return nil, err
	}
	all := make([][]byte, p.Size())
	for _, it := range s.shares {
		all[it.index] = it.payload
	}
	if first {
		// Two incarnations of a node may each have put in a part. Those that got different ones must not go on together.
		if p.node.rosters++; !p.join(digest(all...)) {
			return nil, p.Restart()
		}
		for n, part := range all {
			all[n] = part[min(incarnationBytes, len(part)):]
		}
	}
	p.advance()
	return all, nil
}

// Sum implements kernel.Transport.
func (p *Port) Sum(v []float64) error {
	shape := summing + uint64(len(v))
	if p.collective > 0 && 8*len(v) > MostFlooded/p.Size() {
		return p.sumByTree(shape, v)
	}
	all, err := p.flood(shape, packVector(v))
	if err != nil {
		return err
	}
	clear(v)
	return p.addAll(v, all, func(k int) int { return k })
}

func (p *Port) addAll(sum []float64, parts [][]byte, sender func(part int) int) error {
	values := make([]float64, len(sum))
	for k, part := range parts {
		if err := p.readVector(values, part, sender(k)); err != nil {
			return err
		}
		floats.Add(sum, values)
	}
	return nil
}

// sumByTree adds up only partial sums of one tree, so that each node counts once even while the tree changes.
func (p *Port) sumByTree(shape uint64, v []float64) error {
	s := p.present()
	err := p.await(shape, func() (bool, error) {
		tree := p.Tree()
		if s.total != nil || s.partial.version == tree.Digest {
			return s.total != nil, nil
		}
		var parts [][]byte
		for _, child := range tree.Children {
			if s.partials[child].version != tree.Digest {
				return false, nil
			}
			parts = append(parts, s.partials[child].payload)
		}
		sum := slices.Clone(v)
		if err := p.addAll(sum, parts, func(k int) int { return tree.Children[k] }); err != nil {
			return false, err
		}
		if s.partial = (item{key{partial, p.collective, 0, tree.Digest}, packVector(sum)}); p.IsRoot() {
			s.total = s.partial.payload
		}
		return p.IsRoot(), nil
	})
	if err != nil {
		return err
	}
	p.advance()
	return p.readVector(v, s.total, p.Tree().Parent)
}

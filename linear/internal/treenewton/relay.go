package treenewton

import (
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/gossip"
)

// The slots of a link. Each value begins with the digest of the tree that it is for.
const (
	modelSlot = iota
	hessianSlot
)

// relay tells each neighbour in the tree of all nodes but those behind that neighbour.
type relay struct {
	port     *gossip.Port
	own      *local
	tree     gossip.Tree
	branches []*branch

	hessian  packed // the sum of this node's and of the branches' that have come
	revision int    // of that sum
	summed   bool   // it is up to date
	scratch  packed
	// sweep counts round trips from the root to all leaves. It goes down the tree, and its least value comes back.
	sweep float64
}

// branch is the nodes behind one neighbour.
type branch struct {
	peer     int
	model    *model // nil until it has come
	hessian  packed // likewise
	here     *model // the model at this node's point, or nil
	sweep    float64
	versions [gossip.Slots]uint64
	outdated bool // is the Hessian that the neighbour was last sent
}

func (b *branch) known() bool { return b.model != nil && b.hessian != nil }

func newRelay(port *gossip.Port, own *local) *relay {
	return &relay{port: port, own: own, hessian: newPacked(own.size), scratch: newPacked(own.size)}
}

// complete reports whether the branches stand for all other nodes.
func (r *relay) complete() bool {
	return !slices.ContainsFunc(r.branches, func(b *branch) bool { return !b.known() })
}

// receive reports whether there is anything new to work with.
func (r *relay) receive() (news bool, err error) {
	if tree := r.port.Tree(); tree.Digest != r.tree.Digest {
		r.tree, r.branches, news = tree, nil, true
		for _, peer := range append([]int{tree.Parent}, tree.Children...) {
			if peer != r.port.Rank() {
				r.branches = append(r.branches, &branch{peer: peer})
			}
		}
		r.outdate(nil)
	}
	for _, b := range r.branches {
		for slot, read := range [...]func(*branch, []byte) error{modelSlot: r.readModel, hessianSlot: r.readHessian} {
			value, version := r.port.Latest(b.peer, slot)
			if version == b.versions[slot] || len(value) < 8 || binary.LittleEndian.Uint64(value) != r.tree.Digest {
				continue
			}
			b.versions[slot], b.here, news = version, nil, true
			if err := read(b, value[8:]); err != nil {
				return false, err
			}
		}
	}
	return news || len(r.branches) == 0, nil
}

func (r *relay) readModel(b *branch, data []byte) error {
	n, m := r.own.size, new(model)
	values := make([]float64, 2*n+1+len(m.numbers()))
	if err := r.port.ReadFloats(values, data, b.peer); err != nil {
		return err
	}
	m.point, m.gradient, b.sweep = values[:n], values[n:2*n], values[2*n]
	for k, v := range m.numbers() {
		*v = values[2*n+1+k]
	}
	if b.model = m; b.peer == r.tree.Parent {
		r.sweep = b.sweep
	}
	return nil
}

func (r *relay) readHessian(b *branch, data []byte) error {
	if b.hessian == nil {
		b.hessian = newPacked(r.own.size)
	}
	r.outdate(b)
	return r.port.ReadFloats(b.hessian, data, b.peer)
}

// outdate follows a change in the Hessian of one branch, or with nil in any other part of the sum.
func (r *relay) outdate(source *branch) {
	r.summed = false
	for _, b := range r.branches {
		b.outdated = b.outdated || b != source
	}
}

// sumHessians returns the sum and its revision.
func (r *relay) sumHessians() (packed, int) {
	if !r.summed {
		copy(r.hessian, r.own.hessian)
		for _, b := range r.branches {
			if b.hessian != nil {
				floats.Add(r.hessian, b.hessian)
			}
		}
		r.summed, r.revision = true, r.revision+1
	}
	return r.hessian, r.revision
}

// whole is the model of all nodes that have been heard of, at this node's point.
func (r *relay) whole() *model {
	sum := r.own.model.clone()
	for _, b := range r.branches {
		if b.known() {
			if b.here == nil || !slices.Equal(b.here.point, sum.point) {
				b.here = b.model.at(sum.point, b.hessian)
			}
			sum.add(1, b.here)
		}
	}
	return sum
}

// swept reports whether the root's last sweep has come back, and then begins the next.
func (r *relay) swept() bool {
	if r.echo() < r.sweep {
		return false
	}
	r.sweep++
	return true
}

func (r *relay) echo() float64 {
	least := r.sweep
	for _, b := range r.branches {
		if b.peer != r.tree.Parent {
			least = min(least, b.sweep)
		}
	}
	return least
}

// send takes each branch's own part out of the sums. What that loses to rounding is lost in the receiver's sum anyway.
func (r *relay) send() {
	whole := r.whole()
	hessian, _ := r.sumHessians()
	unknown := slices.DeleteFunc(slices.Clone(r.branches), (*branch).known)
	tagged := func(values ...[]float64) []byte {
		data := binary.LittleEndian.AppendUint64(nil, r.tree.Digest)
		for _, v := range values {
			data = exchange.AppendFloats(data, v)
		}
		return data
	}
	for _, b := range r.branches {
		if len(unknown) > 1 || len(unknown) == 1 && unknown[0] != b {
			continue
		}
		m, numbers := whole.clone(), []float64{r.sweep}
		if b.known() {
			m.add(-1, b.here)
		}
		if b.peer == r.tree.Parent {
			numbers[0] = r.echo()
		}
		for _, v := range m.numbers() {
			numbers = append(numbers, *v)
		}
		r.port.Post(b.peer, modelSlot, tagged(m.point, m.gradient, numbers))
		if !b.outdated {
			continue
		}
		h := hessian
		if b.outdated = false; b.hessian != nil {
			h = floats.SubTo(r.scratch, hessian, b.hessian)
		}
		r.port.Post(b.peer, hessianSlot, tagged(h))
	}
}

package inference

import (
	"cmp"
	"slices"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// The meat of the sandwich is the sum of the outer products of the samples' gradients, or of their groups'.

// Groups numbers those of the samples.
type Groups struct {
	Of []int // by sample; −1 if it has no weight
	// Shared is by group: whether it has samples on several ranks. All ranks list those in the same order.
	Shared []bool
}

// members lists this rank's samples in each.
func (g *Groups) members() [][]int {
	sizes, lists, room := make([]int, len(g.Shared)), make([][]int, len(g.Shared)), make([]int, len(g.Of))
	for _, group := range g.Of {
		if group >= 0 {
			sizes[group]++
		}
	}
	for group, size := range sizes {
		lists[group], room = room[:0], room[size:]
	}
	for i, group := range g.Of {
		if group >= 0 {
			lists[group] = append(lists[group], i)
		}
	}
	return lists
}

// sumMeat puts it in the place of the Hessian, from the slopes of the last pass. It returns the number of groups.
func (n *solver) sumMeat() (groups int, err error) {
	p, size := n.pass, len(n.pass.hessian.Data)
	var members [][]int
	if n.Groups != nil {
		members = n.Groups.members()
	}
	counts := p.sums[size:][:2] // of groups, and of multiply-adds
	p.split.Sum(p.sums[:size+len(counts)], func(piece *rows.Piece) {
		sums, gradient := n.newOuterSums(piece, []symmetric.Matrix{{N: p.hessian.N, Stride: p.hessian.Stride, Data: piece.Sums}}, len(n.x))
		s := n.basis.newSample()
		for i := piece.Lo; i < piece.Hi; i++ {
			switch {
			case loss.Weight(n.data.Weights, i) == 0:
			case n.Groups == nil:
				sums[0].addRows(1, n.take(&s, i), &s)
			case members[n.Groups.Of[i]][0] == i && !n.Groups.Shared[n.Groups.Of[i]]:
				n.gradientOf(gradient, members[n.Groups.Of[i]], &s)
				sums[0].add(1, &sample{value: gradient})
				piece.Sums[size]++
			}
		}
		piece.Sums[size+1] = sums[0].finish()
	})
	err = sumWith(&p.hessian, counts, n.data.SumRanks)
	if n.count(counts[1]); n.Groups == nil || err != nil {
		return 0, err
	}
	var shared [][]int
	for group, list := range members {
		if n.Groups.Shared[group] {
			shared = append(shared, list)
		}
	}
	return int(counts[0]) + len(shared), n.addShared(shared)
}

// addShared adds the groups whose gradients must first be summed over the ranks.
func (n *solver) addShared(groups [][]int) error {
	const mostSummed = 1 << 20 // values at a time
	meat, s, size := n.pass.hessian, n.basis.newSample(), len(n.x)
	block := design.BlockFor(meat, n.data.Ops, make([]float64, design.BlockDepth*meat.Stride))
	for some := range slices.Chunk(groups, cmp.Or(mostSummed/size, 1)) {
		gradients := make([]float64, len(some)*size)
		for k, members := range some {
			n.gradientOf(gradients[k*size:][:size], members, &s)
		}
		if err := n.data.SumRanks(gradients); err != nil {
			return err
		}
		for gradient := range slices.Chunk(gradients, size) {
			copy(block.Next(), gradient)
		}
	}
	block.Flush()
	return nil
}

// take reads sample i, once, and returns its slopes. A close fit of least squares has residuals that even the
// rounding of the coefficients disturbs, so those are moved on by the last step.
func (n *solver) take(s *sample, i int) []float64 {
	n.basis.read(s, i)
	end := (i + 1) * n.data.Width
	if n.traits.Quadratic {
		n.pass.slopes[i] += loss.Weight(n.data.Weights, i) * rows.Dot(n.direction, s.index, s.value)
	}
	return n.pass.slopes[end-n.rows : end]
}

// gradientOf sets dst to that of some samples, with s as scratch.
func (n *solver) gradientOf(dst []float64, samples []int, s *sample) {
	clear(dst)
	for _, i := range samples {
		for row, slope := range n.take(s, i) {
			rows.Axpy(dst[row*n.columns:][:n.columns], slope, s.index, s.value)
		}
	}
}

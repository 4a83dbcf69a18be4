package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
)

// afterHalo has each worker read its halo before its task. In order and in bulk, lines cross
// between cores much sooner than when the edges come upon them.
func (sc *schedule) afterHalo(task func(part int), net *network, sent []*variable, blocksOf func(part int) []block) func(part int) {
	halos, rowsInLine := make([][]block, len(sc.workers)), backend.MaxLanes/sent[0].now.stride
	for part := range halos {
		halos[part] = net.halo(blocksOf(part), rowsInLine)
	}
	return func(part int) {
		if !sc.pool.Trial.Alone {
			for _, v := range sent {
				for _, run := range halos[part] {
					mem.Touch(v.now.rows(run))
				}
			}
		}
		task(part)
	}
}

// halo is the neighbours of some blocks that lie outside them, as runs of rows. A run
// goes on over gaps of fewer than bridge rows.
func (n *network) halo(blocks []block, bridge int) (runs []block) {
	read := make([]bool, n.Nodes+n.Ghosts)
	for _, m := range n.matrices {
		for _, b := range blocks {
			for _, row := range m.Index[m.Ptr[b.lo]:m.Ptr[b.hi]] {
				read[row] = true
			}
		}
	}
	for _, b := range blocks {
		clear(read[b.lo:b.hi])
	}
	for row, wanted := range read {
		switch last := len(runs) - 1; {
		case !wanted:
		case last >= 0 && row-runs[last].hi < max(1, bridge):
			runs[last].hi = row + 1
		default:
			runs = append(runs, block{row, row + 1})
		}
	}
	return runs
}

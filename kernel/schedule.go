package kernel

import "github.com/dsa/dsa/internal/par"

// block is the nodes from lo up to hi.
type block struct{ lo, hi int }

func (b block) size() int { return b.hi - b.lo }

// schedule shares an iteration out among workers.
type schedule struct {
	pool    *par.Pool
	workers []*worker
	panels  *byPanels // nil by blocks
}

// byBlocks binds a stage's tasks. They give each worker whole rows, of up to size nodes at a time.
func (sc *schedule) byBlocks(st *stage, net *network, size int, fetchHalo bool) {
	parts := len(sc.workers)
	task := func(phase func(*worker, block), blocksOf func(part int) []block) func(part int) {
		shares := make([][]block, parts)
		for part := range shares {
			shares[part] = blocksOf(part)
		}
		return func(part int) { sc.workers[part].sweep(shares[part], phase) }
	}
	shareOf := func(blocks []block) func(part int) []block {
		return func(part int) []block {
			lo, hi := span(len(blocks), part, parts)
			return blocks[lo:hi]
		}
	}
	byNodes := func(part int) []block { // and not by blocks, since a few may have all the work
		lo, hi := span(net.Nodes, part, parts)
		return appendBlocks(nil, lo, hi, size)
	}
	do := func(w *worker, b block) {
		if w.failures != nil && st.cuts {
			w.failures.cut(w, b)
		}
		w.block.run(st, b, nil)
	}
	if st.sent == nil {
		st.interior = task(do, byNodes)
		return
	}
	if c := net.compression; c != nil {
		st.compress = task(func(w *worker, b block) { c.send(w, st, b) }, byNodes)
	}
	interior, boundary := cutAtBoundary(net, size)
	st.interior, st.boundary = task(do, shareOf(interior)), task(do, shareOf(boundary))
	if fetchHalo {
		st.interior = sc.afterHalo(st.interior, net, st.sent, shareOf(interior))
	}
}

func (w *worker) sweep(blocks []block, phase func(*worker, block)) {
	for k, b := range blocks {
		if k+1 < len(blocks) {
			w.next = turn{w.step.iteration, blocks[k+1]}
		} else {
			w.next = turn{w.step.iteration + 1, blocks[0]}
		}
		phase(w, b)
	}
}

// appendBlocks cuts evenly, since a block prefetches for the next as it goes.
func appendBlocks(list []block, lo, hi, size int) []block {
	for k, blocks := 0, par.Pieces(hi-lo, size); k < blocks; k++ {
		from, to := span(hi-lo, k, blocks)
		list = append(list, block{lo + from, lo + to})
	}
	return list
}

// shortRun is the fewest interior nodes that are worth a block of their own.
const shortRun = 16

// cutAtBoundary keeps boundary blocks small, so that the interior ones lie nearly
// end to end and stream through the cache.
func cutAtBoundary(net *network, size int) (interior, boundary []block) {
	done, run := 0, 0 // nodes before done are in blocks; those from run on are interior
	for n := 0; n <= net.Nodes; n++ {
		if n < net.Nodes && !net.readsGhosts(n) {
			continue
		}
		if n-run >= shortRun || n == net.Nodes {
			boundary, interior = appendBlocks(boundary, done, run, size), appendBlocks(interior, run, n, size)
			done = n
		}
		run = n + 1
	}
	return interior, boundary
}

func span(n, part, parts int) (lo, hi int) {
	if parts == 1 { // two divisions would show in a small step
		return 0, n
	}
	cut := func(k int) int { return int(int64(n) * int64(k) / int64(parts)) }
	return cut(part), cut(part + 1)
}

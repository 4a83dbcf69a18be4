// Package par spreads work over cores: For for set-up, Pool for the hot loop.
package par

import (
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// For calls f on consecutive pieces of [0, n), each grain long but the last.
// The pieces do not depend on the number of cores, so a sum kept a piece
// (index lo/grain) is reproducible. A panic in f reaches the caller.
func For(n, grain int, f func(lo, hi int)) {
	var (
		next   atomic.Int64
		wg     sync.WaitGroup
		caught trap
	)
	work := func() {
		defer caught.catch()
		for {
			lo := int(next.Add(1)-1) * grain
			if lo >= n {
				return
			}
			f(lo, min(lo+grain, n))
		}
	}
	for range min(runtime.GOMAXPROCS(0), Pieces(n, grain)) - 1 {
		wg.Go(work)
	}
	work()
	wg.Wait()
	caught.rethrow()
}

// Together calls f n times, all at once however few the cores, so that the calls
// may wait for each other. A panic in f reaches the caller.
func Together(n int, f func(k int)) {
	var (
		wg     sync.WaitGroup
		caught trap
	)
	for k := range n {
		wg.Go(func() {
			defer caught.catch()
			f(k)
		})
	}
	wg.Wait()
	caught.rethrow()
}

// Grain is how many items of that many values make a piece for For.
func Grain(values int) int {
	const perPiece = 1 << 17 // some tens of microseconds, which repays a goroutine
	return max(1, perPiece/max(1, values))
}

// Pieces is the number of calls that For makes.
func Pieces(n, grain int) int { return (n + grain - 1) / grain }

// trap carries a panic from a worker to the goroutine that waits for it. It
// raises two, one within the other: recover gets the last, which has the worker's
// own value, and a crash prints both, and so the worker's stack.
type trap struct{ raise atomic.Pointer[func()] }

func (t *trap) catch() {
	if v := recover(); v != nil {
		trace := "in a worker, " + string(debug.Stack())
		raise := func() {
			defer func() { panic(v) }()
			panic(trace)
		}
		t.raise.CompareAndSwap(nil, &raise)
	}
}

func (t *trap) rethrow() {
	if t.raise.Load() != nil {
		(*t.raise.Swap(nil))()
	}
}

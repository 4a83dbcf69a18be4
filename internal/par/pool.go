package par

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	spins  = 2000                   // loads between readings of the clock
	linger = 500 * time.Microsecond // how long an idle helper waits for more work
)

// Pool runs the parts of a task in parallel, many thousand times a second.
// Helpers stay while tasks keep coming and exit when idle, so there is nothing
// to close. Each prefers the same parts every time, to keep its cache warm, and
// then takes any that nobody has started, so a helper that is slow or has no core
// holds nobody up. One goroutine at a time may call Run.
type Pool struct {
	parts   []part
	helpers []helper
	caught  trap
	_       [64]byte
	task    func(part int)
	epoch   atomic.Uint64
	_       [64]byte
	Trial   Trial // while it says Alone, the caller of Run takes every part
}

type part struct {
	claimed, done atomic.Uint64 // the epoch of the last run
	_             [112]byte
}

type helper struct {
	alive atomic.Bool
	start func() // built once, so that starting it allocates nothing
}

// NewPool returns a pool for tasks of threads×pieces parts. It uses no more
// goroutines than there are cores.
func NewPool(threads, pieces int) *Pool {
	p := &Pool{parts: make([]part, threads*pieces), helpers: make([]helper, min(threads, runtime.GOMAXPROCS(0))-1)}
	for k := range p.helpers {
		p.helpers[k].start = func() { p.help(k) }
	}
	return p
}

// Run calls task once for each part and waits. A panic reaches the caller.
func (p *Pool) Run(task func(part int)) {
	if len(p.parts) == 1 || p.Trial.Alone {
		for k := range p.parts {
			task(k)
		}
		return
	}
	p.task = task
	epoch := p.epoch.Add(1)
	for k := range p.helpers {
		if h := &p.helpers[k]; !h.alive.Load() && h.alive.CompareAndSwap(false, true) {
			go h.start()
		}
	}
	p.work(0, epoch)
	for k := range p.parts {
		p.parts[k].await(epoch)
	}
	p.caught.rethrow()
}

// work takes a goroutine's own parts, and then others' from the far end.
func (p *Pool) work(me int, epoch uint64) {
	n, team := len(p.parts), len(p.helpers)+1
	lo, hi := n*me/team, n*(me+1)/team
	for k := lo; k < hi; k++ {
		p.try(k, epoch)
	}
	if me > 0 && n == team { // the caller is never late
		return
	}
	for k := lo + n - 1; k >= hi; k-- {
		p.try(k%n, epoch)
	}
}

func (p *Pool) try(k int, epoch uint64) {
	if c := &p.parts[k].claimed; c.Load() != epoch-1 || !c.CompareAndSwap(epoch-1, epoch) {
		return
	}
	defer p.parts[k].done.Store(epoch)
	defer p.caught.catch()
	p.task(k)
}

func (p *part) await(epoch uint64) {
	var since time.Time
	for n := 1; p.done.Load() != epoch; n++ {
		switch {
		case n%spins != 0:
		case n == spins:
			since = time.Now()
		case time.Since(since) < 4*linger:
			runtime.Gosched()
		default: // its thread may need this very core
			time.Sleep(linger / 10)
		}
	}
}

func (p *Pool) help(k int) {
	defer p.helpers[k].alive.Store(false)
	var (
		seen uint64
		idle time.Time
	)
	for n := 1; ; n++ {
		if epoch := p.epoch.Load(); epoch != seen {
			p.work(k+1, epoch)
			seen, n = epoch, 0
			continue
		}
		switch {
		case n%spins != 0:
		case n == spins:
			idle = time.Now()
		case time.Since(idle) > linger:
			return
		case n%(32*spins) == 0:
			runtime.Gosched()
		}
	}
}

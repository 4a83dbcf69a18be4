package par

import (
	"slices"
	"time"
)

const (
	trialRounds  = 7      // timed each way; their median ignores a preemption
	warmRounds   = 2      // at least, for the data to reach the right caches
	warmTime     = linger // at least, for helpers to wake
	restPerTrial = 100    // so trials take about a hundredth of the time
)

// Trial finds out, again and again, whether rounds of short tasks are quicker shared or
// done alone. No model can tell: a cache line takes several times as long between some
// cores as between others, and a system may move threads, or lend their cores, at any time.
type Trial struct {
	Alone bool // how to run the next round

	rest      int  // rounds until the next trial
	switched  bool // the second half of a trial is under way
	rounds    int  // in this half
	warmed    time.Duration
	timed     int
	times     [trialRounds]time.Duration
	firstHalf time.Duration
}

// Due is called before each round, and reports whether to Record its time.
func (t *Trial) Due() bool {
	if t.rest == 0 {
		return true
	}
	t.rest--
	return false
}

// Record takes the time of a round that was Due.
func (t *Trial) Record(took time.Duration) {
	if t.rounds++; t.rounds <= warmRounds || t.warmed < warmTime {
		t.warmed += took
		return
	}
	t.times[t.timed] = took
	if t.timed++; t.timed < trialRounds {
		return
	}
	slices.Sort(t.times[:])
	median := max(1, t.times[trialRounds/2])
	if !t.switched {
		*t = Trial{Alone: !t.Alone, switched: true, firstHalf: median}
		return
	}
	const mostSlowdown = 8 // so that a stall cannot put the next trial off for long
	slowdown := min(mostSlowdown, max(1, median/t.firstHalf))
	*t = Trial{Alone: t.Alone == (median < t.firstHalf), rest: restPerTrial * t.rounds * int(slowdown)}
}

package local

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/layout"
)

// importance is a lookup table that draws samples unequally in constant time. A
// sample fills as many slots as its probability calls for, and a draw takes any slot.
type importance struct {
	slots  []slot // nil for uniform draws
	shards layout.Partition
}

// slot is a sample, counted from its node's first, and how many slots it fills.
type slot uint64

func (s slot) sample() int    { return int(s >> 32) }
func (s slot) count() float64 { return float64(uint32(s)) }

const (
	// slotsPerMean is how many slots a sample of mean smoothness fills. Every sample
	// has at least one, so there are at most slotsPerMean+1 a sample.
	slotsPerMean = 2
	// MaxWeighted is the most samples whose slots an int32 can count.
	MaxWeighted = math.MaxInt32 / (slotsPerMean + 1)
	// unrolled is how many slots add writes whatever the count, to save a branch that
	// would seldom be predicted.
	unrolled = 4
)

// SetImportance makes steps draw each sample about in proportion to its size times
// its curvature. It returns the greatest smoothness of a step that follows from that.
func (l *Linear) SetImportance(curvature []float64) (smoothness float64) {
	const (
		tiny      = 0x1p-1000 // keeps a node whose samples are all zero from dividing by it
		justBelow = 1 - 1e-9  // keeps a whole number of slots from being rounded up
	)
	t := l.emptyImportance()
	for n := range l.shards.Parts() {
		sizes, curvature := l.sizes[l.shards[n]:l.shards[n+1]], curvature[l.shards[n]:l.shards[n+1]]
		sum := floats.Dot(sizes, curvature)
		perSlot := max(sum/float64(slotsPerMean*len(sizes)), tiny)
		inverse := justBelow / perSlot
		for i, size := range sizes {
			t.add(i, 1+int(size*curvature[i]*inverse))
		}
		t.shards = append(t.shards, len(t.slots))
		if sum > 0 {
			smoothness = max(smoothness, perSlot*float64(t.shards.Size(n)))
		}
	}
	return smoothness
}

func (l *Linear) emptyImportance() *importance {
	t := &l.importance
	if t.slots == nil {
		t.slots = mem.Cut[slot](l.arena, (slotsPerMean+1)*len(l.sizes)+unrolled)
	}
	t.slots, t.shards = t.slots[:0], append(t.shards[:0], 0)
	return t
}

func (t *importance) add(sample, count int) {
	at, s := len(t.slots), slot(sample)<<32|slot(count)
	*(*[unrolled]slot)(t.slots[at : at+unrolled]) = [unrolled]slot{s, s, s, s}
	t.slots = t.slots[:at+count]
	for k := at + unrolled; k < at+count; k++ {
		t.slots[k] = s
	}
}

// drawInto sets the sample and its inverse probability for each pick.
func (r *round) drawInto(picks []pick) {
	first, q, t, stream := r.shards[r.node], r.shards.Size(r.node), &r.importance, r.stream
	if t.slots == nil {
		for k := range picks {
			picks[k].i, picks[k].inverse = first+stream.Below(q), float64(q)
		}
	} else {
		slots := t.slots[t.shards[r.node]:t.shards[r.node+1]]
		for k := range picks {
			s := slots[stream.Below(len(slots))]
			picks[k].i, picks[k].inverse = first+s.sample(), float64(len(slots))/s.count()
		}
	}
	r.stream = stream
}

// Counts lists each sample's number of slots, or zeros for uniform draws.
func (l *Linear) Counts() []float64 {
	list, t := make([]float64, len(l.sizes)), &l.importance
	for n := range t.shards.Parts() {
		for _, s := range t.slots[t.shards[n]:t.shards[n+1]] {
			list[l.shards[n]+s.sample()] = s.count()
		}
	}
	return list
}

// SetCounts is the reverse of Counts.
func (l *Linear) SetCounts(list []float64) {
	if list[0] == 0 {
		l.importance = importance{}
		return
	}
	t := l.emptyImportance()
	for n := range l.shards.Parts() {
		for i, count := range list[l.shards[n]:l.shards[n+1]] {
			t.add(i, int(count))
		}
		t.shards = append(t.shards, len(t.slots))
	}
}

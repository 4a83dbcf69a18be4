// Package lexicon maps the cells of a column to numbers. A Go map takes a third of the time
// that loading a table of words does, since its branches depend on each word's length.
package lexicon

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// short is the longest word that is its own key, with a byte left for the length.
const short = 15

type key struct{ lo, hi uint64 } // never zero

type slot struct {
	key
	value int32
}

// Table is ready for use when zero.
type Table struct {
	slots []slot // open addressing, a power of two, at most half full
	used  int
	seed  key
	long  map[string]int32
}

// masks keep so many bytes of a key.
var masks = func() (m [short + 1]key) {
	for n := range m {
		m[n] = key{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return m
}()

func keyOf(word []byte) key {
	padded := word
	if cap(word) <= short { // a cell seldom ends its buffer
		padded = append(make([]byte, 0, short+1), word...)
	}
	padded, m := padded[:short+1], &masks[len(word)&short]
	return key{binary.LittleEndian.Uint64(padded) & m.lo, binary.LittleEndian.Uint64(padded[8:])&m.hi | uint64(len(word)+1)<<56}
}

// find returns the slot of k, or the empty one where it would go.
func (t *Table) find(k key) *slot {
	hi, lo := bits.Mul64(k.lo^t.seed.lo, k.hi^t.seed.hi)
	for at := (hi ^ lo) * 0x9e3779b97f4a7c15 >> 32; ; at++ {
		if s := &t.slots[at&uint64(len(t.slots)-1)]; s.key == k || s.hi == 0 {
			return s
		}
	}
}

// Get may be called by many goroutines at once. It may read word up to its capacity.
func (t *Table) Get(word []byte) (value int32, ok bool) {
	if len(word) > short || t.used == 0 {
		value, ok = t.long[string(word)]
		return value, ok
	}
	s := t.find(keyOf(word))
	return s.value, s.hi != 0
}

// Put adds a word that is not there yet.
func (t *Table) Put(word []byte, value int32) {
	if len(word) > short {
		if t.long == nil {
			t.long = map[string]int32{}
		}
		t.long[string(word)] = value
		return
	}
	if t.used++; 2*t.used > len(t.slots) {
		const least = 64 // so that a few words seldom collide
		old := t.slots
		t.slots, t.seed = make([]slot, max(4*len(old), least)), key{rand.Uint64(), rand.Uint64()}
		for _, s := range old {
			if s.hi != 0 {
				*t.find(s.key) = s
			}
		}
	}
	k := keyOf(word)
	*t.find(k) = slot{k, value}
}

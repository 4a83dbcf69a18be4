package kernel

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/layout"
)

// deck draws samples unequally in constant time: a sample has as many cards as
// its importance calls for, and a draw takes any card.
type deck struct {
	cards  []card // nil for uniform draws
	shards layout.Partition
}

// card is a sample, counted from its node's first, and how many cards it has.
type card uint64

func (c card) sample() int     { return int(c >> 32) }
func (c card) copies() float64 { return float64(uint32(c)) }

// cardsPerMean is the number of cards for a sample of mean smoothness. Every
// sample has at least one, so a deck has at most cardsPerMean+1 a sample.
const cardsPerMean = 2

// SetImportance makes local steps draw each sample about in proportion to its
// smoothness, and SafeAlpha follow the mean of that and not the greatest.
// curvature[i] estimates the second derivative of sample i's loss, and is not
// kept. Nil takes the bound that holds everywhere; with anything less,
// SafeAlpha is safe only as far as the estimate is.
func (s *Solver) SetImportance(curvature []float64) (err error) {
	if err = collective.Agree(s.options.Transport, s.checkCurvature(curvature)); err != nil {
		return err
	}
	d, sizes := &s.local.deck, s.local.sizes
	if curvature == nil {
		curvature = slices.Repeat([]float64{s.linear.kind.MaxCurvature()}, len(sizes))
	}
	s.clearDeck()
	var most float64
	for n := range s.nodes {
		sizes, curvature := sizes[s.shards[n]:s.shards[n+1]], curvature[s.shards[n]:s.shards[n+1]]
		sum := floats.Dot(sizes, curvature)
		perCard := max(sum/float64(cardsPerMean*len(sizes)), 0x1p-1000)
		inverse := (1 - 1e-9) / perCard // so that a whole number of cards is not rounded up
		for i, size := range sizes {
			d.add(i, 1+int(size*curvature[i]*inverse))
		}
		d.shards = append(d.shards, len(d.cards))
		if sum > 0 {
			most = max(most, perCard*float64(d.shards.Size(n)))
		}
	}
	most, err = collective.Max(s.options.Transport, most)
	s.setConstants(s.lambda, most)
	return err
}

func (s *Solver) checkCurvature(curvature []float64) error {
	switch {
	case s.local.sizes == nil:
		return fmt.Errorf("%w: importance sampling needs local steps and a Linear problem", ErrOption)
	case s.samples() > maxCount/(cardsPerMean+1):
		return fmt.Errorf("%w: importance sampling takes at most %d samples", ErrOption, maxCount/(cardsPerMean+1))
	case curvature != nil && len(curvature) != s.samples():
		return fmt.Errorf("%w: %d curvatures for %d samples", ErrOption, len(curvature), s.samples())
	}
	bound := s.linear.kind.MaxCurvature()
	for _, h := range curvature {
		if !(h >= 0 && h <= bound) {
			return fmt.Errorf("%w: the %s loss cannot have curvature %v", ErrOption, s.linear.kind, h)
		}
	}
	return nil
}

func (s *Solver) clearDeck() {
	d := &s.local.deck
	if d.cards == nil {
		d.cards = mem.Cut[card](&s.arena, (cardsPerMean+1)*s.samples()+4)
	}
	d.cards, d.shards = d.cards[:0], append(d.shards[:0], 0)
}

func (d *deck) add(sample, copies int) {
	at, c := len(d.cards), card(sample)<<32|card(copies)
	// Writing four whatever the number saves a branch that would seldom be foreseen.
	four := (*[4]card)(d.cards[at : at+4])
	four[0], four[1], four[2], four[3] = c, c, c, c
	d.cards = d.cards[:at+copies]
	for k := at + 4; k < at+copies; k++ {
		d.cards[k] = c
	}
}

// deal draws the sample and its inverse probability for each pick.
func (r *round) deal(picks []pick) {
	first, q, d := r.shards[r.node], r.shards.Size(r.node), &r.local.deck
	for k := range picks {
		r.counter += golden
		hash := scramble(r.counter)
		if d.cards == nil {
			picks[k].i, picks[k].inverse = first+below(hash, q), float64(q)
			continue
		}
		size := d.shards.Size(r.node)
		c := d.cards[d.shards[r.node]+below(hash, size)]
		picks[k].i, picks[k].inverse = first+c.sample(), float64(size)/c.copies()
	}
}

// copies lists each sample's number of cards, or zeros for uniform draws.
func (s *Solver) copies() []float64 {
	list, d := make([]float64, len(s.local.sizes)), &s.local.deck
	for n := range d.shards.Parts() {
		for _, c := range d.cards[d.shards[n]:d.shards[n+1]] {
			list[s.shards[n]+c.sample()] = c.copies()
		}
	}
	return list
}

// setCopies is the reverse of copies.
func (s *Solver) setCopies(list []float64) {
	d := &s.local.deck
	if len(list) == 0 || list[0] == 0 {
		*d = deck{}
		return
	}
	s.clearDeck()
	for n := range s.nodes {
		for i, copies := range list[s.shards[n]:s.shards[n+1]] {
			d.add(i, int(copies))
		}
		d.shards = append(d.shards, len(d.cards))
	}
}

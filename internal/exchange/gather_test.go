package exchange_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

type parcel struct {
	Text   string
	Values []float64
}

// parcelOf has random bytes, which are seldom UTF-8. Every third is nil.
func parcelOf(seed int) *parcel {
	if seed%3 == 0 {
		return nil
	}
	text := make([]byte, seed)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(text)
	return &parcel{string(text), []float64{math.Inf(-1), float64(seed) / 7}}
}

func TestMessagesOfAnyLengthAndBytesArriveWhole(t *testing.T) {
	const ranks = 3
	testenv.OK(t, errors.Join(cluster.InProcess(ranks, func(g kernel.Transport) error {
		for round := range 40 {
			all, err := exchange.Gather(g, parcelOf(round+g.Rank()))
			if want := []*parcel{parcelOf(round), parcelOf(round + 1), parcelOf(round + 2)}; err != nil || !reflect.DeepEqual(all, want) {
				return fmt.Errorf("round %d: %v, %w", round, all, err)
			}
		}
		return nil
	})...))
}

// counting counts the values that a rank sums.
type counting struct {
	exchange.Group
	values int
}

func (c *counting) Sum(v []float64) error { c.values += len(v); return c.Group.Sum(v) }

func TestAMessageTakesLittleMoreThanItsBytes(t *testing.T) {
	const size = 60_000
	testenv.OK(t, errors.Join(cluster.InProcess(2, func(world kernel.Transport) error {
		g := &counting{Group: world}
		_, err := exchange.Gather(g, strings.Repeat("x", size/2))
		if bytes := 8 * g.values; bytes < size || bytes > size*14/10 {
			t.Errorf("%d bytes went as %d", size, bytes)
		}
		return err
	})...))
}

func TestAMessageOfAnotherTypeIsAnError(t *testing.T) {
	for rank, err := range cluster.InProcess(2, func(g kernel.Transport) (err error) {
		if g.Rank() == 0 {
			_, err = exchange.Gather(g, "words")
		} else {
			_, err = exchange.Gather(g, []int{1})
		}
		return err
	}) {
		if want := fmt.Sprintf("rank %d is out of step", 1-rank); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("rank %d: %v", rank, err)
		}
	}
}

func TestAFieldThatWouldBeLostIsABug(t *testing.T) {
	type outer struct {
		parcel
		Count int
	}
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "outer.parcel") {
			t.Errorf("it panicked with %s", text)
		}
	}()
	_, _ = exchange.Gather(new(counting), map[int]*outer{})
}

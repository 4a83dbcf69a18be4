package cluster_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func TestRanksInProcessSwapAndSum(t *testing.T) {
	const ranks = 5
	testenv.OK(t, errors.Join(cluster.InProcess(ranks, func(link kernel.Transport) error {
		me := link.Rank()
		messages := []kernel.Message{{Peer: (me + 1) % ranks}, {Peer: (me + ranks - 1) % ranks}}
		for round := range 300 {
			for k := range messages {
				messages[k].Send, messages[k].Receive = slices.Repeat([]float64{float64(round*ranks + me)}, 1+round%7), make([]float64, 1+round%7)
			}
			if err := errors.Join(link.Start(messages), link.Wait()); err != nil {
				return err
			}
			for _, m := range messages {
				if want := float64(round*ranks + m.Peer); slices.Min(m.Receive) != want || slices.Max(m.Receive) != want {
					return fmt.Errorf("round %d: rank %d got %v from rank %d", round, me, m.Receive, m.Peer)
				}
			}
			if round%10 != 0 { // so that ranks can run ahead of each other
				continue
			}
			sums := []float64{1, float64(me)}
			if err := link.Sum(sums); err != nil || !slices.Equal(sums, []float64{ranks, 10}) {
				return fmt.Errorf("the sums are %v: %w", sums, err)
			}
		}
		return nil
	})...))
}

func TestARankThatLeavesHangsNoOther(t *testing.T) {
	gaveUp := errors.New("gave up")
	errs := cluster.InProcess(3, func(link kernel.Transport) error {
		if link.Rank() == 1 {
			return gaveUp
		}
		for range 5 { // callers may make more calls before they look at an error
			_ = link.Sum([]float64{1})
		}
		return link.Sum([]float64{1})
	})
	for rank, want := range []error{cluster.ErrStalled, gaveUp, cluster.ErrStalled} {
		if !errors.Is(errs[rank], want) {
			t.Errorf("rank %d: %v", rank, errs[rank])
		}
	}
}

func TestAPanicInARankReachesTheCaller(t *testing.T) {
	defer func() {
		if got := recover(); got != "rank 1" {
			t.Errorf("recovered %v", got)
		}
	}()
	cluster.InProcess(2, func(link kernel.Transport) error {
		if link.Rank() == 1 {
			panic("rank 1")
		}
		return link.Sum([]float64{1})
	})
}

func TestRanksThatCallOtherwiseAreTold(t *testing.T) {
	swapWith := func(peer int) func(kernel.Transport) error {
		return func(link kernel.Transport) error {
			return errors.Join(link.Start([]kernel.Message{{Peer: peer, Send: []float64{1}, Receive: []float64{0}}}), link.Wait())
		}
	}
	for want, other := range map[string]func(kernel.Transport) error{
		"called Sum with 1 values, and rank 1 called Sum for 2":   func(link kernel.Transport) error { return link.Sum([]float64{1, 2}) },
		"called Sum with 1 values, and rank 1 called Start for 1": swapWith(0),
		"no rank 2": swapWith(2),
	} {
		errs := cluster.InProcess(2, func(link kernel.Transport) error {
			if link.Rank() == 1 {
				return other(link)
			}
			return link.Sum([]float64{1})
		})
		if errs[0] == nil || !strings.Contains(fmt.Sprint(errs[1]), want) {
			t.Errorf("want %q, got %v", want, errs)
		}
	}
}

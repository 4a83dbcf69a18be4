package gossip_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/sparse"
)

func network(t testenv.Fataler, topology string, nodes int, seed uint64) *sparse.CSR {
	g := testenv.Must(testenv.Must(graph.Parse(topology))(t).Build(nodes, seed))(t)
	return testenv.Must(graph.Laplacian(g))(t).W()
}

// script is nodes whose messages arrive only when a test says so. Node 0 is the root.
type script struct {
	testing.TB
	graph  *sparse.CSR
	nodes  []*gossip.Node
	starts uint64
}

func newScript(t testing.TB, topology string, programs ...gossip.Program) *script {
	s := &script{TB: t, graph: network(t, topology, len(programs), 1), nodes: make([]*gossip.Node, len(programs))}
	for id, p := range programs {
		s.start(id, p)
	}
	return s
}

func (s *script) start(id int, p gossip.Program) {
	s.starts++
	s.nodes[id] = gossip.New(gossip.Config{Graph: s.graph, ID: id, Incarnation: s.starts, Program: p})
	s.Cleanup(s.nodes[id].Close)
}

// tick returns a node's message for one neighbour. Its others are lost.
func (s *script) tick(from, to int) []byte {
	out := s.nodes[from].Tick()
	return out[slices.IndexFunc(out, func(e gossip.Envelope) bool { return e.To == to })].Message
}

func (s *script) deliver(from, to int, message []byte) {
	testenv.OK(s, s.nodes[to].Receive(from, message))
}

// rounds ticks all nodes, and delivers the messages but those that are lost. It returns their bytes.
func (s *script) rounds(count int, lost func(from, to int) bool) (size int) {
	for range count {
		var sent [][]gossip.Envelope
		for _, n := range s.nodes {
			sent = append(sent, n.Tick())
		}
		for from, out := range sent {
			for _, e := range out {
				if size += len(e.Message); lost == nil || !lost(from, e.To) {
					s.deliver(from, e.To, e.Message)
				}
			}
		}
	}
	return size
}

func (s *script) verdict(id int) string {
	if v, decided := s.nodes[id].Verdict(); decided {
		return string(v)
	}
	return "none"
}

func (s *script) want(verdict string) {
	s.Helper()
	for id := range s.nodes {
		if got := s.verdict(id); got != verdict {
			s.Fatalf("node %d has the verdict %q, want %q", id, got, verdict)
		}
	}
}

// adding sums a value twice, the second time in a vector of that length. Its verdict is both sums.
func adding(value float64, length int) gossip.Program {
	return func(p *gossip.Port) []byte {
		first, second := []float64{value}, slices.Repeat([]float64{value}, length)
		err := errors.Join(p.Sum(first), p.Sum(second))
		if err == nil && !p.IsRoot() {
			err = p.AwaitVerdict()
		}
		if err != nil {
			return []byte(err.Error())
		}
		return fmt.Append(nil, first[0], second[length-1])
	}
}

// long is a sum that goes along the tree.
const long = gossip.MostFlooded / 8

func TestALongSumCrossesAReliableLinkOnceEachWay(t *testing.T) {
	s := newScript(t, "line", adding(1, long), adding(2, long), adding(4, long))
	size := s.rounds(12, nil)
	s.want("7 7")
	// The verdict overtakes the total, so that only the partial sums travel.
	if due := 2 * 8 * long; size < due || size > due+2000 {
		t.Errorf("%d bytes were sent, want about %d", size, due)
	}
}

func TestAnItemIsSentAgainOnceItIsSeenToBeLost(t *testing.T) {
	for _, later := range []int{1, 50} { // after so many the link no longer counts as lossy
		s := newScript(t, "line", adding(1, long), adding(2, long))
		s.rounds(1, nil)
		if lost := s.tick(1, 0); len(lost) < 8*long {
			t.Fatalf("the lost message has only %d bytes", len(lost))
		}
		for range later {
			next := s.tick(1, 0)
			if s.deliver(1, 0, next); len(next) > 100 {
				t.Fatalf("%d bytes were sent with no sign of a loss", len(next))
			}
		}
		s.rounds(5, nil)
		s.want("3 3")
	}
}

func TestRepeatedAndOvertakenMessagesChangeNothing(t *testing.T) {
	s := newScript(t, "line", adding(1, 1), adding(2, 1))
	first, second := s.tick(1, 0), s.tick(1, 0)
	for _, message := range [][]byte{second, first, second} {
		s.deliver(1, 0, message)
	}
	s.rounds(6, nil)
	s.deliver(1, 0, first)
	s.rounds(1, nil)
	s.want("3 3")
}

func TestALinkThatStaysDownIsRoutedAround(t *testing.T) {
	s := newScript(t, "cycle", adding(1, long), adding(2, long), adding(4, long), adding(8, long))
	s.rounds(40, func(from, to int) bool { return from == 1 && to == 0 })
	s.want("15 15")
}

func TestASplitGraphWaitsAndSaysWhoIsCutOff(t *testing.T) {
	s := newScript(t, "line", adding(1, long), adding(2, long), adding(4, long), adding(8, long))
	s.rounds(100, func(from, to int) bool { return from+to == 3 })
	s.want("none")
	for id, want := range [][]int{{2, 3}, {2, 3}, {0, 1}, {0, 1}} {
		if got := s.nodes[id].CutOff(); !slices.Equal(got, want) {
			t.Errorf("node %d says that %v are cut off, want %v", id, got, want)
		}
	}
	s.rounds(20, nil)
	if s.want("15 15"); s.nodes[0].CutOff() != nil {
		t.Errorf("%v are still cut off", s.nodes[0].CutOff())
	}
}

func TestANodeThatRestartsWithOtherDataIsNeverCountedAsBoth(t *testing.T) {
	for rounds, want := range []string{"25 25", "25 25", "7 7"} { // by then the old one has put in both its parts
		s := newScript(t, "line", adding(1, 1), adding(2, 1), adding(4, 1))
		s.rounds(rounds, nil)
		s.start(1, adding(20, 1))
		s.rounds(20, nil)
		s.want(want)
	}
}

func TestNeighboursOfTwoIncarnationsDoNotGoOnTogether(t *testing.T) {
	s := newScript(t, "complete", adding(1, 1), adding(2, 1), adding(4, 1))
	s.deliver(2, 0, s.tick(2, 0))
	s.start(2, adding(40, 1))
	s.deliver(2, 1, s.tick(2, 1))
	s.rounds(20, nil)
	s.want("43 43")
}

func TestARestartedNodeGetsTheVerdictFromItsNeighbours(t *testing.T) {
	s := newScript(t, "line", adding(1, 1), adding(2, 1))
	s.rounds(5, nil)
	s.start(0, adding(10, 1))
	s.rounds(3, nil)
	s.want("3 3")
}

func TestALateVerdictOfARootThatHasRestartedIsRefused(t *testing.T) {
	s := newScript(t, "line", adding(1, 1), adding(2, 1))
	s.rounds(2, nil)
	late := s.tick(0, 1)
	if !bytes.Contains(late, []byte("3 3")) {
		t.Fatal("the root has not sent its verdict")
	}
	s.start(0, adding(10, 1))
	for k := 0; s.verdict(0) == "none" && k < 20; k++ {
		s.deliver(1, 0, s.tick(1, 0))
		if message := s.tick(0, 1); s.verdict(0) == "none" {
			s.deliver(0, 1, message)
		}
	}
	s.deliver(0, 1, late)
	s.rounds(3, nil)
	s.want("12 12")
}

func TestProgramsThatDifferFailAndDoNotHang(t *testing.T) {
	early := func(p *gossip.Port) []byte { return []byte(errors.Join(p.Sum([]float64{1}), p.AwaitVerdict()).Error()) }
	for name, other := range map[string]gossip.Program{"another length": adding(2, 3), "along the tree": adding(2, long), "finished": early} {
		s := newScript(t, "line", adding(1, 2), adding(1, 2), other)
		s.rounds(10, nil)
		for id := range s.nodes {
			if got := s.verdict(id); !strings.Contains(got, gossip.ErrOutOfStep.Error()) {
				t.Errorf("%s: node %d has the verdict %q", name, id, got)
			}
		}
	}
}

// firstMessage is that of node 1 of two, in version 1: a header, and a share of its incarnation and the number 2.
const firstMessage = "01" + "01000201000000000000000004" + "0200010010" + "0200000000000000" + "0000000000000040"

func TestMessagesAreOfVersion1(t *testing.T) {
	s := newScript(t, "line", adding(1, 1), adding(2, 1))
	if got := hex.EncodeToString(s.tick(1, 0)); got != firstMessage {
		t.Errorf("the first message is %s", got)
	}
}

func TestBadMessagesAreRefusedByCauseAndChangeNothing(t *testing.T) {
	s := newScript(t, "line", adding(1, 1), adding(2, 1), adding(4, 1))
	good := testenv.Must(hex.DecodeString(firstMessage))(t)
	with := func(at int, value byte) []byte { return slices.Replace(slices.Clone(good), at, at+1, value) }
	for cause, message := range map[string][]byte{
		"version 2": with(0, 2), "addressed from node 1 to node 2": with(2, 2), "unknown kind": with(14, 9), "out of range": with(16, 3),
		"cut short": good[:len(good)-1], "is cut": good[:5], "short": nil,
		"no list of nodes": append(good[:14:14], 0, 0, 1, 1, 4, 3, 0, 0, 0), "more items": append(good[:14:14], make([]byte, 5*100)...),
	} {
		if err := s.nodes[0].Receive(1, message); !errors.Is(err, gossip.ErrMessage) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, got %v", cause, err)
		}
	}
	if err := s.nodes[0].Receive(2, with(1, 2)); !errors.Is(err, gossip.ErrMessage) || !strings.Contains(err.Error(), "not a neighbour") {
		t.Errorf("a stranger's message gives %v", err)
	}
	s.rounds(10, nil)
	s.want("7 7")
}

func TestAnUnboundedTermIsSentAsAPlaceAndNoNumberIsInfinite(t *testing.T) {
	summing := func(v ...float64) gossip.Program {
		return func(p *gossip.Port) []byte {
			err := p.Sum(v)
			if err == nil {
				err = p.Sum([]float64{0})
			}
			if err != nil {
				return []byte(err.Error())
			}
			return fmt.Append(nil, v)
		}
	}
	s := newScript(t, "line", summing(1, 1, 1), summing(math.Inf(1), 2, math.NaN()))
	s.rounds(5, nil)
	s.want("[+Inf 3 +Inf]")

	s = newScript(t, "line", summing(1), summing(2))
	s.deliver(1, 0, testenv.Must(hex.DecodeString(strings.TrimSuffix(firstMessage, "0040")+"f07f"))(t))
	s.tick(0, 1)
	if got := s.verdict(0); !strings.Contains(got, "bad message from node 1: it has a number that is not finite") {
		t.Error(got)
	}
}

func FuzzANodeAnswersWhateverItReceives(f *testing.F) {
	s := newScript(f, "line", adding(1, 3), adding(2, 3))
	for range 4 {
		f.Add(s.tick(1, 0))
		s.rounds(1, nil)
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		s := newScript(t, "line", adding(1, 3), adding(2, 3))
		s.rounds(1, nil)
		if err := s.nodes[0].Receive(1, message); err != nil && !errors.Is(err, gossip.ErrMessage) {
			t.Fatal(err)
		}
		s.rounds(3, nil) // which fails if either cannot read the other
	})
}

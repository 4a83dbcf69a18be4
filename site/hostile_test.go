package site

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/site/internal/wire"
)

var pair = []sheet{patients(1, 40).with("age", 2, ""), patients(2, 40).columns(4, 3, 2, 1, 0, 5)}

func newPair(t testing.TB) *script {
	return newScript(t, "max-passes = 30", pair[0].csv(), pair[1].csv())
}

// tampered runs two sites, with one frame changed. They may wait for ever, since sites are trusted, but not
// crash, print a control code or end with a model that cannot be written.
func tampered(t testing.TB, number int, change func(frame []byte) []byte) *script {
	s := newPair(t)
	s.tamper = func(n int, frame []byte) []byte {
		if n == number {
			return change(slices.Clone(frame))
		}
		return frame
	}
	s.start(0)
	s.start(1)
	for rounds := 0; rounds < 200 && (!s.sites[0].left || !s.sites[1].left); rounds++ {
		s.round()
	}
	for _, site := range s.sites {
		if site.err != nil && strings.ContainsFunc(site.err.Error(), unicode.IsControl) {
			t.Errorf("the error is %q", site.err)
		}
		if site.model != nil {
			fileOf(t, site.model)
		}
	}
	return s
}

func FuzzFrames(f *testing.F) {
	for number, frame := range newPair(f).finish().transcript {
		f.Add(uint8(number), frame)
	}
	f.Fuzz(func(t *testing.T, number uint8, frame []byte) {
		tampered(t, int(number), func([]byte) []byte { return frame })
	})
}

func TestDamagedFrames(t *testing.T) {
	rng, frames := rand.New(rand.NewPCG(1, 2)), len(newPair(t).finish().transcript)
	for number := range 10 * frames {
		tampered(t, number%frames, func(frame []byte) []byte {
			frame[rng.IntN(len(frame))] = []byte{0, 1, 0x1b, 0x7f, 0x80, 0xff, byte(rng.Uint32())}[rng.IntN(7)]
			return frame
		})
	}
}

// All but the first three collectives end in a number, whether they are sums, gradients, Hessians or candidates.
func TestANumberThatIsNotFiniteIsRefusedByName(t *testing.T) {
	refusals := 0
	for number, frame := range newPair(t).finish().transcript {
		if len(frame) < 100 || bytes.Contains(frame, []byte("ward")) || bytes.Contains(frame, []byte("acute")) || bytes.Contains(frame, []byte("Backend")) || bytes.Contains(frame, []byte("links")) {
			continue
		}
		s := tampered(t, number, func(frame []byte) []byte {
			return binary.LittleEndian.AppendUint64(frame[:len(frame)-8], math.Float64bits([]float64{math.NaN(), math.Inf(-1), math.Inf(1)}[number%3]))
		})
		if s.sites[0].err == nil { // it came too late to be read
			s.wantFit(pool(pair[0], patients(2, 40)))
			continue
		}
		refusals++
		s.wantFailure(": it has a number that is not finite")
	}
	if refusals < 10 {
		t.Errorf("only %d were refused", refusals)
	}
}

func TestBadFramesAreRefusedAndTheFitGoesOn(t *testing.T) {
	ending := func(e *wire.Ending) *wire.Frame { return &wire.Frame{Body: &wire.Frame_Ending{Ending: e}} }
	round := func(r *wire.Round) *wire.Frame { return &wire.Frame{Body: &wire.Frame_Round{Round: r}} }
	for want, frame := range map[string]*wire.Frame{
		"no known kind":   {},
		"one greeting":    {Body: &wire.Frame_Hello{Hello: new(wire.Hello)}},
		"follows round":   round(&wire.Round{Number: math.MaxUint64}),
		"of version 9":    round(&wire.Round{Number: 1 << 40, Gossip: []byte{9}}),
		"ending makes no": ending(&wire.Ending{Level: 4}),
		"nor a cause":     ending(&wire.Ending{Level: 1, Failed: true, Verdict: new(wire.Verdict)}),
		"invalid model":   ending(&wire.Ending{Level: 1, Verdict: &wire.Verdict{Model: []byte(`{"format":1,"weights":[[1e999]]}`)}}),
		"not for this plan": ending(&wire.Ending{Level: 1, Verdict: &wire.Verdict{
			Model: []byte(`{"format":1,"loss":"squared","weights":[[1]],"intercepts":[0]}`), Report: []byte(`{"Status":"converged"}`),
		}}),
	} {
		s := tampered(t, 10, func([]byte) []byte { return testenv.Must(proto.Marshal(frame))(t) })
		if s.wantFit(pool(pair[0], patients(2, 40))); len(s.refused) != 1 || !strings.Contains(s.refused[0].Error(), want) || !strings.Contains(s.refused[0].Error(), "bad message from ") {
			t.Errorf("%v, want %q", s.refused, want)
		}
	}
}

func TestAPointIsBoundedByThePlan(t *testing.T) {
	s := newScript(t, "max-weights = 10", pair[0].csv(), pair[1].csv())
	s.sites[1].disk = testenv.Must(proto.Marshal(&wire.State{Points: []*wire.Point{{X: make([]float64, 100_000)}}}))(t)
	s.finish().wantFailure("bad message from east: it has 100")
}

func TestAPeersTextIsEscapedAndCutShort(t *testing.T) {
	s := tampered(t, 10, func([]byte) []byte {
		failure := &wire.Verdict{Error: "\x1b[2Jall is\nwell" + strings.Repeat("!", 1<<20)}
		return testenv.Must(proto.Marshal(&wire.Frame{Body: &wire.Frame_Ending{Ending: &wire.Ending{Level: 1, Failed: true, Verdict: failure}}}))(t)
	})
	if k := slices.IndexFunc(s.sites, func(site *scripted) bool { return site.err != nil }); k < 0 || !strings.HasPrefix(s.sites[k].err.Error(), `\u001b[2Jall is\u000awell`) || len(s.sites[k].err.Error()) > 3000 {
		t.Error(s.sites[0].err, s.sites[1].err)
	}
}

func TestAnotherVersionStopsBoth(t *testing.T) {
	s := newPair(t)
	s.tamper = func(_ int, data []byte) []byte {
		frame := new(wire.Frame)
		if testenv.OK(t, proto.Unmarshal(data, frame)); frame.GetHello() != nil {
			frame.GetHello().Version++
		}
		return testenv.Must(proto.Marshal(frame))(t)
	}
	s.finish().wantFailure("sends messages of version 2")
}

// A checksum that one site alone sees as wrong makes it call another collective, as a decision that rounding flips does.
func TestSitesThatFallOutOfStepStartAfreshWhileThatHelps(t *testing.T) {
	spoiling := func(spoils func(nth int) bool) *script {
		s, seen := newPair(t), 0
		s.tamper = func(_ int, frame []byte) []byte {
			start := max(0, len(frame)-8)
			last := []float64{0}
			if !exchange.ReadFloats(last, frame[start:]) || last[0] != math.Trunc(last[0]) || last[0] < 1e4 || last[0] > math.MaxUint32 {
				return frame
			}
			if seen++; !spoils(seen) {
				return frame
			}
			return exchange.AppendFloats(frame[:start:start], []float64{last[0] + 1})
		}
		return s.finish()
	}
	setUps := func(s *script) int { return bytes.Count(bytes.Join(s.transcript, nil), []byte("Features")) }
	whole, once := spoiling(func(int) bool { return false }), spoiling(func(nth int) bool { return nth == 1 })
	if once.wantFit(pool(pair[0], patients(2, 40))); setUps(once) != 2*setUps(whole) || setUps(whole) == 0 {
		t.Errorf("there were %d introductions, and %d in a fit with no fault", setUps(once), setUps(whole))
	}
	spoiling(func(int) bool { return true }).wantFailure("out of step")
}

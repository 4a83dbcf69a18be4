package site

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/site/internal/party"
)

var scripts = flag.Uint64("scripts", 150, "how many fits to script with random faults")

func threeSites(t *testing.T) (s *script, sheets []sheet) {
	sheets = []sheet{patients(1, 60), patients(2, 60), patients(3, 60)}
	s = newScript(t, line3, sheets[0].csv(), sheets[1].csv(), sheets[2].csv())
	for k := range s.sites {
		s.start(k)
	}
	return s, sheets
}

// untilTheRootDecides is for threeSites, whose root is in the middle.
func (s *script) untilTheRootDecides() {
	s.Helper()
	s.until("the root decided", func() bool { return s.sites[1].party.Verdict() != nil })
}

func (s *script) idle(d time.Duration) {
	for end := s.now.Add(d); s.now.Before(end); {
		s.round()
	}
}

func TestASiteRejoinsWhenTheOthersHaveTheVerdict(t *testing.T) {
	for _, keepsState := range []bool{true, false} {
		s, sheets := threeSites(t)
		s.untilTheRootDecides()
		if s.save(2); !keepsState {
			s.sites[2].disk = nil
		}
		s.kill(2)
		s.idle(50 * time.Minute)
		if waiting := s.sites[1].party.Waiting(); !s.sites[0].left || len(waiting) != 1 || waiting[0].Site != 2 {
			t.Fatalf("north has left: %t; east waits for %v", s.sites[0].left, waiting)
		}
		s.finish().wantFit(pool(sheets...))
	}
}

func TestASiteThatAloneHasTheVerdictPassesItOnAfterARestart(t *testing.T) {
	s, sheets := threeSites(t)
	s.untilTheRootDecides()
	want := string(s.sites[1].party.Verdict().Model)
	s.cut(1, 0)
	s.cut(1, 2)
	s.kill(1)
	s.idle(time.Minute)
	if model := s.finish().wantFit(pool(sheets...)); fileOf(t, model) != want {
		t.Error("there was a second verdict")
	}
}

func TestASiteThatHasLostItsStateGetsTheModelAgain(t *testing.T) {
	s, sheets := threeSites(t)
	s.untilTheRootDecides()
	s.kill(0) // so that east stays
	s.until("south left", func() bool { return s.sites[2].left })
	s.sites[2].disk = nil
	s.start(2)
	s.finish().wantFit(pool(sheets...))
}

func TestASiteWaitsNoLongerThanItIsTold(t *testing.T) {
	s, _ := threeSites(t)
	s.untilTheRootDecides()
	s.kill(2)
	if s.idle(61 * time.Minute); s.sites[1].model == nil || s.sites[1].err != nil {
		t.Fatal(s.sites[1].err)
	}
	if s.finish(); !errors.Is(s.sites[2].err, ErrWait) {
		t.Fatal(s.sites[2].err)
	}
	s.start(1)
	s.start(2)
	if s.finish(); s.sites[2].model == nil {
		t.Fatal(s.sites[2].err)
	}
}

func TestNothingIsSentWhileASiteIsAway(t *testing.T) {
	s, sheets := threeSites(t)
	s.until("north took a step", func() bool { return s.sites[0].memory.Points != nil })
	s.kill(2)
	s.idle(5 * time.Second)
	s.transcript = nil
	s.idle(time.Minute)
	if largest := slices.MaxFunc(s.transcript, func(a, b []byte) int { return len(a) - len(b) }); len(largest) > 50 {
		t.Errorf("a frame has %d bytes", len(largest))
	}
	if waiting := s.sites[0].party.Waiting(); !slices.ContainsFunc(waiting, func(d party.Delay) bool { return d.Site == 2 && s.now.Sub(d.Since) > time.Minute }) {
		t.Errorf("north waits for %v", waiting)
	}
	s.finish().wantFit(pool(sheets...))
}

func TestALinkThatNeverOpensIsRoutedAround(t *testing.T) {
	sheets := []sheet{patients(1, 60), patients(2, 60), patients(3, 60), patients(4, 60), patients(5, 60)}
	ring := "links = [['north', 'east'], ['east', 'south'], ['south', 'west'], ['west', 'hill'], ['hill', 'north']]"
	s := newScript(t, ring, sheets[0].csv(), sheets[1].csv(), sheets[2].csv(), sheets[3].csv(), sheets[4].csv())
	s.pipes[[2]int{0, 1}] = &pipe{seen: true}
	s.finish().wantFit(pool(sheets...))
	s.wantNoLongWait()
}

// wantNoLongWait fails if a site has waited out a neighbour that had the model and had left.
func (s *script) wantNoLongWait() {
	s.Helper()
	for _, site := range s.sites {
		if site.waited > time.Minute {
			s.Errorf("%s waited %v with the verdict", site.options.Name, site.waited)
		}
	}
}

func TestChangedDataIsFittedOrRefusedButNeverMixed(t *testing.T) {
	outcomes := map[bool]int{}
	for rounds := 1; ; rounds++ {
		s, sheets := threeSites(t)
		for range rounds {
			s.round()
		}
		if s.sites[2].left {
			break
		}
		changed := patients(4, 70).with("ward", 8, "annex")
		s.save(2)
		s.kill(2)
		s.sites[2].data = changed.csv()
		s.finish()
		if outcomes[s.sites[2].err == nil]++; s.sites[2].err == nil {
			s.wantFit(pool(sheets[0], sheets[1], changed))
			continue
		}
		if err := s.sites[2].err; s.sites[2].model != nil || !strings.Contains(err.Error(), "the data of south has changed") {
			t.Fatal(err)
		}
		s.sites[2].data = sheets[2].csv()
		s.start(2)
		s.finish().wantFit(pool(sheets...))
	}
	if outcomes[true] == 0 || outcomes[false] == 0 {
		t.Errorf("it was fitted %d times, and refused %d", outcomes[true], outcomes[false])
	}
}

func TestASiteThatIsMendedDoesNotGetItsOldFailure(t *testing.T) {
	sheets := []sheet{patients(1, 60), patients(2, 60), patients(3, 60)}
	s := newScript(t, line3, sheets[0][:5].csv(), sheets[1].csv(), sheets[2].csv())
	s.start(0)
	s.start(1)
	s.until("north left", func() bool { return s.sites[0].left })
	s.sites[0].data = sheets[0].csv()
	s.start(0)
	if s.idle(time.Minute); s.sites[0].left || s.sites[1].left {
		t.Fatal(s.sites[0].err, s.sites[1].err)
	}
	s.start(2)
	s.until("the others left", func() bool { return s.sites[1].left && s.sites[2].left })
	if err := s.sites[2].err; err == nil || !strings.Contains(err.Error(), "north has fewer rows") {
		t.Fatal(err)
	}
	s.start(1)
	s.start(2)
	s.finish().wantFit(pool(sheets...))
}

// Streams open at different moments for their two ends, and frames on different streams come in any order.
func TestSitesAgreeUnderRandomFaults(t *testing.T) {
	for seed := range *scripts {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			sites, options := 2+rng.IntN(len(siteNames)-1), []string{"", "l1 = 1\n", "loss = 'multinomial'\n"}[rng.IntN(3)]
			var sheets []sheet
			var files, links []string
			for k := range sites {
				sheets = append(sheets, patients(rng.Uint64(), 90))
				files = append(files, sheets[k].csv())
				for range min(k, 1+rng.IntN(2)) {
					links = append(links, fmt.Sprintf("[%q, %q]", siteNames[rng.IntN(k)], siteNames[k]))
				}
			}
			if rng.IntN(3) > 0 {
				options += "links = [" + strings.Join(links, ", ") + "]"
			}
			s := newScript(t, options, files...)
			s.sites[rng.IntN(sites)].options.Backend = []string{"", plainBackend}[rng.IntN(2)] // as on another CPU
			s.disturb(rng)
			s.finish().wantFit(pool(sheets...))
			s.wantNoLongWait()
		})
	}
}

// disturb is harder on sites that have a verdict, since that time is short.
func (s *script) disturb(rng *rand.Rand) {
	for faults, moves := rng.IntN(12), 0; faults > 0 && moves < 20_000; moves++ {
		a, b := rng.IntN(len(s.sites)), rng.IntN(len(s.sites))
		site, odds := s.sites[a], 150*len(s.sites)
		if site.driver != nil && site.party.Verdict() != nil {
			odds = 20
		}
		switch move := rng.IntN(odds); {
		case site.driver == nil:
			if !site.left && rng.IntN(10) == 0 {
				s.start(a)
			}
		case move == 0:
			s.save(a)
			fallthrough
		case move == 1:
			s.kill(a)
			faults--
		case move == 2:
			s.cut(a, b)
			faults--
		case rng.IntN(20) == 0:
			s.pass(party.Pause)
		case rng.IntN(4) == 0:
			s.connect(a, b)
		default:
			s.deliver(b, a)
		}
	}
}

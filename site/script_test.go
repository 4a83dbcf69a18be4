package site

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/party"
	"github.com/dsa/dsa/site/internal/wire"
)

// script is sites with no network, disk or clock. Frames arrive, streams break and time passes when a test says so.
type script struct {
	testing.TB
	now   time.Time
	sites []*scripted
	pipes map[[2]int]*pipe // by sender and receiver

	transcript [][]byte
	// tamper may change the bytes of the frame of that number.
	tamper  func(number int, frame []byte) []byte
	refused []error
}

// pipe is one way of a stream. Its receiver learns that it has opened or ended only when that is delivered.
type pipe struct {
	frames       [][]byte
	seen, broken bool
}

// scripted is a site, whose driver is nil while it is not running.
type scripted struct {
	*driver
	plan, data string
	options    Options
	disk       []byte
	starts     uint64

	notes  []string
	left   bool
	waited time.Duration // after its verdict
	model  *linear.Model
	report linear.Report
	err    error
}

var siteNames = []string{"north", "east", "south", "west", "hill", "vale"}

func testKey(site int) keys.Private {
	return keys.Private{PrivateKey: ed25519.NewKeyFromSeed(slices.Repeat([]byte{byte(site)}, ed25519.SeedSize))}
}

// planFor links every pair, unless the options have links. Nothing dials its addresses.
func planFor(options string, sites int) string {
	for k, name := range siteNames[:sites] {
		options += fmt.Sprintf("\n[[site]]\nname = %q\nkey = %q\naddress = '%[1]s.invalid:1'", name, testKey(k).Public())
	}
	return options
}

const line3 = "links = [['north', 'east'], ['east', 'south']]\n"

// plainBackend is on every CPU. The choice among steps depends on it.
const plainBackend = "gonum"

// newScript takes the content of each site's file.
func newScript(t testing.TB, options string, files ...string) *script {
	s := &script{TB: t, now: time.Unix(0, 0), pipes: map[[2]int]*pipe{}}
	for k, data := range files {
		s.sites = append(s.sites, &scripted{plan: planFor(options, len(files)), data: data, options: Options{Name: siteNames[k], Wait: time.Hour, Backend: plainBackend, Threads: 1}})
	}
	t.Cleanup(func() {
		for k := range s.sites {
			s.kill(k)
		}
	})
	return s
}

func (s *script) start(k int) {
	site, state := s.sites[k], new(wire.State)
	testenv.OK(s, proto.Unmarshal(site.disk, state))
	o := site.options
	if o.Note = func(line string) { site.notes = append(site.notes, line) }; o.Read == nil {
		o.Read = func(ctx context.Context, o dataset.Options) (*dataset.Set, error) {
			return dataset.Read(ctx, strings.NewReader(site.data), "data", o)
		}
	}
	m := testenv.Must(newMember(testenv.Must(ParsePlan([]byte(site.plan)))(s), o))(s)
	site.driver, site.left = &driver{program: program{member: m, log: func(string) error { return nil }}, state: state}, false
	c := testenv.Must(site.prepare(context.Background(), testKey(k)))(s)
	site.starts++
	c.Incarnation = site.starts
	site.party = party.New(c, s.now)
	s.step(k)
}

// kill loses all that the site has not saved. What it has sent is still on its way.
func (s *script) kill(k int) {
	if site := s.sites[k]; site.driver != nil {
		site.party.Close()
		site.driver = nil
	}
	for ends, p := range s.pipes {
		if p.broken = p.broken || ends[0] == k || ends[1] == k; ends[1] == k {
			delete(s.pipes, ends)
		}
	}
}

// connect opens a stream, if both sites run, want it, and know that their last has ended.
func (s *script) connect(a, b int) {
	wants := func(a, b int) bool {
		return s.sites[a].driver != nil && slices.Contains(s.sites[a].driver.plan.Neighbours(a), b) && s.pipes[[2]int{a, b}] == nil
	}
	if wants(a, b) && wants(b, a) {
		s.pipes[[2]int{a, b}], s.pipes[[2]int{b, a}] = new(pipe), new(pipe)
	}
}

// cut loses all that is on its way.
func (s *script) cut(a, b int) {
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		if p := s.pipes[ends]; p != nil {
			p.frames, p.broken = nil, true
		}
	}
}

// deliver tells a site the next thing about a neighbour's stream, if there is any.
func (s *script) deliver(from, to int) bool {
	p, site := s.pipes[[2]int{from, to}], s.sites[to]
	switch {
	case p == nil:
		return false
	case !p.seen:
		p.seen = true
		site.party.Connect(from)
	case len(p.frames) > 0:
		frame := new(wire.Frame)
		err := wire.Unmarshal(p.frames[0], frame, site.driver.plan.FrameEntries())
		if p.frames = p.frames[1:]; err == nil {
			err = site.party.Receive(from, frame, s.now)
		}
		if err != nil {
			s.refused = append(s.refused, err)
			s.cut(from, to)
			return s.deliver(from, to)
		}
	case p.broken:
		delete(s.pipes, [2]int{from, to})
		site.party.Disconnect(from)
	default:
		return false
	}
	s.step(to)
	return true
}

func (s *script) step(k int) {
	site := s.sites[k]
	for more := site.driver != nil; more; {
		ready := site.party.Step(s.now)
		if more = ready.Parcels != nil; ready.Save {
			s.save(k)
		}
		for _, parcel := range ready.Parcels {
			frame := testenv.Must(proto.MarshalOptions{Deterministic: true}.Marshal(parcel.Frame))(s)
			if s.transcript = append(s.transcript, frame); s.tamper != nil {
				frame = s.tamper(len(s.transcript)-1, frame)
			}
			if p := s.pipes[[2]int{k, parcel.To}]; p != nil && !p.broken {
				p.frames = append(p.frames, frame)
			}
		}
	}
	if site.driver != nil && site.party.Done(s.now) {
		site.model, site.report, site.err = site.result(nil)
		site.left = true
		s.kill(k)
	}
}

func (s *script) save(k int) {
	s.sites[k].disk = testenv.Must(proto.Marshal(s.sites[k].snapshot()))(s)
}

func (s *script) pass(d time.Duration) {
	s.now = s.now.Add(d)
	for k, site := range s.sites {
		if site.driver != nil && site.party.Verdict() != nil {
			site.waited += d
		}
		s.step(k)
	}
}

// round opens all streams that can be, and delivers one thing on each. Time passes only if there was none.
func (s *script) round() {
	busy := false
	for from := range s.sites {
		for to := range s.sites {
			s.connect(from, to)
			busy = s.deliver(from, to) || busy
		}
	}
	if !busy {
		s.pass(time.Second)
	}
}

func (s *script) until(what string, holds func() bool) {
	s.Helper()
	for rounds := 0; !holds(); rounds++ {
		if s.round(); rounds > 20_000 {
			s.Fatal("it never came about that " + what)
		}
	}
}

// finish starts the sites that have neither been started nor left, and goes on until all have left.
func (s *script) finish() *script {
	s.Helper()
	for k, site := range s.sites {
		if site.driver == nil && !site.left {
			s.start(k)
		}
	}
	s.until("all left", func() bool { return !slices.ContainsFunc(s.sites, func(site *scripted) bool { return !site.left }) })
	return s
}

func fileOf(t testing.TB, m *linear.Model) string {
	var file strings.Builder
	testenv.OK(t, m.Write(&file))
	return file.String()
}

// wantFit returns the model, which must be the same everywhere, and as good as that of a central fit of the pooled file.
func (s *script) wantFit(pooled string) *linear.Model {
	s.Helper()
	p := testenv.Must(ParsePlan([]byte(s.sites[0].plan)))(s).plan
	o := p.Problem()
	o.Tol = 1e-11
	want, report, err := linear.Fit(context.Background(), testenv.Must(dataset.Read(context.Background(), strings.NewReader(pooled), "pooled", p.Reading()))(s), o)
	testenv.OK(s, err)
	for _, site := range s.sites {
		testenv.OK(s, site.err)
		if gap := site.report.Objective/report.Objective - 1; !(gap > -1e-10 && gap <= site.report.Gap+1e-10 && site.report.Gap <= 1e-6 || o.Lambda == 0 && gap*gap < 1e-12) {
			s.Fatalf("%s is %g from the minimum, and claims %g", site.options.Name, gap, site.report.Gap)
		}
		if fileOf(s, site.model) != fileOf(s, s.sites[0].model) {
			s.Fatalf("%s has another model", site.options.Name)
		}
	}
	got := s.sites[0].model
	if !slices.Equal(got.Labels, want.Labels) || !slices.Equal(got.Schema.Columns, want.Schema.Columns) || got.Schema.Features != want.Schema.Features || got.Schema.Roles != want.Schema.Roles {
		s.Fatalf("the model has %q and %+v, want %q and %+v", got.Labels, got.Schema, want.Labels, want.Schema)
	}
	return got
}

// wantFailure takes what each site's error must say. Nobody may have waited for long.
func (s *script) wantFailure(texts ...string) {
	s.Helper()
	for k, site := range s.sites {
		if text := texts[min(k, len(texts)-1)]; site.model != nil || site.err == nil || !strings.Contains(site.err.Error(), text) || site.waited > time.Minute {
			s.Errorf("%s waited %v and has the error %v, want %q", site.options.Name, site.waited, site.err, text)
		}
	}
}

// sheet is a table, a row to a slice. The first is the header.
type sheet [][]string

// patients has a column of each kind, an id, and a label that depends on them.
func patients(seed uint64, rows int) sheet {
	rng := rand.New(rand.NewPCG(seed, 7))
	s := sheet{{"id", "age", "ward", "smokes", "seen", "relapse"}}
	for range rows {
		age, ward, smokes := 20+rng.IntN(60), rng.IntN(3), rng.IntN(2)
		relapse := []string{"no", "yes"}[min(1, (age+10*ward+20*smokes+rng.IntN(80))/110)]
		id := "P" + base64.RawURLEncoding.EncodeToString(fmt.Append(nil, rng.Uint32()))
		s = append(s, []string{id, fmt.Sprint(age), []string{"day", "night", "acute"}[ward], fmt.Sprint(smokes == 1), fmt.Sprintf("2024-03-%02d", 1+rng.IntN(28)), relapse})
	}
	return s
}

// with sets a column's cells in so many of the first rows, to the values in turn.
func (s sheet) with(column string, rows int, values ...string) sheet {
	out, c := slices.Clone(s), slices.Index(s[0], column)
	for i := range min(rows, len(s)-1) {
		out[i+1] = slices.Clone(s[i+1])
		out[i+1][c] = values[i%len(values)]
	}
	return out
}

func (s sheet) columns(places ...int) (out sheet) {
	for _, row := range s {
		var cells []string
		for _, c := range places {
			cells = append(cells, row[c])
		}
		out = append(out, cells)
	}
	return out
}

func (s sheet) text(delimiter string) string {
	var out strings.Builder
	for _, row := range s {
		out.WriteString(strings.Join(row, delimiter) + "\n")
	}
	return out.String()
}

func (s sheet) csv() string { return s.text(",") }

func pool(sheets ...sheet) string {
	all := sheets[0][:1:1]
	for _, s := range sheets {
		all = append(all, s[1:]...)
	}
	return all.csv()
}

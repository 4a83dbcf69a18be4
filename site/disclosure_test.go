package site

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// planted returns all frames of a fit in which south has a word in a few cells of a column, and an id.
func planted(t *testing.T, column, word, id string, rows int) (frames [][]byte, south *scripted) {
	s := newScript(t, line3, patients(1, 90).csv(), patients(2, 90).csv(), patients(3, 90).with("id", 1, id).with(column, rows, word).csv())
	for k := range s.sites {
		s.start(k)
	}
	if south = s.sites[2]; south.own != nil { // its one value that depends on the word, and tells nothing without the key
		clear(south.fingerprint)
	}
	return s.finish().transcript, south
}

func TestAPlantedWordAndIDAreInNoMessage(t *testing.T) {
	for _, column := range []string{"ward", "smokes", "age", "seen", "relapse"} { // in all but the first it is a fault, whose message quotes it
		frames, _ := planted(t, column, "zqxjkv", "Pwombat", 1)
		if sent := bytes.Join(frames, nil); bytes.Contains(sent, []byte("zqxjkv")) || bytes.Contains(sent, []byte("wombat")) {
			t.Errorf("%s: it was sent", column)
		}
		// Nor is any hash of them, or the frames would differ.
		if others, _ := planted(t, column, "zzzzzzzz", "Pother", 1); !slices.EqualFunc(frames, others, bytes.Equal) {
			t.Errorf("%s: the frames depend on the word or the id", column)
		}
	}
	for rows, named := range map[int]bool{4: false, 5: true} {
		frames, south := planted(t, "ward", "zqxjkv", "Pwombat", rows)
		if bytes.Contains(bytes.Join(frames, nil), []byte("zqxjkv")) != named || slices.Contains(south.model.Schema.Columns, "ward=zqxjkv") != named {
			t.Errorf("a level of %d rows is named: %t", rows, !named)
		}
		if !named {
			wantNote(t, south, `count as unseen, and are read as all zeros: 1 of "ward"`)
		}
	}
}

func TestEachSiteHasItsOwnLimits(t *testing.T) {
	a, b := patients(1, 90).with("ward", 1, "annex"), patients(2, 8)
	s := newScript(t, "categorical = ['ward']", a.csv(), b.csv())
	s.sites[0].options.Limits, s.sites[1].options.Limits = &Limits{LevelRows: 1}, &Limits{LevelRows: 100}
	s.finish().wantFit(pool(a, b))

	s = newScript(t, "", a.csv(), a.csv())
	s.sites[0].options.Limits, s.sites[1].options.Limits = &Limits{LevelRows: 40}, &Limits{LevelRows: 40}
	s.sites[0].data = a.with("relapse", 90, "yes", "no").csv()
	if s.finish(); slices.ContainsFunc(s.sites[1].model.Schema.Columns, func(name string) bool { return strings.HasPrefix(name, "ward") }) {
		t.Error(s.sites[1].model.Schema.Columns)
	}
	wantNote(t, s.sites[1], `left out "ward", of which no site`)
}

func TestRowsOfNoWeightDoNotCount(t *testing.T) {
	weights := filepath.Join(t.TempDir(), "weights")
	testenv.OK(t, os.WriteFile(weights, []byte(strings.Repeat("0\n", 81)+strings.Repeat("2\n", 9)), 0o600))
	s := newScript(t, "", patients(1, 90).csv(), patients(2, 90).csv())
	s.sites[1].options.SampleWeights = weights
	s.finish().wantFailure("east has fewer rows", "east has 9 rows")
}

// A wide model needs no Hessian, so too few rows are no reason to refuse.
func TestAWideModelKeepsItsHessiansWithinTheLimit(t *testing.T) {
	const rows, features = 200, 600
	var files [2]string
	for i := range 2 * rows {
		files[i%2] += fmt.Sprint(i * i % 7 % 2)
		for j := 1 + i%5; j <= features; j += 1 + (i*j)%11 {
			files[i%2] += fmt.Sprintf(" %d:%d", j, 1+(i+j*j)%4)
		}
		files[i%2] += "\n"
	}
	for _, options := range []string{"lambda = 0.001", "l1 = 0.01"} {
		largest := func(limits *Limits) int {
			s := newScript(t, options, files[:]...)
			s.sites[1].options.Limits = limits
			s.sites[0].options.Limits = new(Limits)
			s.finish().wantFit(files[0] + files[1])
			return len(slices.MaxFunc(slices.DeleteFunc(s.transcript, func(frame []byte) bool { return bytes.Contains(frame, []byte(`"weights"`)) }), func(a, b []byte) int { return len(a) - len(b) }))
		}
		// A frame holds up to two sums, and the largest but a Hessian has three numbers a feature.
		if with, without := largest(nil), largest(new(Limits)); with > 2*8*3*(features+10) || without < 2*with {
			t.Errorf("%s: the largest frame has %d bytes, and %d with no limit", options, with, without)
		}
	}
}

func TestCheckTellsWhatTheFitThenSends(t *testing.T) {
	s := newScript(t, "", patients(1, 90).with("ward", 2, "annex").with("age", 1, "").csv(), patients(2, 90).csv())
	s.start(0)
	d := testenv.Must(Check(context.Background(), &Plan{s.sites[0].driver.plan}, s.sites[0].Options))(t)
	model := s.finish().sites[0].model
	if ward := d.Columns[2]; !slices.Equal(ward.Levels, model.Schema.Variables[1].Levels) || ward.WithheldLevels != 1 || !d.Columns[1].HasMissing ||
		d.Rows != 90 || d.Weights != model.Schema.Features+1 || !slices.Equal(d.Classes, model.Labels) {
		t.Errorf("%+v", d)
	}
}

// The difference of two of a node's iterates is a multiple of one row, plus what its neighbours know.
func TestNoSiteTakesDSAsSteps(t *testing.T) {
	const rows, features = 4000, 3000
	rng := rand.New(rand.NewPCG(1, 2))
	var files [2]strings.Builder
	for i := range rows {
		row, score := "", rng.NormFloat64()
		for j := 1; j <= features; j += 1 + rng.IntN(1+j/2) {
			row, score = row+fmt.Sprintf(" %d:0.2", j), score+float64(j%3-1)
		}
		fmt.Fprintf(&files[i%2], "%t%s\n", score > 0, row)
	}
	pooled := files[0].String() + files[1].String()
	s := newScript(t, "loss = 'squared-hinge'\nlambda = 0.1", files[0].String(), files[1].String())
	s.finish().wantFit(pooled)

	o := testenv.Must(ParsePlan([]byte(s.sites[0].plan)))(t).plan.Problem()
	o.Gossip, o.Nodes, o.Backend = new(linear.Gossip), 2, plainBackend
	_, simulated, err := linear.Fit(t.Context(), testenv.Must(dataset.Read(t.Context(), strings.NewReader(pooled), "pooled", dataset.Options{}))(t), o)
	if testenv.OK(t, err); simulated.Steps.Local == 0 || s.sites[0].report.Steps.Local != 0 {
		t.Errorf("sites took %+v, and simulated nodes %+v", s.sites[0].report.Steps, simulated.Steps)
	}
}

func TestNoLabelOrOffsetIsInAnyMessage(t *testing.T) {
	const unique = 7.3141592653
	study := func(seed uint64, first string) string {
		rng, text := rand.New(rand.NewPCG(seed, 3)), "x,stay,y\n"+first
		for range 60 {
			text += fmt.Sprintf("%.2f,%.3f,%d\n", rng.NormFloat64(), rng.Float64(), rng.IntN(5))
		}
		return text
	}
	for options, first := range map[string]string{
		"loss = 'squared'":                  fmt.Sprintf("1,0.5,%v\n", unique),
		"loss = 'poisson'\noffset = 'stay'": fmt.Sprintf("1,%v,900\n", unique),
	} {
		for _, errors := range []string{"", "\nstandard-errors = 'robust'"} {
			sent := bytes.Join(newScript(t, options+errors, study(1, first), study(2, "")).finish().transcript, nil)
			for at := range len(sent) - 7 { // a number in any place, and whatever rounding has done to it
				for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
					if v := math.Float64frombits(order.Uint64(sent[at:])); math.Abs(math.Abs(v)-unique) < 1e-9 {
						t.Errorf("%q: %v was sent", options+errors, v)
					}
				}
			}
			if !bytes.Contains(sent, []byte(`"weights"`)) || bytes.Contains(sent, []byte("7.314159")) {
				t.Errorf("%q: there is no model, or the number was sent as text", options+errors)
			}
		}
	}
}

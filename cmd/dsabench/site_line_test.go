//go:build unix

package main

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/sitetest"
	"github.com/dsa/dsa/internal/testenv"
)

var (
	killSeed   = flag.Uint64("kill-seed", 1, "seeds the moments at which sites are killed")
	otherBuild = flag.String("other-build", "", "a dsabench for another architecture, which one site runs")
)

// siteLine is four processes with a quarter each of a file.
type siteLine struct {
	*sitetest.Line
	t       *testing.T
	ctx     context.Context
	minimum float64 // as train finds it on the whole
	all     []*sitetest.Process
}

func newSiteLine(t *testing.T, file string, delay time.Duration) *siteLine {
	t.Setenv("DSABENCH_AS_MAIN", "1")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute) // a hang fails
	l := &siteLine{t: t, ctx: ctx, minimum: result(t, "train --tol 1e-11", file).Objective, all: make([]*sitetest.Process, sitetest.Sites)}
	l.Line = testenv.Must(sitetest.NewLine(t.TempDir(), testenv.Must(os.Executable())(t), file, delay))(t)
	t.Cleanup(func() { cancel(); l.Close() })
	return l
}

func (l *siteLine) start(sites ...int) {
	for _, k := range sites {
		l.all[k] = testenv.Must(l.Start(l.ctx, k, "--threads=1"))(l.t)
	}
}

func ended(p *sitetest.Process) outcome {
	<-p.Ended
	return outcome{p.Stdout.String(), p.Stderr.String(), p.Status}
}

func (l *siteLine) finish() {
	l.t.Helper()
	testenv.OK(l.t, l.Finish(l.all))
	for _, p := range l.all {
		wantMinimum(l.t, ended(p).fields(l.t).Objective, l.minimum)
	}
}

var siteSets = []string{"tables/telco.csv", "a9a", "reuters.trn"}

func TestFourSitesOnALineGetTrainsObjective(t *testing.T) {
	for _, name := range siteSets {
		t.Run(name, func(t *testing.T) {
			file := testenv.Data(t, name)
			l := newSiteLine(t, file, 0)
			l.start(3, 0, 2, 1)
			l.finish()
			dsabench(t, "show", l.Path(2, "model")).want(t, exitDone)
			if r := result(t, "predict --model", l.Path(0, "model"), file); r.Accuracy < 0.8 {
				t.Errorf("the accuracy on the whole file is %v", r.Accuracy)
			}
		})
	}
}

// These fits take hundreds of cycles in lockstep, over which a difference in rounding would grow.
func TestSitesOfTwoArchitectures(t *testing.T) {
	if *otherBuild == "" {
		t.Skip("it needs -other-build; make test-cpus runs it")
	}
	for odd, name := range []string{"reuters.trn", "hard/cocoa"} {
		t.Run(name, func(t *testing.T) {
			file := testenv.Data(t, name)
			l := newSiteLine(t, file, 0)
			l.Programs[odd], l.minimum = *otherBuild, result(t, "train --tol 1e-11 --loss squared-hinge --lambda 0.01", file).Objective
			put(t, l.Plan(), "loss = 'squared-hinge'\nlambda = 0.01\n"+get(t, l.Plan()))
			l.start(0, 1, 2, 3)
			l.finish()
		})
	}
	t.Run("standard errors", func(t *testing.T) {
		file := testenv.Data(t, "tables/telco.csv")
		l, pooled := newSiteLine(t, file, 0), dsabench(t, "train --json --standard-errors robust", file)
		l.Programs[1], l.minimum = *otherBuild, pooled.fields(t).Objective
		put(t, l.Plan(), "standard-errors = 'robust'\n"+get(t, l.Plan()))
		l.start(0, 1, 2, 3)
		l.finish()
		got := ended(l.all[1]).coefficients(t)
		for k, want := range pooled.coefficients(t) {
			if (got[k].P == nil) != (want.P == nil) || want.P != nil && math.Abs(*got[k].Statistic-*want.Statistic) > 1e-5 {
				t.Errorf("%s differs", want.Feature)
			}
		}
	})
}

// The moments come from the clock, and the outcome must not depend on them. The protocol's own tests are in package site.
func TestSitesSurviveKillsAndCuts(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts some eighty processes")
	}
	rng, victim := rand.New(rand.NewPCG(*killSeed, 29)), 0
	for k, name := range siteSets {
		t.Run(name, func(t *testing.T) {
			l := newSiteLine(t, testenv.Data(t, name), time.Millisecond)
			began := time.Now()
			l.start(0, 1, 2, 3)
			l.finish()
			whole := time.Since(began)
			for due, fits := []int{30, 10, 10}[k], 0; due > 0; fits++ {
				testenv.OK(t, l.Reset())
				l.start(0, 1, 2, 3)
				for ; due > 0 && l.disturb(rng, whole, victim%sitetest.Sites); due-- {
					victim++
				}
				l.finish()
				t.Logf("fit %d has ended, after %d kills in all", fits+1, victim)
			}
		})
	}
}

// disturb cuts and restores a site's links at random, and then kills and restarts one. It reports false if that had ended.
func (l *siteLine) disturb(rng *rand.Rand, whole time.Duration, victim int) bool {
	pause := func(most time.Duration) { time.Sleep(time.Duration(rng.Float64() * float64(most))) }
	proxy := l.Proxies[rng.IntN(sitetest.Sites)]
	pause(whole / 2)
	proxy.Cut(rng.IntN(2) == 0)
	pause(whole / 8)
	proxy.Cut(false)
	pause(whole / 2)
	if _ = l.all[victim].Kill(); ended(l.all[victim]).status >= 0 { // by itself
		return false
	}
	l.start(victim)
	return true
}

func TestASiteSavesOnAnInterruptAndRejoins(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(400, 6, "a", "b"))
	l := newSiteLine(t, "data", 0)
	l.start(0, 1, 2)
	if !l.all[0].Await("waiting for s3 since ") { // which is three links away
		t.Fatal(l.all[0].Stderr.String())
	}
	testenv.OK(t, l.all[0].Signal(os.Interrupt))
	if r := ended(l.all[0]).want(t, exitShort, "state is saved").fields(t); r.Status != "interrupted" {
		t.Errorf("its status is %q", r.Status)
	}
	l.start(0, 3)
	l.finish()

	// With the verdict it needs nobody, and with other data it has no model.
	testenv.OK(t, os.Remove(l.Path(1, "model")))
	l.all[1] = testenv.Must(l.Start(l.ctx, 1, "--wait=1ms"))(t)
	l.finish()
	put(t, l.Path(1, "data"), strings.Replace(get(t, l.Path(1, "data")), "a", "b", 1))
	ended(testenv.Must(l.Start(l.ctx, 1, "--wait=1ms"))(t)).want(t, exitFailed, "the data of s1 has changed", "new --state")

	testenv.OK(t, l.Reset())
	ended(testenv.Must(l.Start(l.ctx, 2, "--wait=1ms"))(t)).want(t, exitShort, "gave up waiting after 1ms for s0 since ", "s3 since ")
}

package par

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
)

// The times are made up, so nothing here depends on a clock.
func TestTrialFollowsTheQuickerWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		quick := time.Duration(rapid.IntRange(4, 200).Draw(t, "µs")) * time.Microsecond
		slow := quick * time.Duration(rapid.IntRange(12, 60).Draw(t, "tenths")) / 10
		var trial Trial
		for _, aloneWins := range []bool{true, false, true} {
			const settling, rounds, preemptEvery = 50_000, 150_000, 11
			var lost time.Duration
			for round := range rounds {
				took := slow
				if trial.Alone == aloneWins {
					took = quick
				}
				if round >= settling {
					lost += took - quick
				}
				if round%preemptEvery == 0 {
					took += time.Millisecond
				}
				if trial.Due() {
					trial.Record(took)
				}
			}
			if share := float64(lost) / float64(quick*(rounds-settling)); share > 0.02 {
				t.Fatalf("%.1f%% was lost where alone wins: %t", 100*share, aloneWins)
			}
		}
	})
}

func TestMain(m *testing.M) { testenv.Seeded(m) }

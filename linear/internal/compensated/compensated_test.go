package compensated

import (
	"errors"
	"fmt"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func TestAScoreKeepsWhatCancellationWouldLose(t *testing.T) {
	const a = 1 + 0x1p-30 // whose square is 1 + 2⁻²⁹ + 2⁻⁶⁰
	if got := Score([]float64{a, 7, -1}, -0x1p-29, []float64{2, 0, 0}, []int32{0, 2}, []float64{a + 2, 1}); got != 0x1p-60 {
		t.Errorf("%g", got)
	}
}

func TestRanksAddWithNoRoundingThatMatters(t *testing.T) {
	parts := []Sum{{1e16, 0.25}, {1, 0x1p-40}, {-1e16}}
	testenv.OK(t, errors.Join(cluster.InProcess(len(parts), func(g kernel.Transport) error {
		sums := []Sum{parts[g.Rank()]}
		if err := OverRanks(g, sums); err != nil || sums[0].Value() != 1.25+0x1p-40 {
			return fmt.Errorf("rank %d has %v: %w", g.Rank(), sums, err)
		}
		return nil
	})...))
}

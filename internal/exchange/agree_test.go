package exchange_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/kernel"
)

func TestAnErrorKeepsItsIdentityOnEveryRank(t *testing.T) {
	_, absent := os.Stat("absent")
	own := errors.New("a caller's own")
	faults := []error{nil, errors.Join(fmt.Errorf("%w: %w", kernel.ErrOption, own), absent), context.Canceled}
	for rank, err := range cluster.InProcess(3, func(g kernel.Transport) error {
		return exchange.Agree(g, exchange.Agree(g, faults[g.Rank()]))
	}) {
		for kind, want := range map[error]bool{kernel.ErrOption: true, own: true, fs.ErrNotExist: true, kernel.ErrProblem: false, context.Canceled: false} {
			if errors.Is(err, kind) != want {
				t.Errorf("on rank %d, is %q %q: want %t", rank, err, kind, want)
			}
		}
		if !strings.HasPrefix(err.Error(), "rank 1: invalid setting") {
			t.Errorf("on rank %d: %v", rank, err)
		}
	}
}

package linear_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// recorder keeps all that a rank sends.
type recorder struct {
	kernel.Transport
	sent []float64
}

func (r *recorder) Sum(v []float64) error {
	r.sent = append(r.sent, v...)
	return r.Transport.Sum(v)
}

func (r *recorder) Start(messages []kernel.Message) error {
	for _, m := range messages {
		r.sent = append(r.sent, m.Send...)
	}
	return r.Transport.Start(messages)
}

// has looks for v as a number, and in the typed messages, which travel as six bytes to a whole number.
func (r *recorder) has(v float64) bool {
	var typed []byte
	for _, word := range r.sent {
		if math.Abs(math.Abs(word)-v) < 1e-9 {
			return true
		} else if word > 0 && word == math.Trunc(word) {
			typed = append(typed, binary.LittleEndian.AppendUint64(nil, uint64(word))[:6]...)
		}
	}
	return bytes.Contains(typed, binary.LittleEndian.AppendUint64(nil, math.Float64bits(v))) || bytes.Contains(typed, fmt.Append(nil, v))
}

func TestNoRankSendsALabelOrAnOffset(t *testing.T) {
	const unique = 7.3141592653
	for _, c := range []struct {
		first, offset string
		loss          kernel.Loss
	}{{fmt.Sprintf("1,0.5,%v\n", unique), "", kernel.Squared}, {fmt.Sprintf("1,%v,900\n", unique), "stay", linear.Poisson}} {
		for _, err := range cluster.InProcess(2, func(transport kernel.Transport) error {
			r, rng, text := &recorder{Transport: transport}, rand.New(rand.NewPCG(uint64(transport.Rank()), 3)), "x,stay,y\n"+c.first
			for range 60 {
				text += fmt.Sprintf("%.2f,%.3f,%d\n", rng.NormFloat64(), rng.Float64(), rng.IntN(5))
			}
			set, err := dataset.Read(t.Context(), strings.NewReader(text), "own", dataset.Options{Regression: true, Offset: c.offset, Numeric: []string{"stay"}, Transport: r})
			if err == nil {
				_, _, err = linear.Fit(t.Context(), set, linear.Options{Loss: c.loss, StandardErrors: "robust", Transport: r})
			}
			if r.has(unique) {
				t.Errorf("%s: it was sent", c.loss)
			}
			_, planted := exchange.Gather(r, []float64{unique})
			if !r.has(unique) {
				t.Error("the search misses what is sent")
			}
			return errors.Join(err, planted)
		}) {
			testenv.OK(t, err)
		}
	}
}

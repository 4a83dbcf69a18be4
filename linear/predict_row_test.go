package linear_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/sparse"
)

// madeUpModel has small whole weights, so that scores are exact and often tie.
func madeUpModel(classes, features int) *linear.Model {
	rng, m := rand.New(rand.NewPCG(1, 2)), &linear.Model{Loss: kernel.Squared}
	for k := range classes {
		m.Loss, m.Labels = kernel.Logistic, append(m.Labels, fmt.Sprint("class ", k))
	}
	for len(m.Weights) == 0 || classes > 2 && len(m.Weights) < classes {
		row := make([]float64, features)
		for j := range row {
			row[j] = float64(rng.IntN(3) - 1)
		}
		m.Weights, m.Intercepts = append(m.Weights, row), append(m.Intercepts, float64(rng.IntN(2)))
	}
	return m
}

func TestOneRowIsPredictedAsInASetFromManyThreads(t *testing.T) {
	const count, features = 200, 11
	rng, dense := rand.New(rand.NewPCG(3, 4)), make([]float64, count*features)
	var b sparse.Builder
	for range 2 * count { // which leaves some rows empty
		i, j, v := rng.IntN(count), rng.IntN(features), float64(rng.IntN(5)-2)
		b.Add(i, j, v)
		dense[i*features+j] += v
	}
	set := dataset.FromSparse(testenv.Must(b.Build(count, features))(t), nil)
	for _, classes := range []int{0, 2, 5} {
		m := madeUpModel(classes, features)
		p := testenv.Must(m.Predict(set))(t)
		var wg sync.WaitGroup
		for i := range count {
			wg.Go(func() {
				index, value := set.Samples.Row(i)
				fromDense, fromSparse, want := make([]float64, len(m.Weights)), make([]float64, len(m.Weights)), p.Scores.Row(i)
				a, errA := m.PredictDense(fromDense, dense[i*features:][:features])
				b, errB := m.PredictSparse(fromSparse, index, value)
				if errors.Join(errA, errB) != nil || a != p.Class(i) || b != a || !slices.Equal(fromDense, want) || !slices.Equal(fromSparse, want) {
					t.Errorf("row %d: %d %v %v and %d %v %v, want %d %v", i, a, fromDense, errA, b, fromSparse, errB, p.Class(i), want)
				}
				if classes == 0 && a != -1 || classes == 2 && (a == 1) != (want[0] > 0) || classes > 2 && a != slices.Index(want, slices.Max(want)) {
					t.Errorf("the scores %v give class %d of %d", want, a, classes)
				}
			})
		}
		wg.Wait()
	}
}

func TestOneRowAllocatesNothing(t *testing.T) {
	m := madeUpModel(3, 4)
	if n := testing.AllocsPerRun(10, func() {
		var scores [3]float64 // these must stay on the stack too
		_, _ = m.PredictDense(scores[:], []float64{1, 2, 3, 4})
		_, _ = m.PredictSparse(nil, []int32{3, 1}, []float64{1, 2})
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestABadRowIsRefused(t *testing.T) {
	m, spoilt := madeUpModel(3, 2), madeUpModel(2, 2)
	m.Weights[0][0], spoilt.Weights[0][1] = 9, math.NaN()
	refused := func(kind error, want string) func(int, error) {
		return func(class int, err error) {
			t.Helper()
			if class != -1 || !errors.Is(err, kind) || !strings.Contains(err.Error(), want) {
				t.Errorf("want %v with %q, got class %d and %v", kind, want, class, err)
			}
		}
	}
	refused(linear.ErrModel, "2 features and the sample 1")(m.PredictDense(nil, []float64{1}))
	refused(linear.ErrModel, "has feature 2")(m.PredictSparse(nil, []int32{2}, []float64{1}))
	refused(linear.ErrModel, "has feature -1")(m.PredictSparse(nil, []int32{-1}, []float64{1}))
	refused(kernel.ErrProblem, "0 indices for 1 values")(m.PredictSparse(nil, nil, []float64{1}))
	refused(kernel.ErrProblem, "value 1 of the sample is +Inf")(m.PredictDense(nil, []float64{1, math.Inf(1)}))
	refused(kernel.ErrProblem, "overflows")(m.PredictDense(nil, []float64{1e308, 0}))
	refused(linear.ErrModel, "not finite")(spoilt.PredictDense(nil, []float64{1, 1}))
	refused(linear.ErrModel, "0 rows of weights")(new(linear.Model).PredictSparse(nil, nil, nil))
	// It reads no weight but the sample's own.
	testenv.Must(spoilt.PredictSparse(nil, []int32{0}, []float64{1}))(t)
}

func BenchmarkPredictSparse(b *testing.B) {
	for _, features := range []int{1 << 10, 1 << 20} {
		b.Run(fmt.Sprint("features=", features), func(b *testing.B) {
			m, index, value := madeUpModel(2, features), make([]int32, 32), slices.Repeat([]float64{1}, 32)
			for k := range index {
				index[k] = int32(k * (features/len(index) - 1))
			}
			b.ReportAllocs()
			for b.Loop() {
				if _, err := m.PredictSparse(nil, index, value); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

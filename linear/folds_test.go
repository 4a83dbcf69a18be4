package linear_test

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// The file has what bench/peers/fit/glmnet_cv.R printed with glmnet 4.1-6, for these samples, grids and
// folds. A checkpoint depends on the folds, so they must not change.
func TestHeldOutLossesAreThoseOfGlmnet(t *testing.T) {
	for line := range strings.Lines(string(testenv.Must(os.ReadFile("testdata/glmnet_cv.tsv"))(t))) {
		var (
			o    = options{Seed: 7, Tol: 1e-10}
			p    = along{Points: 4, MinRatio: 1e-3, Folds: 4}
			text = strings.NewReader(line)
		)
		testenv.Must(fmt.Fscan(text, &o.Loss, &p.L1Ratio, &o.Standardize))(t)
		for _, point := range fitPath(t, sparseCopy(suited(o.Loss, 5, 150)), o, p).Points {
			var heldOut, standardError float64
			testenv.Must(fmt.Fscan(text, &heldOut, &standardError))(t)
			closeTo(t, line+"the held-out loss", point.HeldOut, heldOut, 2e-5)
			closeTo(t, line+"its standard error", point.StandardError, standardError, 2e-5)
		}
	}
}

// wantHeldOut fits copies of the samples outside each fold.
func wantHeldOut(t *testing.T, set *dataset.Set, o options, folds []int, point linear.Point) {
	t.Helper()
	var sum, all float64
	for fold := range slices.Max(folds) + 1 {
		own, rest := o, slices.DeleteFunc(upTo(len(folds)), func(i int) bool { return folds[i] == fold })
		own.Weights = nil
		for _, i := range rest {
			own.Weights = append(own.Weights, o.Weights[i])
		}
		share := floats.Sum(own.Weights) / floats.Sum(o.Weights)
		own.Lambda, own.L1 = share*point.Model.Lambda, share*point.Model.L1
		m, _ := fit(t, testenv.Must(set.Take(rest))(t), own)
		for i, w := range o.Weights {
			if folds[i] == fold {
				sum, all = sum+w*exactLoss(t, m, set, i), all+w
			}
		}
	}
	closeTo(t, fmt.Sprintf("%s: the held-out loss", o.Loss), point.HeldOut, sum/all, 1e-4)
}

func TestFoldsOnRanksAreStratifiedAndGiveWhatCopiesWould(t *testing.T) {
	const rows, folds, ranks = 90, 4, 3
	for k, f := range families {
		set := suited(f, 4, rows)
		if f == linear.Poisson {
			set.Offsets = slices.Repeat([]float64{0.5, -1}, rows/2)
		}
		o := options{Loss: f, Standardize: k%2 == 0, Tol: 1e-10, Weights: slices.Repeat([]float64{1, 2, 0.5, 3, 0}, rows/5)}
		var paths [ranks]*linear.Path
		testenv.OK(t, onRanks(set, o, ranks, func(part *dataset.Set, own options) (err error) {
			paths[own.Transport.Rank()], err = linear.FitPath(t.Context(), part, own, along{L1Ratio: 0.5, Points: 3, MinRatio: 0.01, Folds: folds})
			return err
		}))
		of, sizes := make([]int, rows), map[float64][]float64{}
		for i, l := range set.Labels {
			if f == kernel.Squared || f == linear.Poisson {
				l = 0
			}
			if of[i] = paths[i%ranks].Folds[i/ranks]; sizes[l] == nil {
				sizes[l] = make([]float64, folds)
			}
			if o.Weights[i] > 0 {
				sizes[l][of[i]]++
			}
		}
		for l, n := range sizes {
			if slices.Max(n) > slices.Min(n)+1 {
				t.Errorf("%s: the folds have %v of label %v", f, n, l)
			}
		}
		if !slices.Equal(modelsOf(paths[0]), modelsOf(paths[2])) {
			t.Errorf("%s: the ranks disagree", f)
		}
		for _, point := range paths[0].Points {
			if wantHeldOut(t, set, o, of, point); point.HeldOut < paths[0].Points[paths[0].Best].HeldOut {
				t.Errorf("%s: point %d is not the best", f, paths[0].Best)
			}
		}
	}
}

func TestTheSeedAloneDrawsTheFolds(t *testing.T) {
	for _, f := range []kernel.Loss{kernel.Logistic, kernel.Squared} {
		draw := func(seed uint64, threads int) *linear.Path {
			return fitPath(t, suited(f, 1, 60), options{Loss: f, Seed: seed, Threads: threads}, along{Points: 2, Folds: 3})
		}
		if first := draw(1, 1); !slices.Equal(first.Folds, draw(1, 2).Folds) || slices.Equal(first.Folds, draw(2, 1).Folds) {
			t.Errorf("%s: %v", f, first.Folds)
		}
	}
}

func TestSmallClassesAreWarnedOfAndALoneSampleIsNeverHeldOut(t *testing.T) {
	for _, f := range []kernel.Loss{kernel.Logistic, linear.Multinomial} {
		set := suited(kernel.Logistic, 1, 60)
		set.Labels[7], set.Labels[8], set.Labels[9] = 5, 5, 6
		path := fitPath(t, set, options{Loss: f}, along{Points: 3, MinRatio: 0.5, Folds: 3})
		notes := strings.Join(path.Notes, "\n")
		if path.Folds[7] == path.Folds[8] || path.Folds[9] != -1 || !strings.Contains(notes, `class "5" has 2`) || !strings.Contains(notes, `never held out: class "6"`) || !strings.Contains(notes, "weakest") {
			t.Errorf("%s: %v, %s", f, path.Folds[7:10], notes)
		}
	}
}

func TestFoldsAndUnitsCopyNoSamples(t *testing.T) {
	set := zipfSet(2000, 500, 200)
	allocated := func(o options, p along) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		p.Points, p.MinRatio = 2, 0.9
		fitPath(t, set, o, p)
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	if more, copied := allocated(options{Standardize: true}, along{Folds: 5})-allocated(options{}, along{}), 8*float64(len(set.Samples.Sparse.Value)); more > copied {
		t.Errorf("they take %v bytes more, and the values %v", more, copied)
	}
}

func TestAGroupStaysInOneFoldOnAnyRanks(t *testing.T) {
	const rows, folds, ranks = 120, 4, 3
	for _, f := range families {
		set := suited(f, 4, rows)
		for i := range rows {
			set.Groups = append(set.Groups, fmt.Sprint("g", i*i%61))
		}
		o, p := options{Loss: f, Tol: 1e-10, Weights: slices.Repeat([]float64{1, 2, 0.5}, rows/3)}, along{Points: 2, MinRatio: 0.01, Folds: folds}
		path, foldOf, sizes := fitPath(t, set, o, p), map[string]int{}, make([]int, folds)
		for i, fold := range path.Folds {
			if known, seen := foldOf[set.Groups[i]]; seen && known != fold {
				t.Fatalf("%s: %s is in folds %d and %d", f, set.Groups[i], known, fold)
			}
			foldOf[set.Groups[i]] = fold
			sizes[fold]++
		}
		if slices.Max(sizes) > slices.Min(sizes)+8 {
			t.Errorf("%s: the folds have %v samples", f, sizes)
		}
		wantHeldOut(t, set, o, path.Folds, path.Points[1])
		testenv.OK(t, onRanks(set, o, ranks, func(part *dataset.Set, own options) error {
			shared, err := linear.FitPath(t.Context(), part, own, p)
			for i := 0; err == nil && i < len(part.Groups); i++ {
				if shared.Folds[i] != foldOf[part.Groups[i]] {
					err = fmt.Errorf("%s: on ranks %s is in another fold", f, part.Groups[i])
				}
			}
			return err
		}))
	}
}

func TestGroupsThatCannotBeHeldOut(t *testing.T) {
	set := suited(kernel.Logistic, 1, 60)
	for i := range set.Labels {
		set.Groups = append(set.Groups, fmt.Sprint(i%4))
	}
	set.Labels[4], set.Labels[8] = 5, 5
	path := fitPath(t, set, options{}, along{Points: 2, Folds: 3})
	if notes := strings.Join(path.Notes, "\n"); path.Folds[0] != -1 || path.Folds[1] < 0 || !strings.Contains(notes, `never held out: class "5"`) {
		t.Errorf("%v, %s", path.Folds[:4], notes)
	}
	if _, err := linear.FitPath(t.Context(), set, options{}, along{Folds: 4}); !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), "only 3 groups") {
		t.Error(err)
	}
}

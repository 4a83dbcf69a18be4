package loss

import "github.com/dsa/dsa/internal/backend"

// Family is a loss that a fit can take: any in All, and those that the paper's step cannot,
// because their curvature has no bound or their samples have several scores.
type Family interface {
	// Name is how users, models and checkpoints write it.
	Name() string
	Labels() Labels
	// MaxCurvature bounds the second derivative everywhere, and may be +Inf.
	MaxCurvature() float64
}

// Families lists them. The first is the default.
func Families() (list []Family) {
	for _, f := range All() {
		list = append(list, f)
	}
	return append(list, multinomial{}, poisson{})
}

// FamilyNames lists them as users write them.
func FamilyNames() []string { return namesOf(Families()) }

// ParseFamily returns the one of that name.
func ParseFamily(name string) (Family, error) { return find(Families(), name) }

// Batch is some samples. Z, Slopes and Seconds have a value for each score, a sample's side by side.
type Batch struct {
	Z, Labels       []float64
	Weights         []float64 // nil for all 1
	Slopes, Seconds []float64 // the derivatives in Z, without the weights
}

// batched is a Family that is not taken through the methods of a Loss.
type batched interface {
	expand(ops backend.Ops, b Batch) float64
	gaps(b Batch, duals []float64) float64
}

// Expand sets the derivatives, and returns the weighted sum of the losses.
func Expand(f Family, ops backend.Ops, b Batch) (sum float64) {
	switch f := f.(type) {
	case batched:
		sum = f.expand(ops, b)
	case Loss:
		sum = Evaluate(f, ops, b.Slopes, b.Z, b.Labels, b.Weights)
		Curvatures(f, b.Seconds, b.Z, b.Labels, b.Slopes)
	}
	return sum
}

// Gaps is the weighted sum of the Fenchel gaps of a batch that has been expanded.
func Gaps(f Family, b Batch, duals []float64) (sum float64) {
	switch f := f.(type) {
	case batched:
		sum = f.gaps(b, duals)
	case Loss:
		sum = FenchelGaps(f, b.Z, b.Labels, b.Slopes, duals, b.Weights)
	}
	return sum
}

// Side is the sign of the way in which score k of a sample can go for ever with its loss
// still falling, or 0. The score's slope never has that sign.
func (kind Labels) Side(label float64, k int) float64 {
	switch {
	case kind == Signs:
		return label
	case kind == Counts && label == 0, kind == Classes && k != int(label):
		return -1
	}
	return 0
}

package kernel

import (
	"fmt"

	"github.com/dsa/dsa/internal/loss"
)

// Loss names a function of the prediction z and the label l.
type Loss string

// The losses. Logistic and SquaredHinge take the labels −1 and +1.
const (
	Logistic     Loss = "logistic"      // log(1+exp(−lz)); the default
	Squared      Loss = "squared"       // (z−l)²/2
	SquaredHinge Loss = "squared-hinge" // max(0, 1−lz)²
)

// CustomLoss is a loss of your own for a [Linear] problem. It must be convex in the
// prediction z, with a continuous slope, and may take any finite label. Its functions
// are called from several goroutines at once.
type CustomLoss struct {
	// Name tells it from other losses, in checkpoints and between ranks. Put any
	// parameters in it.
	Name string
	// Value is the loss, and Slope its derivative in z.
	Value, Slope func(z, label float64) float64
	// MaxCurvature bounds the second derivative, and sets the default step. If there
	// is no bound, leave it 0 and give Options.Alpha.
	MaxCurvature float64
}

func (p *Linear) checkLoss(o *Options) (loss.Smooth, error) {
	c := p.Custom
	switch {
	case c == nil:
		f, err := loss.Parse(string(p.Loss))
		return f, wrap(ErrOption, err)
	case p.Loss != "":
		return nil, fmt.Errorf("%w: the problem has both the %s loss and a custom one", ErrOption, p.Loss)
	case c.Value == nil || c.Slope == nil:
		return nil, fmt.Errorf("%w: a CustomLoss needs Value and Slope", ErrProblem)
	case c.MaxCurvature == 0 && o.Alpha == 0:
		return nil, fmt.Errorf("%w: give CustomLoss.MaxCurvature or Options.Alpha", ErrOption)
	}
	name := fmt.Sprintf("custom %q (curvature %v)", c.Name, c.MaxCurvature)
	return loss.Custom(name, c.Value, c.Slope, c.MaxCurvature), nonNegative("MaxCurvature", c.MaxCurvature)
}

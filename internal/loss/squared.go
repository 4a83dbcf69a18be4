package loss

// squared is (z−l)²/2.
type squared struct{}

// Quadratic returns it, as a model of other losses.
func Quadratic() Loss { return squared{} }

func (squared) Name() string                      { return "squared" }
func (squared) Labels() Labels                    { return Numbers }
func (squared) Value(z, l float64) float64        { return (z - l) * (z - l) / 2 }
func (squared) Slope(z, l float64) float64        { return z - l }
func (squared) Curvature(_, _, _ float64) float64 { return 1 }
func (squared) MaxCurvature() float64             { return 1 }
func (squared) traits() Traits                    { return Traits{Quadratic: true, LIBLINEAR: "L2LOSS_SVR"} }

func (squared) FenchelGap(_, _, slope, dual float64) float64 {
	return (dual - slope) * (dual - slope) / 2
}

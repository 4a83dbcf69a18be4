package local

// SAGAStep is SAGA's own choice of α·L, where L is the smoothness of a sample's function.
const SAGAStep = 1.0 / 3

// SafeAlpha is the step for any table. Mixing follows the steps, so the graph sets no limit on it.
func SafeAlpha(smoothness float64) float64 { return 1 / (1 / SAGAStep * smoothness) }

// AnnealedAlpha is the step for one of a few rounds that start from an exact table. There is
// no noise at first, so it starts far above SafeAlpha. It falls to zero to let the noise settle.
func AnnealedAlpha(smoothness float64, round, rounds int) float64 {
	const first = 1.5 // α·L; gradient descent is stable up to 2
	return first * (1 - (float64(round)+0.5)/float64(rounds)) / smoothness
}

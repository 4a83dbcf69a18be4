//go:build !linux

package mem

import "math"

func adviseHuge([]byte) {}

func unmapped() float64 { return math.Inf(1) }

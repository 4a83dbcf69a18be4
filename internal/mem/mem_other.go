//go:build !linux

package mem

import "math"

func adviseHuge([]byte) {}

func containerLimit() float64 { return math.Inf(1) }
